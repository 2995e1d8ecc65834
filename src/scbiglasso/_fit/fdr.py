"""The floor of the gene penalties, which holds the false discovery rate of the edges.

The fit explains true candidates away, and leaves the false ones. So the pairs that would pass by chance are
counted against the fitted edges, and not against the candidates.
"""

from statistics import NormalDist

import numpy as np
from scipy.optimize import brentq

from .._covariances.null_correlations import NullCorrelations
from .._solvers.objective import Penalty
from .._solvers.spectra import Spectrum
from .genes import fit_genes

_ROUNDS = 5  # of fitting; each one raises the floor, and two are nearly always enough
_ROUGH = 0.02  # the KKT residual at which the number of edges has settled to a few percent
# The floor comes from a rough fit of the genes alone, and the real one may have fewer edges. And size
# factors are only estimates, whose errors correlate independent genes a little.
_MARGIN = 0.8
_KEPT = 0.3  # a first guess at the share of candidates that a fit keeps
# Edges of a typical gene. No gene may expect more than `fdr` of these by chance, or strong modules elsewhere
# would pay for false edges at every gene that has no real partner.
_TYPICAL_DEGREE = 10
_HIGHEST_Z = 8.0


def fdr_penalty(covariance: np.ndarray, beta: Penalty, null: NullCorrelations, fdr: float) -> Penalty:
    """`beta`, raised where it must be for the expected false pairs to be at most `fdr` of the edges."""

    def at(z: float) -> Penalty:
        floor = null.floor(z)
        return np.maximum(beta, floor) if np.ndim(beta) else max(float(beta), float(np.median(floor)))

    def allowing(edges: float) -> Penalty:
        def surplus(z: float) -> float:
            return float(np.log((null.expected_pairs(at(z)) + 1e-12) / (_MARGIN * fdr * max(edges, 1))))

        lowest = NormalDist().inv_cdf(1 - min(_TYPICAL_DEGREE * fdr / len(covariance), 0.3))
        if surplus(lowest) <= 0:
            return at(lowest)
        return at(_HIGHEST_Z if surplus(_HIGHEST_Z) > 0 else brentq(surplus, lowest, _HIGHEST_Z, xtol=0.01))

    def candidates(penalty: Penalty) -> int:
        roots = np.sqrt(np.broadcast_to(penalty, len(covariance)))
        return int(np.triu(covariance > np.outer(roots, roots), 1).sum())

    if fdr == 1:
        return beta
    penalty = allowing(candidates(beta))
    for _ in range(_ROUNDS):
        false = null.expected_pairs(penalty)
        if false <= fdr * max(_KEPT / 4 * candidates(penalty), 1):  # Any fit keeps more than this.
            break
        fit = fit_genes(covariance, penalty, Spectrum.uniform(np.zeros(1)), _ROUGH, None)
        edges = int((fit.precision.upper.data < 0).sum())
        if false <= (1 + _MARGIN) / 2 * fdr * max(edges, 1):
            break
        penalty = allowing(edges)
    return penalty
