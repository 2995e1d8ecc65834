"""Stability selection: how often each gene edge comes back in random halves of the cells."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from .._base.progress import track
from .._base.threads import single_threaded_blas
from .._clusters.edges import adjacency, edge_pattern
from .._covariances.estimation import estimate_genes
from .._covariances.method import Method
from .._covariances.observed import Observed
from .._fit.genes import cell_spectrum, fit_genes
from .._fit.records import Grid
from .._settings import Settings


@dataclass(frozen=True)
class Frequencies:
    shares: sparse.csr_array  # of the fits that converged
    converged: int


def edge_frequencies(
    method: Method, observed: Observed, grid: Grid, chosen: int, settings: Settings
) -> Frequencies:
    """Refit Θ at the chosen β on each half, keeping the cell spectrum of the whole fit."""
    point, orders = grid.points[chosen], grid.info.orders
    (n, p), spectrum = observed.values.shape, cell_spectrum(point)
    rng = np.random.default_rng(settings.cluster.random_state)
    counts, converged = sparse.csr_array((p, p)), 0
    for _ in track(range(settings.stability.subsamples), "Subsamples"):
        half = orders["cells"][np.sort(rng.choice(n, n // 2, replace=False))]
        with single_threaded_blas(p):
            S = estimate_genes(method, observed.take(half, orders["genes"]))
        fit = fit_genes(
            S, point.precisions["genes"].beta, spectrum, settings.grid.tol, settings.grid.max_iter
        )
        if fit.converged:
            counts, converged = counts + edge_pattern(fit.precision.upper, settings.edge), converged + 1
    return Frequencies(adjacency(counts) / max(converged, 1), converged)
