"""The levels of the β grid, sparsest first."""

from statistics import NormalDist

import numpy as np

from .._base.axes import AXES, AxisName
from .._base.threads import parallel_map, single_threaded_blas
from .._covariances.null_correlations import NullCorrelations
from .._settings import EdgeSettings, GridSettings
from .._solvers.objective import Penalty
from .fdr import fdr_penalty
from .records import GridIndex, Plan, Problem
from .shape import Shape
from .sizing import cell_degrees, is_cross, n_fit_jobs, varies_unasked

_GENE_DEGREES = [5, 10, 20]
_FEWEST = 3  # candidates that each cell keeps
_NEAREST = 32  # cells among which it keeps them; a blockwise fit knows at least this many
# Rank-based covariances are singular, so with no penalty at all there would be no optimum.
_LEAST = 0.01


def plan_grid(
    problem: Problem, settings: GridSettings, edge: EdgeSettings, strongest: np.ndarray, nearest: np.ndarray
) -> Plan:
    """Every cell level with every gene level, or for the default of a denoised method a cross of them."""
    shape, null, S = problem.info.shape, problem.info.null, problem.gene_covariance
    cells = cell_penalties(strongest, nearest, cell_degrees(shape, settings), settings)
    if null is None or settings.beta or settings.gene_betas:
        genes = gene_penalties(S, shape.n_cells * problem.info.replicates, settings)
    else:
        genes = _fdr_penalties(S, null, shape, settings, edge)
    points: list[GridIndex] = [{"cells": i, "genes": j} for i, j in np.ndindex(len(cells), len(genes))]
    preferred = None
    if is_cross(shape, settings):
        centre: GridIndex = {"cells": len(cells) // 2, "genes": len(genes) - 1}
        points = [point for point in points if any(point[axis] == centre[axis] for axis in AXES)]
        preferred = points.index(centre)
    betas: dict[AxisName, list[Penalty]] = {"cells": cells, "genes": genes}
    return Plan(betas, points, n_fit_jobs(shape, settings), settings.tol, settings.max_iter, preferred)


def cell_penalties(
    strongest: np.ndarray, nearest: np.ndarray, degrees: list[int], settings: GridSettings
) -> list[Penalty]:
    """`strongest` holds each cell's largest correlations, falling, and `nearest` the cells they are with."""
    if given := (settings.beta[:1] if settings.beta else settings.cell_betas):
        return [*sorted(set(given), reverse=True)]
    if settings.cell_penalty == "global":
        return _at_degrees(strongest, degrees, _LEAST, each=False)
    # A cell on the fringe of a tight population is nearest to cells with far higher penalties, and
    # √(βᵢβⱼ) would cut it off. Pair (i, j) is a candidate once βᵢ is below Tᵢⱼ²/βⱼ.
    squares = np.maximum(strongest[:, :_NEAREST], 0).astype(np.float64) ** 2
    levels: list[Penalty] = []
    for k, beta in zip(degrees, _at_degrees(strongest, degrees, _LEAST, each=True), strict=True):
        limits = np.sort(squares / np.take(beta, nearest[:, :_NEAREST]), axis=1)[:, ::-1]
        levels.append(np.minimum(beta, _at_degrees(limits, [min(k, _FEWEST)], _LEAST, each=True)[0]))
    return levels


def gene_penalties(S: np.ndarray, n_observations: int, settings: GridSettings) -> list[Penalty]:
    """By default 5, 10 and 20 neighbours, and no β so low that it would let noise in."""
    if given := (settings.beta[1:] if settings.beta else settings.gene_betas):
        return [*sorted(set(given), reverse=True)]
    # Each gene passes this correlation with about one unrelated gene.
    noise = NormalDist().inv_cdf(1 - 1 / (2 * len(S))) / np.sqrt(n_observations)
    return _distinct(_gene_thresholds(S, settings, _LEAST if settings.gene_degrees else max(noise, _LEAST)))


def _fdr_penalties(
    S: np.ndarray, null: NullCorrelations, shape: Shape, settings: GridSettings, edge: EdgeSettings
) -> list[Penalty]:
    """Each level that could be reported holds `fdr`. In a cross, sparser levels reuse the centre's floor."""
    levels = _gene_thresholds(S, settings, _LEAST)
    levels = levels if settings.gene_degrees or varies_unasked(shape, settings) else levels[-1:]
    with single_threaded_blas(len(S)):
        if is_cross(shape, settings):
            centre = fdr_penalty(S, levels[-1], null, settings.fdr, edge.edges)
            return _distinct([np.maximum(beta, centre) for beta in levels])
        levels = list(parallel_map(lambda beta: fdr_penalty(S, beta, null, settings.fdr, edge.edges), levels))
    return levels if settings.gene_degrees else _distinct(levels)


def _gene_thresholds(S: np.ndarray, settings: GridSettings, least: float) -> list[Penalty]:
    wanted, most = (
        (settings.gene_degrees, len(S) - 2) if settings.gene_degrees else (_GENE_DEGREES, len(S) // 3)
    )
    degrees = sorted({max(min(degree, most), 1) for degree in wanted})
    if settings.gene_penalty == "global":
        return _at_degrees(S[~np.eye(len(S), dtype=bool)].reshape(len(S), -1), degrees, least, each=False)
    # Each row's largest few are enough, and the first of them is its diagonal entry.
    count = min(degrees[-1] + 2, len(S))
    largest = np.sort(np.partition(S, -count, axis=1)[:, -count:], axis=1)[:, ::-1]
    return _at_degrees(largest[:, 1:], degrees, least, each=True)


def _distinct(levels: list[Penalty]) -> list[Penalty]:
    return [beta for k, beta in enumerate(levels) if not k or np.any(beta != levels[k - 1])]


def strongest_correlations(matrix: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each row without its diagonal entry, in falling order, and the columns that they come from."""
    rows = -matrix
    np.fill_diagonal(rows, np.inf)
    order = rows.argsort(axis=1)[:, :-1]
    return np.take_along_axis(matrix, order, axis=1), order


def _at_degrees(strongest: np.ndarray, degrees: list[int], least: float, *, each: bool) -> list[Penalty]:
    """The thresholds that leave these numbers of neighbours, to each node or on average.

    Each lies midway between two correlations, so that no pair is exactly on it.
    """
    if each:
        return [
            np.maximum(strongest[:, k - 1 : k + 1].mean(axis=1, dtype=np.float64), least) for k in degrees
        ]
    falling = np.sort(strongest, axis=None)[::-1]
    ends = [k * len(strongest) // 2 * 2 for k in degrees]  # Even, as every pair is listed twice.
    return [max(float(falling[end - 1 : end + 1].mean()), least) for end in ends]
