"""Making an indefinite correlation matrix positive semidefinite."""

import numpy as np

from .._base.lapack import eigh_in_place, negative_eigenpairs
from .scores import to_unit_diagonal, unit_gram


def repaired(matrix: np.ndarray, *, rescale: bool) -> tuple[np.ndarray, float]:
    """The matrix without its negative eigenvalues, and the lowest of those (0 if there was none).

    Clipping raises the trace, and the objective has no minimum unless tr(T)/n = tr(S)/p. Rescaling to a
    unit diagonal restores that and keeps the matrix semidefinite.
    """
    values, vectors = np.linalg.eigh(matrix)
    if values[0] >= -len(values) * np.finfo(float).eps * values[-1]:
        return matrix, 0.0
    factor = vectors[:, values > 0] * np.sqrt(values[values > 0])
    return unit_gram(factor) if rescale else factor @ factor.T, float(values[0])


def without_many_negatives(matrix: np.ndarray) -> np.ndarray:
    """What `repaired` gives with `rescale`, in single precision, which is quicker."""
    values = eigh_in_place(rows := matrix.astype(np.float32, order="C"))
    return unit_gram(rows[values > 0].T * np.sqrt(values[values > 0], dtype=np.float64))


def without_few_negatives(matrix: np.ndarray) -> np.ndarray:
    """What `repaired` gives with `rescale`, in a third of the time if few eigenvalues are negative."""
    values, vectors = negative_eigenpairs(matrix)
    factor = vectors * np.sqrt(-values)
    return to_unit_diagonal(matrix + factor @ factor.T)
