"""Stitching the blocks into one sparse Ψ, and fitting Θ against their pooled spectrum."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import eigsh

from ..._base.axes import AxisName
from ..._base.progress import track
from ..._base.threads import parallel_map, single_threaded_blas
from ..._covariances.forms import FactoredCovariance
from ..._solvers.spectra import Coupling, Spectrum
from ..genes import GeneFit, fit_genes
from ..records import Blocks, Plan, Point, Precision, Problem, penalties_of
from .jobs import Rows


@dataclass(frozen=True)
class _Stitched:
    upper: sparse.csr_array
    diagonal: np.ndarray
    agreement: float | None
    spectrum: Spectrum  # pooled over the blocks
    lowest: float  # the stitched matrix's own smallest eigenvalue
    trace: float  # of ΨT
    groups: list[Rows]


def assemble(problem: Problem, plan: Plan, parts: list[list[Rows]]) -> list[Point]:
    S = problem.gene_covariance

    def stitch(index: int) -> _Stitched:
        return _stitched(problem, plan, [part[index] for part in parts])

    def solve(at: int) -> GeneFit:
        against = cells[plan.source(at, "cells")].spectrum
        return fit_genes(S, plan.beta(plan.points[at], "genes"), against, plan.tol, plan.max_iter)

    with single_threaded_blas(len(S)):
        wanted = plan.fitted("cells")
        cells = dict(zip(wanted, parallel_map(stitch, range(len(wanted))), strict=True))
        wanted = plan.fitted("genes")[::-1]  # The densest takes longest.
        genes = dict(zip(track(wanted, "Gene networks"), parallel_map(solve, wanted), strict=True))
    return [
        _point(S, plan, at, cells[plan.source(at, "cells")], genes[plan.source(at, "genes")])
        for at in range(len(plan.points))
    ]


def _stitched(problem: Problem, plan: Plan, groups: list[Rows]) -> _Stitched:
    assert plan.blocks and isinstance(problem.cell_covariance, FactoredCovariance)
    factor = problem.cell_covariance.factor
    upper, diagonal, agreement = _stitch(groups, plan.blocks, len(factor))
    spectrum = Spectrum.pooled(
        np.concatenate([group.spectrum.values for group in groups]),
        np.concatenate([group.spectrum.weights * group.n_cells for group in groups]),
    )
    trace = diagonal.sum() + 2 * _inner_product(upper, factor)
    return _Stitched(upper, diagonal, agreement, spectrum, _lowest_eigenvalue(upper, diagonal), trace, groups)


def _point(S: np.ndarray, plan: Plan, at: int, psi: _Stitched, genes: GeneFit) -> Point:
    levels, cells, lowest, groups = plan.points[at], psi.spectrum, psi.lowest, psi.groups
    n, p, coupling = len(psi.diagonal), len(S), Coupling(cells)
    # A Θ that was fitted against another Ψ needs the multiple of I that suits this one.
    lift = 0.0 if plan.source(at, "genes") == at else coupling.best_shift([genes.spectrum], 1.0)
    theta, b = replace(genes.precision, diagonal=genes.precision.diagonal + lift), genes.spectrum + lift
    b_min = b.min()
    deviance = p * psi.trace + n * theta.whole().multiply(S).sum() - n * p * coupling.mean_log([b])
    # No block sees a whole population, so the stitched Ψ can dip below the blocks' own spectra.
    # Lift it back, then share the diagonal as the exact solver does.
    a_min = max(lowest, cells.values.min())
    shift = (b_min - a_min) / 2
    precisions: dict[AxisName, Precision] = {
        "cells": Precision(psi.upper, psi.diagonal + (a_min - lowest) + shift, plan.beta(levels, "cells")),
        "genes": replace(theta, diagonal=theta.diagonal - shift),
    }
    return Point(
        index=levels,
        precisions=precisions,
        cell_spectrum=cells,
        objective=float(deviance + penalties_of(precisions)),
        kkt_residual=np.nan,
        iterations=max(genes.n_iter, *(group.iterations for group in groups)),
        converged=genes.converged and all(group.converged for group in groups),
        positive_definite=bool(a_min + b_min > 0),
        block_agreement=psi.agreement,
    )


def _stitch(groups: list[Rows], blocks: Blocks, n: int) -> tuple[sparse.csr_array, np.ndarray, float | None]:
    """Ψ above its diagonal, that diagonal, and the F1 between two blocks' verdicts on the pairs both saw."""
    rows, columns, values = (
        np.concatenate([getattr(g, name) for g in groups]) for name in ("rows", "columns", "values")
    )
    estimates = sparse.csr_array((values, (rows, columns)), (n, n))
    diagonal = estimates.diagonal()
    rows, columns, values = (array[rows != columns] for array in (rows, columns, values))
    if not len(values):
        return sparse.csr_array((n, n)), diagonal, None

    block_of = np.repeat(np.arange(len(blocks.cores)), np.diff(blocks.starts))
    in_core = np.arange(len(block_of)) - blocks.starts[block_of] < blocks.cores[block_of]
    home = np.empty(n, np.int64)
    home[blocks.members[in_core]] = block_of[in_core]
    blocks_of = sparse.csr_array((np.ones(len(block_of), bool), (blocks.members, block_of)))
    seen_twice = blocks_of[rows, home[columns]]
    confirmed = estimates[columns, rows] * values > 0

    # A block lacks some of the paths that explain a correlation away, so it errs towards an edge.
    # Where two blocks saw a pair, both must find it.
    shares = np.where(seen_twice, confirmed / 2, 1)
    pairs = np.minimum(rows, columns), np.maximum(rows, columns)
    upper = sparse.csr_array((values * shares, pairs), (n, n))
    upper.eliminate_zeros()
    compared = seen_twice & (home[rows] != home[columns]) & (values < 0)
    return upper, diagonal, float(confirmed[compared].mean()) if compared.any() else None


def _lowest_eigenvalue(upper: sparse.csr_array, diagonal: np.ndarray) -> float:
    """A little below the smallest eigenvalue, by more than Lanczos's error."""
    if not upper.nnz:
        return float(diagonal.min())
    # Lanczos's tolerance is relative, so keep the eigenvalue away from zero.
    offset = diagonal.max() + 1
    matrix = upper + upper.T + sparse.diags_array(diagonal - offset)
    start = np.random.default_rng(0).random(len(diagonal))
    value = eigsh(
        matrix, 1, which="SA", v0=start, tol=1e-5, ncv=min(len(diagonal), 32), return_eigenvectors=False
    )[0]
    return float(value * (1 + 2e-5) + offset)


def _inner_product(upper: sparse.csr_array, factor: np.ndarray) -> float:
    """Σ ΨᵢⱼTᵢⱼ above the diagonal."""
    single = upper.astype(np.float32)
    chunks = (slice(start, start + 8192) for start in range(0, len(factor), 8192))
    return sum(float(((single[rows] @ factor) * factor[rows]).sum(dtype=np.float64)) for rows in chunks)
