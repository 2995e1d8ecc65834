"""Fitting groups of blocks against fixed gene spectra."""

from dataclasses import dataclass
from itertools import chain, groupby

import numpy as np

from ..._base.progress import track
from ..._base.threads import single_threaded_blas
from ..._covariances.forms import FactoredCovariance
from ..._solvers.objective import Penalty
from ..._solvers.one_axis import solve_block
from ..._solvers.spectra import Spectrum
from ..records import Blocks, Plan

# Per node. Looser than the exact fit's, as a block's error lies in the cells that it leaves out.
_GAP = 1e-4


@dataclass(frozen=True)
class Rows:
    """The non-zero entries in the core rows of Ψ at one β pair, and the cores' share of its spectrum."""

    rows: np.ndarray
    columns: np.ndarray
    values: np.ndarray
    spectrum: Spectrum
    n_cells: int
    converged: bool
    iterations: int


def members_of(blocks: Blocks, index: int) -> np.ndarray:
    return blocks.members[blocks.starts[index] : blocks.starts[index + 1]]


def own_penalties(beta: Penalty, cells: np.ndarray) -> Penalty:
    return beta[cells] if isinstance(beta, np.ndarray) else beta


def fit_blocks(covariance: FactoredCovariance, plan: Plan, index: int, *, denoised: bool) -> list[Rows]:
    """A `Rows` for each point at which Ψ is fitted, or none if this job has no blocks."""
    assert plan.blocks and plan.gene_spectra
    blocks, gap = plan.blocks, min(_GAP, (plan.tol or 1) ** 2)
    chosen = range(index, len(blocks.cores), plan.n_jobs)
    by_level = groupby(plan.fitted("cells"), lambda at: plan.points[at]["cells"])
    paths = [(plan.betas["cells"][level], [plan.gene_spectra[at] for at in path]) for level, path in by_level]
    levels: list[list[tuple]] = [[] for _ in plan.fitted("cells")]
    with single_threaded_blas():
        for block in track(chosen, "Blocks"):
            cells = members_of(blocks, block)
            T = covariance.among(cells)
            fits = chain.from_iterable(
                solve_block(
                    T, blocks.cores[block], own_penalties(beta, cells), spectra, gap, plan.max_iter, denoised
                )
                for beta, spectra in paths
            )
            for level, fit in zip(levels, fits, strict=True):
                i, j = fit.precision.nonzero()
                entries = cells[i], cells[j], fit.precision[i, j]
                level.append((*entries, fit.spectrum, fit.masses, [fit.converged], [fit.n_iter]))
    n_cells = int(blocks.cores[list(chosen)].sum())
    parts = []
    for level in filter(None, levels):
        rows, columns, values, a, masses, converged, iterations = map(
            np.concatenate, zip(*level, strict=True)
        )
        spectrum = Spectrum.pooled(a, masses)
        parts.append(
            Rows(rows, columns, values, spectrum, n_cells, bool(converged.all()), int(iterations.max()))
        )
    return parts
