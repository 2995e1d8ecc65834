"""The exact and the blockwise fit behind one interface: plan the jobs, run each, assemble their parts."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import partial

from .._base.progress import log
from .._base.threads import parallel_map, single_threaded_blas
from .._covariances.forms import FactoredCovariance
from .._settings import EdgeSettings, GridSettings
from . import exact
from .blockwise import assembly, candidates, jobs, planning
from .records import Grid, Plan, Point, Problem
from .sizing import EXACT_DENOISED_CELLS


@dataclass(frozen=True)
class Part:
    """What one job found: whole points of an exact fit, or its blocks' rows at every point."""

    points: list[Point] = field(default_factory=list)
    rows: list[jobs.Rows] = field(default_factory=list)


def make_plan(
    problem: Problem,
    settings: GridSettings,
    scans: Iterable[candidates.Candidates],
    edge: EdgeSettings | None = None,
) -> Plan:
    edge = edge or EdgeSettings()
    if not problem.info.shape.blockwise:
        return exact.plan(problem, settings, edge)
    # A search in a few dimensions is too quick to be worth jobs of its own.
    return planning.plan(
        problem, settings, edge, candidates.merge(scans) or planning.scan(problem, settings, 0)
    )


def fit_part(problem: Problem, plan: Plan, index: int) -> Part:
    if isinstance(problem.cell_covariance, FactoredCovariance):
        return Part(
            rows=jobs.fit_blocks(problem.cell_covariance, plan, index, finish=problem.info.shape.denoised)
        )
    return Part(points=exact.fit(problem, plan, index))


def assemble(problem: Problem, plan: Plan, parts: list[Part]) -> Grid:
    points = [point for part in parts for point in part.points]
    if plan.blocks:
        log.info("Joining the blocks")
        points = assembly.assemble(problem, plan, [part.rows for part in parts if part.rows])
    return Grid(points, problem.info, plan.preferred)


def fit_grid(problem: Problem, settings: GridSettings, edge: EdgeSettings | None = None) -> Grid:
    """All the jobs, in one process."""
    shape = problem.info.shape
    with single_threaded_blas(shape.n_genes if shape.blockwise else max(shape.n_cells, shape.n_genes)):
        log.info("Setting the penalties")
        scans = parallel_map(partial(planning.scan, problem, settings), range(shape.n_scans))
        plan = make_plan(problem, settings, scans, edge)
        log.info("Fitting")
        # Exact fits side by side would each need the memory that was checked for one.
        each = parallel_map if shape.blockwise or shape.n_cells <= EXACT_DENOISED_CELLS else map
        return assemble(problem, plan, list(each(partial(fit_part, problem, plan), range(plan.n_jobs))))
