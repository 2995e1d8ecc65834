"""Clusters at every point of the grid, and the choice among the points. No label is seen here."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from .._base.axes import AXES, AxisName
from .._base.errors import InputError
from .._fit.records import Grid, Point, penalties_of
from .._settings import ClusterSettings, EdgeSettings
from .edges import adjacency, edge_pattern
from .levels import ClusterLevel, nested_levels
from .partitions import by_size, partitions, stability
from .propagation import modularity
from .separation import merged

_RESOLUTION, SEEDS = 0.9, 30
# A denoised network is so cleanly divided that at 0.9 modularity splits real types.
_DENOISED_CELL_RESOLUTION = 0.4
# Seeds × nodes for a denoised network. On a large one, seeds differ little and each takes long.
_SEED_BUDGET, _FEWEST_SEEDS = 30_000, 3


@dataclass(frozen=True)
class AxisClusters:
    edges: list[sparse.csr_array]  # at each point, above the diagonal
    labels: list[np.ndarray]  # the best partition at each point
    modularity: list[float]
    runs: np.ndarray  # every seed's partition at the chosen point
    stability: np.ndarray
    resolution: float


@dataclass(frozen=True)
class Choice:
    point: int
    why: str
    clusters: dict[AxisName, AxisClusters]
    levels: dict[str, ClusterLevel]  # of the cells, at the chosen point
    supported: int  # how many of the cells' clusters differ by more than noise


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
    found = {axis: _Search(grid, axis, edge, settings) for axis in AXES}
    point, why = _chosen(grid, found, choose_by)
    cells, components = found["cells"], grid.info.components
    graph, labels = adjacency(cells.edges[point]), cells.best[point]
    levels = nested_levels(
        graph, labels, components, cells.resolution or _RESOLUTION, settings.random_state, merge=cells.merges
    )
    supported = by_size(merged(graph, labels, components)) if components and not cells.merges else labels
    clusters = {axis: found[axis].at(point, grid.line(axis, point)) for axis in AXES}
    return Choice(point, why, clusters, levels, int(supported.max()) + 1)


def _chosen(grid: Grid, found: dict[AxisName, "_Search"], criterion: str) -> tuple[int, str]:
    if grid.preferred is not None:
        return grid.preferred, "It is the default. Any other levels show how the networks change with β."
    if len(grid.points) == 1:
        return 0, "It was the only β pair."
    if criterion == "modularity":
        middle = (grid.points[-1].index["cells"] + 1) // 2
        point = next(k for k, each in enumerate(grid.points) if each.index["cells"] == middle)
        for axis in AXES[::-1]:
            point = max(grid.line(axis, point), key=found[axis].scores.__getitem__)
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


class _Search:
    """Every seed on one axis's graph at every point.

    A partition is judged on the graphs of all that axis's levels, since on its own graph each looks best.
    """

    def __init__(self, grid: Grid, axis: AxisName, edge: EdgeSettings, settings: ClusterSettings) -> None:
        info, size = grid.info, len(grid.info.orders[axis])
        denoised = info.shape.denoised and axis == "cells"
        # A resolution of the user's own is taken at its word, unless there is nothing to divide.
        self.merges = denoised and (
            settings.resolution is None or not (info.components and info.components.n_above_noise)
        )
        self.resolution = (
            settings.resolution
            if settings.resolution is not None
            else (_DENOISED_CELL_RESOLUTION if denoised else _RESOLUTION)
        )
        seeds = settings.n_seeds or (
            int(np.clip(_SEED_BUDGET // size, _FEWEST_SEEDS, SEEDS)) if info.shape.denoised else SEEDS
        )
        self._settings, self._components = (
            replace(settings, resolution=self.resolution, n_seeds=seeds),
            info.components,
        )
        self.edges = [edge_pattern(point.precisions[axis].upper, edge) for point in grid.points]
        self.runs: list[np.ndarray] = []
        self.best, self.scores = [], []
        for point, upper in enumerate(self.edges):
            twin = next((k for k in range(point) if _same(self.edges[k], upper)), None)
            runs = self._runs(upper, f"Clustering {axis}") if twin is None else self.runs[twin]
            line = [self.edges[k] for k in grid.line(axis, point)]
            scores = [np.mean([modularity(g, run, self.resolution or 1) for g in line]) for run in runs]
            self.runs.append(runs)
            self.best.append(runs[np.argmax(scores)])
            self.scores.append(float(max(scores)))

    def _runs(self, upper: sparse.csr_array, what: str) -> np.ndarray:
        graph = adjacency(upper)
        runs = partitions(graph, self._settings, what)
        if not (self.merges and self._components):
            return runs
        if not self._components.n_above_noise:  # The cells differ by noise alone, so they are one population.
            return np.zeros_like(runs)
        return np.array([by_size(merged(graph, run, self._components)) for run in runs])

    def at(self, point: int, line: list[int]) -> AxisClusters:
        firmness = stability(self.best[point], np.vstack([self.runs[k] for k in line]))
        return AxisClusters(self.edges, self.best, self.scores, self.runs[point], firmness, self.resolution)


def _same(first: sparse.csr_array, second: sparse.csr_array) -> bool:
    return first.nnz == second.nnz and not (first != second).nnz
