"""Stitching the blocks into one sparse Ψ, and fitting Θ against their pooled spectrum."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import eigsh

from ..._base.progress import track
from ..._base.threads import in_background, parallel_map, single_threaded_blas
from ..._covariances.forms import FactoredCovariance
from ..._solvers.spectra import Spectrum
from ..genes import fit_genes
from ..points import joined
from ..records import AxisFit, Blocks, Plan, Point, Precision, Problem
from .jobs import Rows


@dataclass(frozen=True)
class _Stitched:
    fit: AxisFit  # with the spectrum that was pooled over the blocks
    trace: float  # of ΨT
    agreement: float | None
    # No block sees a whole population, so the stitched Ψ can have lower eigenvalues than any block.
    # Adding this to its diagonal keeps Ψ ⊕ Θ positive definite.
    lift: float


def assemble(problem: Problem, plan: Plan, parts: list[list[Rows]]) -> list[Point]:
    S = problem.gene_covariance
    rows = {at: [part[k] for part in parts] for k, at in enumerate(plan.fitted("cells"))}
    spectra = {at: _pooled(rows[at]) for at in rows}

    def solve(at: int) -> AxisFit:
        beta, against = plan.beta(plan.points[at], "genes"), spectra[plan.source(at, "cells")]
        if plan.preferred in (None, at):
            return fit_genes(S, beta, against, plan.tol, plan.max_iter)
        return fit_genes(S, beta, against, plan.arm_tol, plan.max_iter, certify=False)

    def stitch(at: int) -> _Stitched:
        return _stitched(problem, plan, at, rows[at], spectra[at])

    def point(at: int) -> Point:
        psi, theta = cells[plan.source(at, "cells")], genes[plan.source(at, "genes")]
        whole = joined(plan.points[at], psi.fit, theta, (psi.trace, theta.precision.trace_with(S)))
        own = whole.precisions["cells"]
        precisions = dict(whole.precisions)
        precisions["cells"] = replace(own, diagonal=own.diagonal + psi.lift)
        return replace(whole, precisions=precisions, block_agreement=psi.agreement)

    wanted = plan.fitted("genes")[::-1]  # The densest takes longest.
    with (
        single_threaded_blas(len(S)),
        in_background(lambda: list(parallel_map(stitch, list(rows)))) as stitched,
    ):
        genes = dict(zip(track(wanted, "Gene networks"), parallel_map(solve, wanted), strict=True))
        cells = dict(zip(rows, stitched(), strict=True))
        return [point(at) for at in range(len(plan.points))]


def _pooled(parts: list[Rows]) -> Spectrum:
    return Spectrum.pooled(
        np.concatenate([part.spectrum.values for part in parts]),
        np.concatenate([part.spectrum.weights * part.n_cells for part in parts]),
    )


def _stitched(problem: Problem, plan: Plan, at: int, parts: list[Rows], spectrum: Spectrum) -> _Stitched:
    assert plan.blocks and isinstance(problem.cell_covariance, FactoredCovariance)
    factor = problem.cell_covariance.factor
    upper, diagonal, agreement = _stitch(parts, plan.blocks, len(factor))
    fit = AxisFit(
        Precision(upper, diagonal, plan.beta(plan.points[at], "cells")),
        spectrum,
        all(part.converged for part in parts),
        max(part.iterations for part in parts),
    )
    lift = max(spectrum.values.min() - _lowest_eigenvalue(upper, diagonal), 0.0)
    return _Stitched(fit, diagonal.sum() + 2 * _inner_product(upper, factor), agreement, lift)


def _stitch(parts: list[Rows], blocks: Blocks, n: int) -> tuple[sparse.csr_array, np.ndarray, float | None]:
    """Ψ above its diagonal, that diagonal, and the F1 between two blocks' verdicts on the pairs both saw."""
    rows, columns, values = (
        np.concatenate([getattr(part, name) for part in parts]) for name in ("rows", "columns", "values")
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
