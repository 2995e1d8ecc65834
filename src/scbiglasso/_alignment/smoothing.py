"""Each cell's place with its noise averaged out."""

import numpy as np

_BANDWIDTH = 2.0  # in standard deviations of noise
_TILE = 128


def smoothed(values: np.ndarray, width: int) -> np.ndarray:
    """The mean of each cell's neighbours, weighted by a Gaussian of their distance in `width` columns.

    Mutual neighbours lie on the facing sides of two clouds, so their differences understate the shift
    between the clouds, and vanish once those touch. Differences of smoothed cells do not.
    """
    places = values[:, :width] / np.float32(_BANDWIDTH)
    halves, result = np.einsum("ij,ij->i", places, places) / 2, np.empty_like(values)
    for start in range(0, len(values), _TILE):
        weights = places[start : start + _TILE] @ places.T - halves
        # A cell counts for itself as would a second measurement of it, which noise would set this far off.
        np.fill_diagonal(weights[:, start:], halves[start : start + _TILE] - width / _BANDWIDTH**2)
        # The floor keeps the weights clear of subnormal numbers, with which processors are slow.
        weights = np.exp(np.maximum(weights - weights.max(axis=1, keepdims=True), -30))
        result[start : start + _TILE] = weights @ values / weights.sum(axis=1, keepdims=True)
    return result
