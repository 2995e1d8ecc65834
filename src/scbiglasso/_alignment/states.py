"""Soft cell states. A batch's effect differs between cell types, so each state gets its own shift."""

import numpy as np
from scipy import sparse

from .neighbours import lifted, unit_rows
from .pairs import Batches

_STATES, _STEPS = 30, 10  # of k-means
_MOST_CELLS = 10_000
_WIDTH = 0.15  # in cosine, over which a membership falls by a factor e


def find_states(places: Batches) -> np.ndarray:
    """The centres of spherical k-means. The cells come in random order, so the first are its seeds."""
    # Interleaved, so that any run of the cells holds the batches in proportion.
    turns = np.concatenate([(np.arange(len(each)) + 0.5) / len(each) for each in places])
    units = unit_rows(lifted(np.vstack(places)[turns.argsort(kind="stable")[:_MOST_CELLS]]))
    centres = units[:_STATES]
    for _ in range(_STEPS):
        members = (
            np.ones(len(units), np.float32),
            (units @ centres.T).argmax(axis=1),
            np.arange(len(units) + 1),
        )
        sums = sparse.csc_array(members, (len(centres), len(units))) @ units
        centres = unit_rows(sums[sums.any(axis=1)])
    return centres


def memberships(places: np.ndarray, centres: np.ndarray) -> np.ndarray:
    """Cells × states, with rows that sum to 1."""
    shares = np.exp((unit_rows(lifted(places)) @ centres.T - 1) / np.float32(_WIDTH))
    return shares / shares.sum(axis=1, keepdims=True)
