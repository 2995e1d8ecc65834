"""The fit of all cells at once.

A job is a warm-started path over the gene levels of one cell level. A cross is one job: its centre is
fitted jointly, and each arm refits one axis against the centre's spectrum of the other.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from .._base.axes import AXES, AxisName, other
from .._base.progress import log
from .._base.threads import parallel_map, single_threaded_blas
from .._covariances.forms import DenseCovariance
from .._settings import EdgeSettings, GridSettings
from .._solvers.api import iter_fits
from .._solvers.fit import AxesFit, Fit
from .._solvers.in_turn import solve_in_turn
from .._solvers.spectra import Spectrum
from . import penalties
from .genes import fit_genes
from .points import joined
from .records import AxisFit, GridIndex, Plan, Point, Precision, Problem


def plan(problem: Problem, settings: GridSettings, edge: EdgeSettings) -> Plan:
    assert isinstance(problem.cell_covariance, DenseCovariance)
    strongest = penalties.strongest_correlations(problem.cell_covariance.matrix)
    return penalties.plan_grid(problem, settings, edge, *strongest)


def fit(problem: Problem, plan: Plan, index: int) -> list[Point]:
    assert isinstance(problem.cell_covariance, DenseCovariance)
    T, S = problem.cell_covariance.matrix, problem.gene_covariance
    with single_threaded_blas(max(len(T), len(S))):
        if plan.preferred is not None and problem.solver == "admm":
            return _cross(T, S, plan, plan.points[plan.preferred])
        path = [point for point in plan.points if plan.n_jobs == 1 or point["cells"] == index]
        return list(_path(T, S, problem.solver, plan, path))


def _path(T: np.ndarray, S: np.ndarray, solver: str, plan: Plan, path: list[GridIndex]) -> Iterator[Point]:
    """A fit that stops short does not warn here. The grid records it, and the summary warns."""
    betas = [[plan.beta(point, axis) for axis in AXES] for point in path]
    for point, fit in zip(path, iter_fits(T, S, betas, solver, plan.tol, plan.max_iter), strict=True):
        yield _point(point, (fit.psi, fit.theta), fit)


def _point(index: GridIndex, matrices: Sequence[np.ndarray], fit: Fit | AxesFit) -> Point:
    log.info("Gene level %d: %d iterations", index["genes"] + 1, fit.n_iter)
    return Point(
        index=index,
        precisions=dict(zip(AXES, map(Precision.of, matrices, fit.beta), strict=True)),
        cell_spectrum=None,
        objective=fit.objective,
        kkt_residual=fit.kkt_residual,
        iterations=fit.n_iter,
        converged=fit.converged,
        positive_definite=fit.positive_definite,
    )


def _cross(T: np.ndarray, S: np.ndarray, plan: Plan, middle: GridIndex) -> list[Point]:
    covariances: dict[AxisName, np.ndarray] = {"cells": T, "genes": S}
    betas = plan.beta(middle, "cells"), plan.beta(middle, "genes")
    fit, spectra = solve_in_turn(T, S, betas, plan.tol, plan.max_iter)
    centre = _point(middle, fit.precisions, fit)
    del fit  # Its matrices are dense.
    fixed = {
        axis: AxisFit(centre.precisions[axis], Spectrum.pooled(values, np.ones(len(values))), True, 0)
        for axis, values in zip(AXES, spectra, strict=True)
    }

    def at(point: GridIndex) -> Point:
        if point == middle:
            return centre
        axis: AxisName = "cells" if point["cells"] != middle["cells"] else "genes"
        beta, against = plan.beta(point, axis), fixed[other(axis)].spectrum
        arm = fit_genes(covariances[axis], beta, against, plan.arm_tol, plan.max_iter, certify=False)
        cells, genes = ((fixed | {axis: arm})[each] for each in AXES)
        return joined(point, cells, genes, (cells.precision.trace_with(T), genes.precision.trace_with(S)))

    return list(parallel_map(at, plan.points))
