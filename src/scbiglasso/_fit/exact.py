"""The fit of all cells at once. A job is a warm-started path over the gene levels of one cell level."""

import warnings

from .._base.axes import AXES
from .._base.errors import ConvergenceWarning
from .._base.progress import log
from .._base.threads import single_threaded_blas
from .._covariances.forms import DenseCovariance
from .._settings import GridSettings
from .._solvers.api import iter_fits
from . import penalties
from .records import Plan, Point, Precision, Problem


def plan(problem: Problem, settings: GridSettings) -> Plan:
    assert isinstance(problem.cell_covariance, DenseCovariance)
    return penalties.plan_grid(
        problem, settings, *penalties.strongest_correlations(problem.cell_covariance.matrix)
    )


def fit(problem: Problem, plan: Plan, index: int) -> list[Point]:
    assert isinstance(problem.cell_covariance, DenseCovariance)
    T, S = problem.cell_covariance.matrix, problem.gene_covariance
    path = [levels for levels in plan.points if levels["cells"] == index]
    betas = [[plan.beta(levels, axis) for axis in AXES] for levels in path]
    points = []
    # The grid records a fit that stopped short, and the summary warns of it.
    with (
        single_threaded_blas(max(len(T), len(S))),
        warnings.catch_warnings(action="ignore", category=ConvergenceWarning),
    ):
        fits = iter_fits(T, S, betas, problem.solver, plan.tol, plan.max_iter)
        for levels, fit in zip(path, fits, strict=True):
            log.info("Gene level %d: %d iterations", levels["genes"] + 1, fit.n_iter)
            points.append(
                Point(
                    index=levels,
                    precisions=dict(
                        zip(AXES, map(Precision.of, (fit.psi, fit.theta), fit.beta), strict=True)
                    ),
                    cell_spectrum=None,
                    objective=fit.objective,
                    kkt_residual=fit.kkt_residual,
                    iterations=fit.n_iter,
                    converged=fit.converged,
                    positive_definite=fit.positive_definite,
                )
            )
    return points
