"""What comes before the blocks are fitted: candidates, penalties, the cover, and Θ's spectrum."""

from dataclasses import replace

from ..._base.progress import log
from ..._base.threads import parallel_map, single_threaded_blas
from ..._covariances.forms import FactoredCovariance
from ..._settings import EdgeSettings, GridSettings
from ..._solvers.spectra import Spectrum
from .. import penalties
from ..records import Plan, Problem
from ..sizing import cell_degrees
from . import blocks, candidates, neighbours, pilot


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


def plan(problem: Problem, settings: GridSettings, edge: EdgeSettings, found: candidates.Candidates) -> Plan:
    grid = penalties.plan_grid(problem, settings, edge, *found.strongest())
    if found.alike.values.any():
        cover = blocks.cover(found, grid.betas["cells"][-1], settings.block_size)
    else:
        cover = blocks.unrelated(problem.info.shape.n_cells, settings.block_size)
    log.info("%s blocks cover the %s cells", f"{len(cover.cores):,}", f"{problem.info.shape.n_cells:,}")
    T, S = problem.cell_covariance, problem.gene_covariance
    assert isinstance(T, FactoredCovariance)

    def spectrum(at: int) -> Spectrum:
        point = grid.points[at]
        return pilot.gene_spectrum(T, S, cover, grid.beta(point, "cells"), grid.beta(point, "genes"))

    # The arms of a cross are fitted against the spectrum of its centre.
    wanted = range(len(grid.points)) if grid.preferred is None else [grid.preferred]
    with single_threaded_blas(len(S)):
        spectra = list(parallel_map(spectrum, wanted))
    return replace(grid, blocks=cover, gene_spectra=spectra * (len(grid.points) // len(spectra)))
