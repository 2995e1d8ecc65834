"""Telling cells from the empty droplets of an unfiltered matrix, by the cliff in their ranked totals."""

import re

import numpy as np
import pandas as pd

from ..conventions import tools
from ..conventions.vocabulary import BARCODE, word

_FEWEST_CELLS = 10
_SPATIAL = re.compile(r"fov|(cell|nucleus)?(area|volume)|[xy]centroid|center[xy]")


def _cutoff(totals: np.ndarray, detected: np.ndarray, barcoded: bool) -> float:
    """The total that separates cells from droplets, or 0 if the totals show no cliff.

    A cliff is a tenfold fall between ranks r / 2 and 2r, to under Cell Ranger's least total for a cell.
    Where barcodes outnumber cells ten to one, as no filtered matrix's do, half that fall to twice that
    total will do. The other conditions spare tissues whose common cells are small.
    """
    order = np.argsort(-totals, kind="stable")[: np.count_nonzero(totals)]
    ranked, n = totals[order], len(order)
    ranks = np.arange(_FEWEST_CELLS // 2, int(0.3 * n))
    high, low = ranked[ranks // 2], ranked[2 * ranks]
    ease = np.where(barcoded & (ranks <= n / 10), 2, 1)
    cliffs = np.flatnonzero((high >= 10 / ease * low) & (low < 500 * ease))
    if not len(cliffs):
        return 0
    cliffs = cliffs[ranks[cliffs] <= 4 * ranks[cliffs[0]]]  # Further down is where the droplets end.
    steepest = cliffs[np.argmax(high[cliffs] / low[cliffs])]
    cutoff = float(np.sqrt(high[steepest] * low[steepest]))
    cells = int((ranked >= cutoff).sum())
    convincing = (
        _FEWEST_CELLS <= cells <= (0.5 if barcoded else 0.2) * n
        and ranked[:cells].sum() >= 0.1 * ranked.sum()
        and np.median(detected[order[:cells]]) >= 1.5 * np.median(detected[order[cells:]])
    )
    return cutoff if convincing else 0


def empty_droplets(
    totals: np.ndarray, detected: np.ndarray, obs: pd.DataFrame | None
) -> tuple[np.ndarray, str]:
    """Which barcodes hold no cell, judged within each sample, and a clause that says why."""
    empty = np.zeros(len(totals), dtype=bool)
    barcoded, samples = True, [np.arange(len(totals))]
    if obs is not None:
        if tools.IN_TISSUE in obs:
            outside = obs[tools.IN_TISSUE].isin([0, "0", "False", "FALSE"]).to_numpy()
            return outside & (not outside.all()), f"`{tools.IN_TISSUE}` puts them outside the tissue"
        if any(_SPATIAL.fullmatch(word(str(key))) for key in obs):  # Cells outlined in an image are cells.
            return empty, ""
        barcoded = all(BARCODE.search(str(name)) for name in obs.index[:: max(1, len(obs) // 20)])
        if "sample" in obs and obs["sample"].nunique() < len(obs) / (2 * _FEWEST_CELLS):
            samples = list(obs.groupby("sample", observed=True).indices.values())
    cutoffs = []
    for rows in samples:
        if cutoff := _cutoff(totals[rows], detected[rows], barcoded):
            empty[rows] = totals[rows] < cutoff
            cutoffs.append(int(np.ceil(cutoff)))
    limits = " to ".join(f"{total:,}" for total in sorted({min(cutoffs), max(cutoffs)})) if cutoffs else ""
    return empty, f"their totals lie below a cliff in the ranked totals, at {limits} counts"
