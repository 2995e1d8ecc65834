"""Fitting one job's share of the blocks against fixed gene spectra."""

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
_ARM_GAP = 1e-3  # along the arm of a cross, which only shows how the network changes with β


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


def fit_blocks(covariance: FactoredCovariance, plan: Plan, index: int, *, finish: bool) -> list[Rows]:
    """A `Rows` for each point at which Ψ is fitted, or none if this job has no blocks.

    `finish` is that of `solve_block`.
    """
    assert plan.blocks and plan.gene_spectra
    blocks, chosen = plan.blocks, range(index, len(plan.blocks.cores), plan.n_jobs)
    paths = []
    for level, members in groupby(plan.fitted("cells"), lambda at: plan.points[at]["cells"]):
        path = list(members)
        gap = min(_GAP if plan.preferred in (None, *path) else _ARM_GAP, (plan.tol or 1) ** 2)
        paths.append((plan.betas["cells"][level], [plan.gene_spectra[at] for at in path], gap))
    by_point: list[list[tuple]] = [[] for _ in plan.fitted("cells")]
    with single_threaded_blas():
        for block in track(chosen, "Blocks"):
            cells, core = members_of(blocks, block), blocks.cores[block]
            T = covariance.among(cells)
            fits = chain.from_iterable(
                solve_block(T, core, own_penalties(beta, cells), spectra, gap, plan.max_iter, finish)
                for beta, spectra, gap in paths
            )
            for found, fit in zip(by_point, fits, strict=True):
                i, j = fit.precision.nonzero()
                entries = cells[i], cells[j], fit.precision[i, j]
                found.append((*entries, fit.spectrum, fit.masses, [fit.converged], [fit.n_iter]))
    n_cells = int(blocks.cores[list(chosen)].sum())
    parts = []
    for found in filter(None, by_point):
        rows, columns, values, a, masses, converged, iterations = map(
            np.concatenate, zip(*found, strict=True)
        )
        spectrum = Spectrum.pooled(a, masses)
        parts.append(
            Rows(rows, columns, values, spectrum, n_cells, bool(converged.all()), int(iterations.max()))
        )
    return parts
