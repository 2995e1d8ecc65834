"""The shifts, learnt from a sample of each batch: first for the batch as a whole, then state by state."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from .._base.threads import parallel_map
from .links import Link, choose_links
from .pairs import Batches, CellPairs, find_pairs, likeness, similarity_within
from .shifts import fit_shifts
from .smoothing import smoothed
from .states import find_states, memberships
from .weights import best_likeness, credible, link_weight, typical

_WHOLE_ROUNDS, _STATE_ROUNDS = 2, 3  # More rounds mix little better, and begin to merge similar types.
_WHOLE_RIDGE, _STATE_RIDGE = 0.3, 3.0  # in cells
_CLEARLY_BETTER = 0.1  # in likeness


@dataclass(frozen=True)
class StateShifts:
    centres: np.ndarray
    shifts: np.ndarray  # batches × states × columns


@dataclass(frozen=True)
class LearntShifts:
    whole: np.ndarray  # batches × columns
    rounds: list[StateShifts]
    families: np.ndarray  # a number for each batch, which it shares with those that it was aligned with

    def apply(self, values: np.ndarray, batch: int, width: int) -> np.ndarray:
        values = values + self.whole[batch]
        for each in self.rounds:
            values += memberships(values[:, :width], each.centres) @ each.shifts[batch]
        return values


@dataclass(frozen=True)
class _BatchSamples:
    """Cells as measured are searched for pairs. Smoothed cells judge the pairs and give their differences."""

    measured: Batches
    smooth: Batches
    width: int  # of the components; the columns after those are noise

    @property
    def places(self) -> Batches:
        return [each[:, : self.width] for each in self.measured]

    @property
    def smooth_places(self) -> Batches:
        return [each[:, : self.width] for each in self.smooth]

    def shifted(self, shifts: Batches | np.ndarray) -> "_BatchSamples":
        measured, smooth = (
            [each + shift for each, shift in zip(values, shifts, strict=True)]
            for values in (self.measured, self.smooth)
        )
        return _BatchSamples(measured, smooth, self.width)


def learn_shifts(uncorrected: Batches, offsets: np.ndarray, width: int) -> LearntShifts:
    """`offsets` has what centring would take away from each batch."""
    smooth = list(parallel_map(lambda each: smoothed(each, width), uncorrected))
    start = current = _BatchSamples(uncorrected, smooth, width)
    within = similarity_within(start.places, start.smooth_places)
    # Links are judged before any shift is fitted, since the shifts would make any two batches look alike.
    found, alike, trust = _first_pairs(start, offsets, within)
    best, links = [best_likeness(each) for each in alike], [pairs.link for pairs in found]

    one_state = [np.ones((len(each), 1), np.float32) for each in uncorrected]
    for _ in range(_WHOLE_ROUNDS):
        weights = [share * credible(each, top) for share, top, each in zip(trust, best, alike, strict=True)]
        whole = fit_shifts(found, weights, start.smooth, one_state, _WHOLE_RIDGE)[:, 0]
        current = start.shifted(whole)
        found = find_pairs(current.places, links)
        alike = likeness(found, current.smooth_places, within)

    rigid, rounds = current, []
    for at in range(_STATE_ROUNDS):
        found = find_pairs(current.places, links) if at else found
        # Whether a pair is credible must not depend on the states' shifts, or a wrong one would creep in.
        views = (likeness(found, each.smooth_places, within) for each in (start, rigid, current))
        weights = [
            share * credible(np.maximum(before, after), top) * typical(now)
            for share, top, before, after, now in zip(trust, best, *views, strict=True)
        ]
        centres = find_states(current.places)
        shares = [memberships(each, centres) for each in current.places]
        rounds.append(StateShifts(centres, fit_shifts(found, weights, current.smooth, shares, _STATE_RIDGE)))
        current = current.shifted([a @ b for a, b in zip(shares, rounds[-1].shifts, strict=True)])
    return LearntShifts(whole, rounds, _families(links, trust, len(uncorrected)))


def _first_pairs(
    start: _BatchSamples, offsets: np.ndarray, within: np.ndarray
) -> tuple[list[CellPairs], list[np.ndarray], np.ndarray]:
    """Each link's pairs, their likeness, and the link's weight.

    Centring misleads when batches hold the types in different shares, but it removes a large batch effect.
    So the pairs are those of the uncorrected cells, unless those of the centred cells are clearly better.
    """
    links = choose_links(start.places)
    found = find_pairs(start.places, links)
    alike = likeness(found, start.smooth_places, within)
    trust = np.array([link_weight(each, centred=False) for each in alike])
    doubtful = [at for at, each in enumerate(alike) if best_likeness(each) < 1 - _CLEARLY_BETTER]
    centred = start.shifted(-offsets)
    others = find_pairs(centred.places, [links[at] for at in doubtful])
    for at, pairs, each in zip(
        doubtful, others, likeness(others, centred.smooth_places, within), strict=True
    ):
        weight = link_weight(each, centred=True)
        if weight > trust[at] or best_likeness(each) > best_likeness(alike[at]) + _CLEARLY_BETTER:
            found[at], alike[at], trust[at] = pairs, each, weight
    return found, alike, trust


def _families(links: list[Link], trust: np.ndarray, batches: int) -> np.ndarray:
    ends = np.array(links)[trust > 0].T
    graph = sparse.csr_array((np.ones(ends.shape[1]), tuple(ends)), (batches, batches))
    return connected_components(graph, directed=False)[1]
