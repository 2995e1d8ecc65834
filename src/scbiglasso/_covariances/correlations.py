"""The genes' covariance S under the default models, and how large its entries could be by chance."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from .null_correlations import NullCorrelations
from .repair import without_few_negatives, without_many_negatives
from .scores import to_unit_diagonal
from .scoring import ScoreMoments

_LEAST_RELIABILITY = 0.1  # Below this it is mostly the error of the dispersion.


@dataclass(frozen=True)
class GeneCorrelations:
    matrix: np.ndarray
    null: NullCorrelations | None = None  # Only the default models know it.


def correlate(moments: ScoreMoments, reliability: np.ndarray | None, n_screened: int = 0) -> GeneCorrelations:
    """The scores' correlations, without what is left in them of sequencing depth."""
    gram = moments.gram_without_depth()
    flat = gram.diagonal() < 1e-4 * len(moments.trends)  # Only rounding is left of these genes.
    gram[flat] = gram[:, flat] = 0
    S, gains = to_unit_diagonal(gram), np.ones(len(gram))
    if reliability is not None:
        # Counting noise weakens a correlation by √(reliability) for each gene. Undoing all of that would let
        # the errors of rare genes dominate, so undo half, relative to the typical gene.
        gains = np.maximum(reliability, _LEAST_RELIABILITY) ** -0.25
        gains /= np.median(gains)
        if n_screened:  # Gains of at most 1 keep S semidefinite. Repairing thousands of genes takes long.
            gains = np.minimum(gains, 1)
        S *= np.outer(gains, gains)
        np.fill_diagonal(S, 1)
    null = NullCorrelations(moments.observations, moments.skewness, moments.slopes, gains, n_screened)
    return GeneCorrelations(S if n_screened else semidefinite(S, moments.observations), null)


def semidefinite(S: np.ndarray, observations: int) -> np.ndarray:
    if not lapack.dpotrf(S)[1]:
        return S
    return without_few_negatives(S) if observations > len(S) else without_many_negatives(S)
