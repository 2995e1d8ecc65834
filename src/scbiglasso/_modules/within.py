"""The gene network of one cluster's cells."""

import numpy as np
from scipy import sparse
from scipy.special import pdtrc

from .._clusters.edges import edge_pattern
from .._covariances.correlations import GeneCorrelations
from .._fit.fdr import fdr_penalty
from .._fit.genes import fit_genes
from .._fit.penalties import gene_penalties
from .._settings import EdgeSettings, GridSettings
from .._solvers.spectra import Spectrum

_UNLIMITED = 10**12  # observations, at which `gene_penalties` sets no floor of its own
_CHANCE = 1e-4  # A network is kept only if independent genes would give as many edges less often than this.


def partial_correlations(
    found: GeneCorrelations, grid: GridSettings, edge: EdgeSettings
) -> tuple[sparse.csr_array | None, bool]:
    """The edges above the diagonal, or None if chance could explain them; and whether the fit converged.

    The penalties follow the default rule, at the cluster's own size. Its cells count as independent.
    """
    assert found.null
    densest = gene_penalties(found.matrix, _UNLIMITED, GridSettings(gene_penalty=grid.gene_penalty))[-1]
    beta = fdr_penalty(found.matrix, densest, found.null, grid.fdr, edge.edges)
    fit = fit_genes(found.matrix, beta, Spectrum.uniform(np.zeros(1)), grid.tol, grid.max_iter)
    upper, scale = fit.precision.upper, sparse.diags_array(fit.precision.diagonal**-0.5)
    weights = sparse.csr_array(-(scale @ upper.multiply(edge_pattern(upper, edge)) @ scale))
    positive = int((weights.data > 0).sum())
    by_chance = not positive or pdtrc(positive - 1, found.null.expected_pairs(beta)) > _CHANCE
    return (None if by_chance and grid.fdr < 1 else weights), fit.converged
