"""What comes before the blocks are fitted: candidates, penalties, the cover, and Θ's spectrum."""

import warnings
from dataclasses import replace
from itertools import groupby

import numpy as np
from scipy.linalg import block_diag

from ..._base.errors import ConvergenceWarning
from ..._base.progress import log
from ..._base.threads import single_threaded_blas
from ..._covariances.forms import FactoredCovariance
from ..._settings import GridSettings
from ..._solvers.admm import solve_admm
from ..._solvers.spectra import Spectrum
from .. import penalties
from ..records import Blocks, Plan, Problem
from ..sizing import cell_degrees
from . import blocks, candidates, neighbours
from .jobs import members_of, own_penalties

_PILOT_CELLS = 2400
_CROSS_PILOT = 1200, 0.01  # cells, and the KKT residual: a cross needs only the outline of one spectrum


def scan(problem: Problem, settings: GridSettings, index: int) -> candidates.Candidates:
    """One share of the search for each cell's strongest correlations."""
    assert isinstance(problem.cell_covariance, FactoredCovariance)
    shape = problem.info.shape
    factor, most = problem.cell_covariance.factor, max(cell_degrees(shape, settings))
    with single_threaded_blas():
        if not factor.any():  # Nothing stood above noise, so T is the identity.
            (found := candidates.Candidates.empty(len(factor), most + 1)).alike.values.fill(0)
            return found
        if shape.denoised and shape.n_cells > neighbours.FEWEST_CELLS:
            return neighbours.search(factor, most + 1)
        return candidates.scan(factor, most + 1, index, max(shape.n_scans, 1))


def plan(problem: Problem, settings: GridSettings, found: candidates.Candidates) -> Plan:
    grid = penalties.plan_grid(problem, settings, *found.strongest())
    if found.alike.values.any():
        cover = blocks.cover(found, grid.betas["cells"][-1], settings.block_size)
    else:
        cover = blocks.unrelated(problem.info.shape.n_cells, settings.block_size)
    log.info("%s blocks cover the %s cells", f"{len(cover.cores):,}", f"{problem.info.shape.n_cells:,}")
    with single_threaded_blas(len(problem.gene_covariance)):
        return replace(grid, blocks=cover, gene_spectra=_pilot(problem, cover, grid))


def _pilot(problem: Problem, cover: Blocks, grid: Plan) -> list[Spectrum]:
    """Θ's spectrum at each point of the grid, from a joint fit of Θ and a sample of the blocks.

    Ψ and Θ meet only through their spectra, which a sample gives well. Taking turns between the two
    would reach the same point, but in dozens of rounds, as their smallest eigenvalues pin each other.
    """
    assert isinstance(problem.cell_covariance, FactoredCovariance)
    sizes, S = np.diff(cover.starts), problem.gene_covariance
    cells, tol = (_PILOT_CELLS, None) if grid.preferred is None else _CROSS_PILOT
    points = grid.points if grid.preferred is None else [grid.points[grid.preferred]]
    count = int(np.clip(cells // sizes.mean(), 1, len(sizes)))
    # Spaced evenly over the cells, so that each block counts by the size of its core.
    marks = (np.arange(count) + 0.5) / count * problem.info.shape.n_cells
    sample = [members_of(cover, index) for index in np.unique(cover.cores.cumsum().searchsorted(marks))]
    T = block_diag(*map(problem.cell_covariance.among, sample))
    spectra = []
    for level, path in groupby(points, lambda levels: levels["cells"]):
        own = own_penalties(grid.betas["cells"][level], np.concatenate(sample))
        with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
            fits = solve_admm(T, S, [(own, grid.beta(levels, "genes")) for levels in path], tol)
            spectra += [Spectrum.pooled(np.linalg.eigvalsh(fit.theta), np.ones(len(S))) for fit in fits]
    return spectra if grid.preferred is None else spectra * len(grid.points)
