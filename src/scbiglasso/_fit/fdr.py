"""A floor for the gene penalties, which limits the share of edges that join two independent genes.

It does not limit indirect edges between genes that are truly correlated. The fit explains many true
candidates away and keeps the chance ones, so chance pairs are counted against the fitted edges.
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
_LEAST_KEPT = 0.075  # of the candidates: any fit keeps more than this
# Edges of a typical gene. No gene may expect more than `fdr` of these by chance. Otherwise strong modules
# elsewhere would make room for false edges at every gene that has no real partner.
_TYPICAL_DEGREE = 10
_HIGHEST_Z = 8.0


def fdr_penalty(
    covariance: np.ndarray, beta: Penalty, null: NullCorrelations, fdr: float, edges: str = "negative"
) -> Penalty:
    """`beta`, raised where it must be for the expected chance pairs to be at most `fdr` of the edges.

    Each gene has its own floor, even under one `beta` for all. A single floor would have to suit the noisiest
    genes, and could leave no edge at all. With `edges="nonzero"`, correlations of either sign count.
    """
    if fdr == 1:
        return beta
    signs = 2 if edges == "nonzero" else 1
    strengths = np.abs(covariance) if signs == 2 else covariance
    lowest = NormalDist().inv_cdf(1 - min(_TYPICAL_DEGREE * fdr / (signs * len(covariance)), 0.3))

    def raised(z: float) -> Penalty:
        floor = null.floor(z)
        return np.maximum(beta, floor) if (floor > beta).any() else beta

    def allowing(count: float) -> Penalty:
        def surplus(z: float) -> float:
            false = signs * null.expected_pairs(raised(z)) + 1e-12
            return float(np.log(false / (_MARGIN * fdr * max(count, 1))))

        if surplus(lowest) <= 0:
            return raised(lowest)
        if surplus(_HIGHEST_Z) > 0:
            return raised(_HIGHEST_Z)
        return raised(brentq(surplus, lowest, _HIGHEST_Z, xtol=0.01))

    def candidates(penalty: Penalty) -> int:
        roots = np.sqrt(np.broadcast_to(penalty, len(covariance)))
        passing = strengths > np.outer(roots, roots)
        return int(np.count_nonzero(passing) - np.count_nonzero(passing.diagonal())) // 2

    penalty = allowing(candidates(beta))
    for _ in range(_ROUNDS):
        false = signs * null.expected_pairs(penalty)
        if false <= fdr * max(_LEAST_KEPT * candidates(penalty), 1):
            break
        fit = fit_genes(covariance, penalty, Spectrum.uniform(np.zeros(1)), _ROUGH, None, certify=False)
        entries = fit.precision.upper.data
        count = len(entries) if signs == 2 else int((entries < 0).sum())
        if false <= (1 + _MARGIN) / 2 * fdr * max(count, 1):
            break
        penalty = allowing(count)
    return penalty
