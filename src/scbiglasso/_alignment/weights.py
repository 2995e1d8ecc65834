"""How much a pair counts. Any two batches have mutual neighbours, even if they have no type in common.

Each range below is a ramp: no weight under its first number, and full weight over its second.
"""

import numpy as np

# Batches that share a type have some pairs that are much alike. In public studies the best fifth reach a
# likeness of 0.8 or more, and stay under 0.55 when the types are dealt out so that none is shared.
_SOME_ALIKE = (0.58, 0.66)
# A batch effect as large as the differences between types leaves a likeness of 0.5, but in all the pairs.
# Chance resemblances are more uneven: their worst fifth lie under 0.33.
_ALL_ALIKE = (0.36, 0.44)
_CREDIBLE_PAIR = (0.47, 0.62)  # as a share of its link's best likeness
_FALL = 0.05  # in likeness, over which a weight falls by a factor e
# Without a floor, a type whose batch effect is unusually large would never be aligned.
_LEAST_TYPICAL = 0.2


def best_likeness(alike: np.ndarray) -> float:
    return float(np.quantile(alike, 0.8))


def link_weight(alike: np.ndarray, *, centred: bool) -> float:
    """Whether two batches share a type, from the likeness of their pairs before any shift is fitted."""
    some = np.interp(best_likeness(alike), _SOME_ALIKE, (0, 1))
    return float(max(some, centred * np.interp(np.quantile(alike, 0.2), _ALL_ALIKE, (0, 1))))


def credible(alike: np.ndarray, best: float) -> np.ndarray:
    return np.interp(alike / np.clip(best, _ALL_ALIKE[0], 1), _CREDIBLE_PAIR, (0, 1))


def typical(alike: np.ndarray) -> np.ndarray:
    """Less for the pairs that are further apart than most of their link's, which often join two types."""
    return np.maximum(np.exp(np.minimum(alike - np.median(alike), 0) / _FALL), _LEAST_TYPICAL)
