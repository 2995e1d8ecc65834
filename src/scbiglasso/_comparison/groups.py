"""What `group_by` adds to a fit: a gene network for each group, and the edges that change between them."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse

from .._base.threads import single_threaded_blas
from .._clusters.choice import Choice
from .._clusters.edges import edge_pattern, in_input_order, partial_correlations
from .._covariances.estimation import gene_correlations
from .._covariances.method import Method
from .._covariances.observed import Observed
from .._fit.fdr import fdr_penalty
from .._fit.genes import cell_spectrum, fit_genes
from .._fit.penalties import gene_penalties
from .._fit.records import Grid
from .._selection.batches import batch_of
from .._settings import Settings
from .design import GroupDesign
from .recovered_counts import Measured, RecoveredCounts
from .rewiring import Changes, find_changes

if TYPE_CHECKING:
    from anndata import AnnData

_UNLIMITED = 10**12  # observations, at which `gene_penalties` sets no floor of its own


@dataclass(frozen=True)
class GroupNetwork:
    weights: sparse.csr_array  # partial correlations, in the input's order
    converged: bool


@dataclass(frozen=True)
class GroupResults:
    design: GroupDesign
    networks: list[GroupNetwork]
    changes: Changes


def group_network(
    method: Method, observed: Observed, members: np.ndarray, grid: Grid, chosen: int, settings: Settings
) -> GroupNetwork:
    """Θ for the cells in a mask, keeping the cell spectrum of the whole fit.

    Penalties follow the rule of the chosen level, applied to the group's own correlations and size.
    """
    point, orders, own = grid.points[chosen], grid.info.orders, settings.grid
    cells = orders["cells"][members[orders["cells"]]]
    part = observed.take(cells, orders["genes"])
    part = replace(part, batch=_renumbered(part.batch), strata=_renumbered(part.strata))
    with single_threaded_blas(len(orders["genes"])):
        found = gene_correlations(method, part)
        S, null = found.matrix, found.null
        levels = gene_penalties(S, _UNLIMITED if null else len(cells), own)
        from_densest = max(each.index["genes"] for each in grid.points) - point.index["genes"]
        beta = levels[max(len(levels) - 1 - from_densest, 0)]
        if null and not (own.beta or own.gene_betas):
            beta = fdr_penalty(S, beta, null, own.fdr)
        fit = fit_genes(S, beta, cell_spectrum(point), own.tol, own.max_iter)
    refitted = replace(point, precisions=point.precisions | {"genes": fit.precision})
    weights = partial_correlations(refitted, "genes", edge_pattern(fit.precision.upper, settings.edge))
    return GroupNetwork(in_input_order(weights, orders["genes"]), fit.converged)


def _renumbered(codes: np.ndarray | None) -> np.ndarray | None:
    return None if codes is None else np.unique(codes, return_inverse=True)[1]


def changed_edges(
    selected: "AnnData", design: GroupDesign, grid: Grid, choice: Choice, settings: Settings
) -> Changes:
    edges = grid.info.orders["genes"][np.array(choice.clusters["genes"].edges[choice.point].nonzero())]
    batch, seed = batch_of(selected.obs, settings.covariance.batch), settings.cluster.random_state
    return find_changes(RecoveredCounts.of(Measured.of(selected), edges), batch, design, edges, seed)
