"""Cheap ADMM steps between eigendecompositions.

On real data a few eigenvectors (populations, modules) have thousands of times the curvature of the
rest, and no single ρ suits both. Near the last iterate the smooth step is linear: it scales entry
(k, l) of the eigenbasis by ρ/(ρ + Hₖₗ). Keeping that exact in the K most extreme rows, with one
constant for all others, makes a step cost O(Kn²) instead of O(n³). Fixed points are unchanged.

    Hₖₗ = meanⱼ 1/((aₖ + bⱼ)(aₗ + bⱼ)),    δX = U (G ∘ Uᵀ δ(2Z − v) U) Uᵀ,    Gₖₗ = ρ/(ρ + Hₖₗ)

H is the Hessian of the smooth part of f in the eigenbasis U. This method is not from the literature.
"""

import numpy as np

from .._base.jit import kernel
from .axis import Axis, Block
from .linalg import add_symmetric, times, times_symmetric, times_transpose
from .spectra import Response


class _BlockModel:
    def __init__(self, block: Block, rho: float, factor: np.ndarray, vectors: list[np.ndarray]) -> None:
        # A decomposition sorts by variance, so the softest eigenvectors come first and the stiffest last.
        size = len(block.nodes)
        # Rules of thumb: 2% of the rows and at least 16, and half as many soft ones. More cost more a step.
        stiff = min(size, max(16, size // 50))
        self.kept = np.r_[: min(stiff // 2, size - stiff), size - stiff : size]
        self.block, self.rho, self.vectors = block, rho, vectors
        self.basis = block.basis.astype(np.float32, copy=False)
        self.kept_basis = self.basis[self.kept]
        # The other rows share one curvature. It must be over half of their largest, or steps are unstable.
        edge = factor[max(size - stiff - 1, 0)]
        self.bulk_gain = rho / (rho + 0.6 * float(edge @ edge))
        self.gain = rho / (rho + times_transpose(factor[self.kept], factor)) - np.float32(self.bulk_gain)
        self.gain[:, self.kept] /= 2  # Both terms of the symmetric update hold these entries.
        self.diagonal = np.arange(len(self.kept)), self.kept
        self.change = np.zeros((size, size), np.float32)  # of X or of 2Z − v, in turn; upper triangle
        self.rows = self.gain

    def step(self, relax: float) -> None:
        v, residual, move = self.vectors
        _step(v, residual, move, self.block.roots, self.rho, relax, self.change)

    def project(self) -> np.ndarray:
        """Take the kept rows of the change into the eigenbasis, and return their diagonal."""
        self.rows = times_transpose(times_symmetric(self.kept_basis, self.change), self.basis)
        return self.rows[self.diagonal]

    def respond(self, eigenvalues: np.ndarray) -> None:
        """Turn the change of 2Z − v into that of X, given how X's kept eigenvalues move."""
        own = (eigenvalues - self.bulk_gain * self.rows[self.diagonal]) / 2
        self.rows *= self.gain
        self.rows[self.diagonal] = own
        rows = times(self.rows, self.basis)
        add_symmetric(self.change, self.bulk_gain, self.kept_basis, rows)


def look_ahead(
    axes: list[Axis],
    factors: list[np.ndarray],
    response: Response,
    points: list[np.ndarray],
    residuals: list[np.ndarray],
    moves: list[np.ndarray],
    *,
    steps: int,
    relax: float,
) -> None:
    """Add to the zeroed `moves` how far one true step and `steps` modelled ones take each axis's v."""
    models: list[_BlockModel] = []
    kept = []
    for axis, factor, *vectors in zip(axes, factors, points, residuals, moves, strict=True):
        own = [
            _BlockModel(b, axis.rho, factor[b.ranks], [v[b.entries] for v in vectors]) for b in axis.blocks
        ]
        kept.append(np.concatenate([model.block.ranks.start + model.kept for model in own]))
        models += own
    respond = response(kept)
    ends = np.cumsum([len(model.kept) for model in models])
    for model in models:
        model.step(relax)
    for _ in range(steps):
        eigenvalues = respond(np.concatenate([model.project() for model in models]))
        for model, end in zip(models, ends, strict=True):
            model.respond(eigenvalues[end - len(model.kept) : end])
            model.step(relax)


@kernel
def _step(
    v: np.ndarray,
    residual: np.ndarray,
    move: np.ndarray,
    roots: np.ndarray,
    rho: float,
    relax: float,
    change: np.ndarray,
) -> None:
    """One relaxed step of `move`. `change` comes in as that of X and goes out as that of 2Z − v."""
    start = 0
    for i in range(len(roots)):
        row, base, moved = v[start + 1 :], residual[start + 1 :], move[start + 1 :]
        changed, others, own = change[i, i + 1 :], roots[i + 1 :], roots[i] / rho
        for j in range(len(others)):
            limit, value, so_far = own * others[j], row[j], moved[j]
            dual = min(max(value, -limit), limit)
            primal_change = so_far - (min(max(value + so_far, -limit), limit) - dual)
            total = so_far + relax * (base[j] + changed[j] - primal_change)
            moved[j] = total
            changed[j] = total - 2 * (min(max(value + total, -limit), limit) - dual)
        move[start] += relax * (residual[start] + change[i, i] - move[start])
        change[i, i] = move[start]
        start += len(others) + 1
