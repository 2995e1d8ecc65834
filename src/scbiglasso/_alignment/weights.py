"""How much a pair counts. Any two batches have mutual neighbours, even if they have no type in common."""

from collections.abc import Sequence

import numpy as np

# A likeness below the first number gets no weight, and one above the second gets all of it. In public
# studies, batches that share a type reach 0.8 or more, and most that share none stay under 0.5.
_CREDIBLE_LINK = (0.58, 0.66)
_CREDIBLE_PAIR = (0.45, 0.6)
_BEST = 0.8  # the quantile of its pairs by which a link is judged, since the batches may share only one type
_FALL = 0.1  # in likeness, over which a weight falls by a factor e
# Without a floor, a type whose batch effect is unusually large would never be aligned.
_LEAST_TYPICAL = 0.2


def best_likeness(alike: Sequence[np.ndarray]) -> np.ndarray:
    """For each link."""
    return np.array([np.quantile(each, _BEST) for each in alike])


def link_weights(best: np.ndarray) -> np.ndarray:
    return np.interp(best, _CREDIBLE_LINK, (0, 1))


def credible(alike: np.ndarray) -> np.ndarray:
    return np.interp(alike, _CREDIBLE_PAIR, (0, 1))


def typical(alike: np.ndarray) -> np.ndarray:
    """Less for the pairs that are further apart than most of their link's, which often join two types."""
    return np.maximum(np.exp(np.minimum(alike - np.median(alike), 0) / _FALL), _LEAST_TYPICAL)
