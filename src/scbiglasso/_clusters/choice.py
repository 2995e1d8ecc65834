"""Clusters at every point of the grid, and the choice among the points. No label is seen here."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy import sparse

from .._base.axes import AXES, AxisName
from .._base.errors import InputError
from .._base.threads import in_background, single_threaded_blas
from .._fit.records import Grid, Point, ProblemInfo, penalties_of
from .._settings import ClusterSettings, EdgeSettings
from . import modules
from .consensus import consensus
from .edges import adjacency, edge_pattern, partial_correlations
from .levels import ClusterLevel, nested_levels
from .partitions import by_size, partitions, stability
from .propagation import Graph, modularity, propagate
from .separation import merged

_RESOLUTION, SEEDS = 0.9, 30
# A denoised cell network is so cleanly divided that at 0.9 modularity splits real types.
_DENOISED_CELL_RESOLUTION = 0.4
# Budgets of seeds × nodes for a denoised network. On a large one, each run takes long.
_SEED_BUDGET, _CONSENSUS_BUDGET = 30_000, 200_000
_FEWEST_SEEDS, _CONSENSUS_SEEDS = 3, 12


@dataclass(frozen=True)
class AxisClusters:
    edges: list[sparse.csr_array]  # at each point, above the diagonal
    labels: list[np.ndarray]  # the partition at each point
    modularity: list[float]
    runs: np.ndarray  # every seed's partition at the chosen point
    stability: np.ndarray
    resolution: float


@dataclass(frozen=True)
class Choice:
    point: int
    why: str
    clusters: dict[AxisName, AxisClusters]
    levels: dict[str, ClusterLevel]  # the coarse, default and fine clusters of the cells at the chosen point
    supported: int  # how many of the cells' clusters differ by more than noise
    consensus: bool = False  # whether the cells' clusters are a consensus of the seeds
    refined: bool = False  # whether the genes' clusters come from `find_modules`


@dataclass(frozen=True)
class _Recipe:
    """How one axis is clustered, with the defaults filled in."""

    settings: ClusterSettings
    resolution: float
    n_seeds: int
    merges: bool  # whether clusters that differ by noise alone are joined
    consensus: bool


@dataclass(frozen=True)
class _Partition:
    labels: np.ndarray
    runs: np.ndarray
    modularity: float


def information_criteria(point: Point, replicates: int) -> tuple[float, float]:
    """BIC, and extended BIC with γ = 0.5. Genes are the observations of a cell edge, and vice versa."""
    sizes = np.array([len(point.precisions[axis].diagonal) for axis in AXES])
    edges = np.array([point.precisions[axis].upper.nnz for axis in AXES])
    deviance = point.objective - penalties_of(point.precisions)
    bic = replicates * deviance + edges @ np.log(sizes[::-1] * replicates)
    return float(bic), float(bic + 2 * edges @ np.log(sizes))


def cluster(
    grid: Grid, edge: EdgeSettings, settings: ClusterSettings, choose_by: str = "modularity"
) -> Choice:
    edges = {axis: [edge_pattern(each.precisions[axis].upper, edge) for each in grid.points] for axis in AXES}
    recipes = {axis: _recipe(grid.info, axis, settings) for axis in AXES}
    refines = (
        settings.clustering == "auto" and settings.resolution != 0 and grid.info.correlations is not None
    )

    def communities(axis: AxisName) -> list[_Partition]:
        return _at_each_point(
            grid, edges[axis], partial(_communities, grid, axis, edges[axis], recipes[axis])
        )

    def gene_modules() -> list[_Partition]:
        find = partial(_modules, grid, edges["genes"], settings)
        return _at_each_point(grid, edges["genes"], find) if refines else []

    # Modules leave many genes out, so their modularity cannot compare the points of a grid.
    searches = choose_by == "modularity" and grid.preferred is None and len(grid.points) > 1
    with single_threaded_blas(), in_background(gene_modules) as refined:
        found = {axis: communities(axis) for axis in AXES if axis == "cells" or searches or not refines}
        point, why = _chosen(grid, found, choose_by)
        levels, supported = _cell_levels(
            grid.info, edges["cells"][point], found["cells"][point], recipes["cells"]
        )
    resolutions = {axis: recipes[axis].resolution for axis in AXES}
    if refines:
        found["genes"], resolutions["genes"] = refined(), settings.resolution or modules.RESOLUTION
    clusters = {
        axis: _axis_clusters(edges[axis], found[axis], point, grid.line(axis, point), resolutions[axis])
        for axis in AXES
    }
    return Choice(point, why, clusters, levels, supported, recipes["cells"].consensus, refines)


def _recipe(info: ProblemInfo, axis: AxisName, settings: ClusterSettings) -> _Recipe:
    resolution, seeds, merges, votes = _RESOLUTION, SEEDS, False, False
    if info.shape.denoised:
        if axis == "cells":
            resolution, votes = (
                _DENOISED_CELL_RESOLUTION,
                settings.clustering == "auto" and settings.resolution != 0,
            )
            # A resolution that the user gives turns merging off, unless the cells differ by noise alone.
            merges = settings.resolution is None or not (info.components and info.components.n_above_noise)
        budget, most = (_CONSENSUS_BUDGET, _CONSENSUS_SEEDS) if votes else (_SEED_BUDGET, SEEDS)
        seeds = int(np.clip(budget // len(info.orders[axis]), _FEWEST_SEEDS, most))
    resolution = resolution if settings.resolution is None else settings.resolution
    return _Recipe(settings, resolution, settings.n_seeds or seeds, merges, votes)


def _at_each_point(
    grid: Grid, edges: list[sparse.csr_array], find: Callable[[int, _Partition | None], _Partition]
) -> list[_Partition]:
    """`find` is given the partition of an earlier point with the same edges, if there is one."""
    found: dict[int, _Partition] = {}
    for at in sorted(range(len(edges)), key=lambda at: at != grid.preferred):
        found[at] = find(at, next((found[k] for k in found if _same(edges[k], edges[at])), None))
    return [found[at] for at in range(len(edges))]


def _communities(
    grid: Grid,
    axis: AxisName,
    edges: list[sparse.csr_array],
    recipe: _Recipe,
    at: int,
    twin: _Partition | None,
) -> _Partition:
    score = partial(_mean_modularity, [edges[k] for k in grid.line(axis, at)], recipe.resolution or 1)
    if twin:
        labels, runs = twin.labels, twin.runs
    else:
        graph, components = adjacency(edges[at]), grid.info.components
        # A point that cannot be reported only serves the report's slider, and the stability.
        seeds = (
            -(-recipe.n_seeds // 4)
            if recipe.consensus and grid.preferred not in (None, at)
            else recipe.n_seeds
        )
        settings = replace(recipe.settings, resolution=recipe.resolution, n_seeds=seeds)
        runs = partitions(graph, settings, f"Clustering {axis}")
        labels = runs[0]
        if recipe.consensus:
            labels = consensus(Graph.of(graph), runs, recipe.resolution, settings.random_state)
        if recipe.merges and components:
            labels, *rest = (by_size(merged(graph, each, components)) for each in (labels, *runs))
            runs = np.array(rest)
            if not components.n_above_noise:  # Even the cells without an edge are of the one population.
                labels, runs = np.zeros_like(labels), np.zeros_like(runs)
    labels = labels if recipe.consensus else max(runs, key=score)
    return _Partition(labels, runs, score(labels))


def _modules(
    grid: Grid, edges: list[sparse.csr_array], settings: ClusterSettings, at: int, twin: _Partition | None
) -> _Partition:
    if twin:
        runs = twin.runs
    else:
        own = settings if grid.preferred in (None, at) else replace(settings, n_seeds=2)
        runs = modules.find_modules(partial_correlations(grid.points[at], "genes", edges[at]), grid.info, own)
    graphs = [edges[k] for k in grid.line("genes", at)]
    return _Partition(
        runs[0], runs, _mean_modularity(graphs, settings.resolution or modules.RESOLUTION, runs[0])
    )


def _mean_modularity(graphs: list[sparse.csr_array], resolution: float, labels: np.ndarray) -> float:
    """A partition is judged on the graphs of all its axis's levels, since each looks best on its own."""
    return float(np.mean([modularity(graph, labels, resolution) for graph in graphs]))


def _chosen(grid: Grid, found: dict[AxisName, list[_Partition]], criterion: str) -> tuple[int, str]:
    if grid.preferred is not None:
        return grid.preferred, "It is the default. Any other levels show how the networks change with β."
    if len(grid.points) == 1:
        return 0, "It was the only β pair."
    if criterion == "modularity":
        middle = (grid.points[-1].index["cells"] + 1) // 2
        point = next(k for k, each in enumerate(grid.points) if each.index["cells"] == middle)
        for axis in AXES[::-1]:
            line = grid.line(axis, point)
            point = line[np.argmax([found[axis][at].modularity for at in line])]
        return (
            point,
            "It gave the gene modules, and then the cell clusters, of highest modularity over the grid.",
        )
    extended = criterion == "ebic"
    values = [information_criteria(each, grid.info.replicates)[extended] for each in grid.points]
    if not np.isfinite(values).any():
        raise InputError(
            "No fit on the grid is positive definite, so none has a BIC. Use `choose_by: modularity`."
        )
    return int(np.argmin(values)), f"It had the lowest {'extended ' * extended}BIC on the grid."


def _cell_levels(
    info: ProblemInfo, edges: sparse.csr_array, found: _Partition, recipe: _Recipe
) -> tuple[dict[str, ClusterLevel], int]:
    """The nested clusters, and how many of the default ones differ by more than noise."""
    graph, seed = adjacency(edges), recipe.settings.random_state

    def divide(network: sparse.csr_array, resolution: float) -> np.ndarray:
        seeds = recipe.n_seeds // 3 if recipe.consensus else 1
        runs = [propagate(network, seed + k, resolution) for k in range(max(seeds, 1))]
        return consensus(Graph.of(network), np.array(runs), resolution, seed)

    labels, components = found.labels, info.components
    levels = nested_levels(
        graph, labels, components, recipe.resolution or _RESOLUTION, divide, merge=recipe.merges
    )
    supported = by_size(merged(graph, labels, components)) if components and not recipe.merges else labels
    return levels, int(supported.max()) + 1


def _axis_clusters(
    edges: list[sparse.csr_array], found: list[_Partition], point: int, line: list[int], resolution: float
) -> AxisClusters:
    # Each level counts alike, however many seeds it had.
    stable = np.mean([stability(found[point].labels, found[at].runs) for at in line], axis=0)
    labels, scores = [each.labels for each in found], [each.modularity for each in found]
    return AxisClusters(edges, labels, scores, found[point].runs, stable, resolution)


def _same(first: sparse.csr_array, second: sparse.csr_array) -> bool:
    return first.nnz == second.nnz and not (first != second).nnz
