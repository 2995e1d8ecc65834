"""Telling counts from normalised, logged and scaled values, and finding the base of the logs."""

import math
import re
from dataclasses import dataclass

import numpy as np

# Even log2 of a billion reads is below this.
LARGEST_LOG = 30
_MOST = 2e6  # No gene has more than a million per million, or many more reads.
_BASES = (math.e, 2.0, 10.0)
_DOUBT = "This is not certain: if it is wrong, set `values` (--values)."


@dataclass(frozen=True)
class Verdict:
    kind: str
    reason: str
    log_base: float | None = None
    caution: str = ""


def _positive(sample: np.ndarray) -> list[np.ndarray]:
    return [cell[cell > 0] for cell in sample if (cell > 0).any()]


def _equal_totals(cells: list[np.ndarray], tolerance: float) -> bool:
    totals, peaks = (np.array([measure(cell) for cell in cells]) for measure in (np.sum, np.max))
    # Quantile-normalised logs have equal totals too, but they also have equal peaks.
    return (
        len(cells) >= 3 and np.ptp(totals) < tolerance * totals.mean() and np.ptp(peaks) > 1e-3 * peaks.mean()
    )


def _are_multiples(cells: list[np.ndarray], n_lowest: int | None = None, tolerance: float = 0.03) -> bool:
    """Whether each cell's lowest few values are multiples of its least, as counts over a size factor are."""
    distinct = [np.unique(cell)[:n_lowest] / cell.min() for cell in cells]
    multiples = [
        np.abs(ratios - np.rint(ratios)).max() < tolerance and np.diff(ratios).min() > 0.5
        for ratios in distinct
        if len(ratios) > 2
    ]
    return len(multiples) >= 3 and bool(np.mean(multiples) > 0.8)


def _are_whole(cells: list[np.ndarray], tolerance: float) -> bool:
    distinct = np.unique(np.concatenate(cells))[:10]
    return len(set(np.rint(distinct))) == 10 and np.abs(distinct - np.rint(distinct)).max() < tolerance


def _evident_log_base(cells: list[np.ndarray]) -> float | None:
    """The base under which undoing log(1 + x) gives equal totals, or counts, over a size factor or not."""
    if not cells or max(map(np.max, cells)) > LARGEST_LOG:
        return None
    undone = {base: [np.expm1(cell * math.log(base)) for cell in cells] for base in _BASES}
    for tolerance in (0.003, 0.05):  # The looser allows for rounding, but may let in a second base.
        fitting = [
            base
            for base, own in undone.items()
            if _equal_totals(own, tolerance / 3)
            or _are_multiples(own, 4, tolerance)
            or _are_whole(own, tolerance)
        ]
        if len(fitting) == 1:
            return fitting[0]
    return None


def _are_near_whole(cells: list[np.ndarray]) -> bool:
    """Estimated counts are often whole, and those cleaned of ambient RNA are a little short of it."""
    values = np.concatenate(cells)
    values = values[values > 1.5]
    if len(values) < 30 or len(np.unique(np.rint(values))) < 4:
        return False
    shortfall = np.ceil(values - 1e-3) - values
    # Logs may crowd just below one whole number, but not below the higher ones too.
    parts = shortfall, shortfall[values >= np.quantile(values, 0.7)]
    return all(np.mean(part < 0.35) > 0.6 or np.mean(part < 1e-3) > 0.3 for part in parts)


def _too_uneven_for_logs(cells: list[np.ndarray], largest: float) -> bool:
    """Skewed values whose peaks, as logs to base 2, would pass a million or differ tenfold between cells."""
    low, high = np.quantile([cell.max() for cell in cells], [0.25, 0.75])
    values = np.concatenate(cells)
    steep = largest > math.log2(_MOST) or (largest > math.log(_MOST) and high - low > math.log2(10))
    return bool(steep and values.mean() > 1.15 * np.median(values))


def _are_rounded_shares(cells: list[np.ndarray]) -> bool:
    totals = np.array([cell.sum() for cell in cells])
    return len(cells) >= 10 and bool((np.abs(totals / 1e6 - 1) < 0.005).all() and np.ptp(totals) > 0)


def judge(sample: np.ndarray, largest: float, whole: bool, negative: bool, recorded: float | None) -> Verdict:
    """From the values of a few cells, facts about all of them, and any base of logs that the file records.

    The record may be out of date, so firm evidence in the values overrules it, and weak evidence does not.
    """
    cells = _positive(sample)
    if whole:
        if _are_rounded_shares(cells):
            return Verdict("normalised", "whole numbers that add up to about a million in every cell")
        return Verdict("counts", "whole numbers, none negative")
    if negative:
        return Verdict("scaled", "fractions, some negative")
    if _equal_totals(cells, 1e-3) or _are_multiples(cells):
        return Verdict("normalised", "fractions on a linear scale")
    large = (sample > LARGEST_LOG).any(axis=0)
    if base := _evident_log_base(cells):
        return Verdict("logged", f"log(1 + x) to base {base_name(base)}, as undoing it shows", base)
    squares = [cell**2 for cell in cells]
    if cells and (
        _equal_totals(squares, 1e-3) or _are_multiples(squares, 4, 0.003) or _are_whole(squares, 0.003)
    ):
        caution = "They are analysed as stored, without logs. Give the counts if you have them."
        return Verdict(
            "scaled", "square roots, or cells scaled to one length, as squaring shows", caution=caution
        )
    if 0 < large.sum() <= sample.shape[1] / 4 and (base := _evident_log_base(_positive(sample[:, ~large]))):
        caution = (
            f"{large.sum():,} of the features are too large to be logs: remove them if they are not genes."
        )
        return Verdict("logged", f"log(1 + x) to base {base_name(base)}, as undoing it shows", base, caution)
    if recorded and (sample > LARGEST_LOG).sum() <= 0.002 * (sample > 0).sum():
        caution = _DOUBT if largest > LARGEST_LOG else ""
        return Verdict("logged", f"the file tells of logs to base {base_name(recorded)}", recorded, caution)
    if largest > LARGEST_LOG:
        return Verdict("normalised", "fractions on a linear scale")
    if cells and _are_near_whole(cells):
        return Verdict("normalised", "fractions near whole numbers, as corrected or estimated counts are")
    if cells and _too_uneven_for_logs(cells, largest):
        return Verdict("normalised", "small fractions, too uneven to be logs", caution=_DOUBT)
    base = 2.0 if largest > math.log(_MOST) else None
    return Verdict("logged", f"fractions from 0 to at most {LARGEST_LOG}", base, _DOUBT)


def base_in_name(name: str) -> float | None:
    """The base of the logs that a file's name tells of, as log2_tpm.txt does."""
    found = re.search(r"(?<![a-z])log[-_]?(2|10|1p)(?!\d)", name.lower())
    return None if found is None else math.e if found[1] == "1p" else float(found[1])


def base_name(base: float) -> str:
    return "e" if math.isclose(base, math.e) else f"{base:g}"
