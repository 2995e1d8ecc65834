"""Checking a matrix's values in one pass, and deciding their kind."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import sparse

from ..._base.errors import InputError
from .source import Matrix, dense, stored_values, tiles
from .value_kinds import Verdict, judge

_SAMPLED_CELLS = 50
_MOST_MARKED_CELLS = 30_000  # Marking is one more pass over the values, which a larger matrix is spared.


@dataclass
class Survey:
    """What one pass over a matrix shows."""

    sample: np.ndarray  # the values of the first few cells
    totals: np.ndarray  # of each cell, and next the number of its genes; both only for whole numbers
    detected: np.ndarray
    marks: np.ndarray  # a sum of each cell's values that is equal only for identical cells, or else 0
    total: float = 0.0
    largest: float = 0.0
    whole: bool = True
    first_negative: str | None = None


def survey(matrix: Matrix, cells: Sequence[str], genes: Sequence[str], subject: str) -> Survey:
    """Look at every value, and refuse missing and infinite ones."""
    if np.dtype(matrix.dtype).kind not in "biuf":
        raise InputError(f"{subject} holds values of type {matrix.dtype}. Give a matrix of numbers.")
    sample = np.zeros((min(_SAMPLED_CELLS, matrix.shape[0]), matrix.shape[1]))
    n_cells = matrix.shape[0]
    found = Survey(sample, np.zeros(n_cells), np.zeros(n_cells), np.zeros(n_cells))
    # Whole weights keep the sums of counts exact, in any order of the genes.
    weights = (pd.util.hash_array(np.asarray(genes, dtype=object)) >> 32).astype(np.float64)

    def locate(tile: Matrix, wrong: np.ndarray, rows: slice, columns: slice) -> str:
        at = int(np.argmax(wrong))
        if sparse.issparse(tile):
            row, column = (axis[at] for axis in tile.tocoo().coords)
        else:
            row, column = np.unravel_index(at, tile.shape)
        value = stored_values(tile).flat[at]
        return f"{value:g} for gene {genes[columns.start + column]!r} in cell {cells[rows.start + row]!r}"

    for rows, columns, tile in tiles(matrix, "Checking the values"):
        if sparse.issparse(tile):
            tile.check_format()  # Indices out of range would crash compiled code.
        values = stored_values(tile)
        if values.size == 0:
            continue
        low, high = float(values.min()), float(values.max())
        if not (np.isfinite(low) and np.isfinite(high)):
            raise InputError(
                f"{subject} has missing (NaN, NA or blank) or infinite values, such as "
                f"{locate(tile, ~np.isfinite(values), rows, columns)}. "
                "Write 0 where nothing was detected, or remove those cells or genes."
            )
        if low < 0 and found.first_negative is None:
            found.first_negative = locate(tile, values < 0, rows, columns)
        found.largest = max(found.largest, high)
        found.whole = found.whole and (
            values.dtype.kind != "f" or np.abs(values - np.rint(values)).max() < 1e-6
        )
        if found.whole:
            totals, detected = _by_cell(tile)
            found.totals[rows] += totals
            found.detected[rows] += detected
        found.total += float(totals.sum() if found.whole else values.sum(dtype=np.float64))
        if n_cells <= _MOST_MARKED_CELLS:
            found.marks[rows] += tile @ weights[columns]
        if rows.start < len(sample):
            part = dense(tile[: len(sample) - rows.start])
            sample[rows.start : rows.start + len(part), columns] = part
    return found


def _by_cell(tile: Matrix) -> tuple[np.ndarray, np.ndarray]:
    if not sparse.issparse(tile):
        return tile.sum(axis=1, dtype=np.float64), np.count_nonzero(tile, axis=1)
    size = tile.shape[0]
    if tile.format == "csc":
        return np.bincount(tile.indices, tile.data, size), np.bincount(tile.indices, minlength=size)
    detected, totals = np.diff(tile.indptr), np.zeros(size)
    totals[detected > 0] = np.add.reduceat(tile.data, tile.indptr[:-1][detected > 0], dtype=np.float64)
    return totals, detected


def decide(
    found: Survey, setting: str, subject: str, recorded_base: float | None = None
) -> tuple[Verdict, str]:
    """The kind of values, the base of any logs, and a sentence that says why. Refuses negative counts."""
    verdict = judge(found.sample, found.largest, found.whole, found.first_negative is not None, recorded_base)
    kind = verdict.kind if setting == "auto" else setting
    if found.first_negative is not None and kind in ("counts", "normalised"):
        raise InputError(
            f"{subject} has negative counts, such as {found.first_negative}. Give the original counts; "
            "or, if these values were centred on purpose, set `values` to scaled (--values scaled)."
        )
    if setting == "auto":
        note = f"The values were read as {kind} ({verdict.reason}). {verdict.caution}".strip()
    else:
        doubt = "" if kind == verdict.kind else f", though they look like {verdict.kind} values"
        note = f"The values were read as {kind}, as `values` says{doubt}."
    base = (verdict.log_base or recorded_base or math.e) if kind == "logged" else None
    return replace(verdict, kind=kind, log_base=base), note
