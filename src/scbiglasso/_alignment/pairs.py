"""Pairs of cells that are counterparts in two batches, and how alike the two cells of each are."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._base.threads import parallel_map
from .links import Link
from .neighbours import lifted, neighbours, similarities, unit_rows

Batches = Sequence[np.ndarray]  # for each batch, an array with a row for each of its sampled cells

_NEIGHBOURS = 15
_PROBES = 200  # cells of a batch, from which the similarity of its own neighbours is measured
_SMOOTH_LIFT = 1.5  # Smoothed cells have less noise than the others, so they need less of a lift.


@dataclass(frozen=True)
class CellPairs:
    link: Link
    first: np.ndarray  # rows of the link's first batch
    second: np.ndarray
    shares: np.ndarray  # A cell's pairs share its weight, so these sum to about the number of paired cells.


def find_pairs(places: Batches, links: Sequence[Link]) -> list[CellPairs]:
    units = [unit_rows(lifted(each)) for each in places]

    def search(link: Link) -> CellPairs:
        first, second = neighbours(units[link[0]], units[link[1]], _NEIGHBOURS, mutual=True)
        counts = np.bincount(first)[first] * np.bincount(second)[second]
        return CellPairs(link, first, second, counts.astype(np.float32) ** -0.5)

    return list(parallel_map(search, links))


def similarity_within(places: Batches, smooth: Batches) -> np.ndarray:
    """For each batch, how similar a smoothed cell typically is to its neighbours in that batch."""

    def typical(batch: int) -> float:
        units, lifts = unit_rows(lifted(places[batch])), lifted(smooth[batch], _SMOOTH_LIFT)
        found = neighbours(units[:_PROBES], units, _NEIGHBOURS, mutual=False)
        return max(float(np.median(similarities(lifts, lifts, *found))), 0.1)

    return np.array(list(parallel_map(typical, range(len(places)))))


def likeness(found: Sequence[CellPairs], smooth: Batches, within: np.ndarray) -> list[np.ndarray]:
    """Each pair's similarity, over that of neighbours within a batch. It is near 1 for true counterparts."""
    lifts = [lifted(each, _SMOOTH_LIFT) for each in smooth]

    def of_link(pairs: CellPairs) -> np.ndarray:
        a, b = pairs.link
        return similarities(lifts[a], lifts[b], pairs.first, pairs.second) / float(max(within[a], within[b]))

    return list(parallel_map(of_link, found))
