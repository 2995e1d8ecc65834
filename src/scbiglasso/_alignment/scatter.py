"""Distances after alignment, measured against how much the cells of one state scatter.

Shifts only match the batches' means. Cells of one state still scatter widely along some directions, such as
the strength of a response or of a technical effect. Counting those less brings counterparts closer, and
leaves more weight for what tells the states apart.
"""

import numpy as np
from scipy import sparse

from .._base.threads import single_threaded_blas
from .states import find_states, memberships

_SAMPLE = 10_000  # cells


def shrinkage(places: np.ndarray) -> np.ndarray:
    """A symmetric matrix that brings the scatter within states down to noise, which has unit variance.

    No direction is stretched. The cells must come in an order that is as good as random.
    """
    sample = places[:_SAMPLE].astype(np.float64)
    with single_threaded_blas():
        states = np.unique(memberships(sample, find_states([sample])).argmax(axis=1), return_inverse=True)[1]
        sizes = np.bincount(states)
        members = sparse.csr_array((1 / sizes[states], (states, np.arange(len(sample)))))
        rest = sample - (members @ sample)[states]
        variances, directions = np.linalg.eigh(rest.T @ rest / max(len(sample) - len(sizes), 1))
        return (directions / np.sqrt(np.maximum(variances, 1)) @ directions.T).astype(places.dtype)
