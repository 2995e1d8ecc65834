"""The two methods that the paper compares with, written from their publications.

Each yields its precision matrices after every iteration, and leaves it to the caller to stop.
"""

import math
import time
from collections.abc import Iterator, Sequence
from functools import reduce

import numpy as np

from .._solvers.paper import lasso

Matrices = tuple[np.ndarray, ...]  # one for each axis


def biglasso(
    T: np.ndarray, S: np.ndarray, beta: tuple[float, float], deadline: float = math.inf
) -> Iterator[Matrices]:
    """The Bigraphical Lasso of Kalaitzis et al. (2013), which keeps W = (Ψ ⊕ Θ)⁻¹ whole.

    The start and the scale of β are those of the paper's solver. A sweep is cut short once
    `time.perf_counter()` passes `deadline`.
    """
    n, p = len(T), len(S)
    psi, theta = T.copy(), S.copy()
    (a, U), (b, V) = np.linalg.eigh(psi), np.linalg.eigh(theta)
    cell_pairs, gene_pairs = (U[:, None] * U).reshape(n * n, n), (V[:, None] * V).reshape(p * p, p)
    # Row (i, k) of this matrix is the p × p block Wᵢₖ, so its transpose holds the blocks of the other axis.
    W = cell_pairs @ (1 / np.add.outer(a, b)) @ gene_pairs.T
    while True:
        _sweep_blocks(W, psi, theta, T, beta[0], deadline)
        _sweep_blocks(W.T, theta, psi, S, beta[1], deadline)
        yield psi.copy(), theta.copy()


def _sweep_blocks(
    W: np.ndarray, psi: np.ndarray, theta: np.ndarray, T: np.ndarray, beta: float, deadline: float
) -> None:
    """Update each column of Ψ and each block column of W, in place (equations 9 and 10 of Li et al.)."""
    n, p = len(psi), len(theta)
    blocks = W.reshape(n, n, p, p)
    for i in range(n):
        if time.perf_counter() > deadline:
            return
        rest = np.delete(np.arange(n), i)
        inverse = np.linalg.inv(psi[i, i] * np.eye(p) + theta)
        A = (W @ inverse.ravel()).reshape(n, n)[np.ix_(rest, rest)] / p
        psi[rest, i] = psi[i, rest] = lasso(A, -T[rest, i], beta)
        neighbours = rest[psi[rest, i] != 0]
        column = -np.tensordot(blocks[:, neighbours], psi[neighbours, i], (1, 0)) @ inverse
        column[i] = (np.eye(p) - np.tensordot(psi[neighbours, i], column[neighbours], 1).T) @ inverse
        blocks[:, i], blocks[i] = column, column.transpose(0, 2, 1)


def teralasso(covariances: Sequence[np.ndarray], beta: Sequence[float]) -> Iterator[Matrices]:
    """TeraLasso's TG-ISTA (Greenewald et al. 2019) for any number of axes, on the objective of `admm`.

    It is proximal gradient descent in the Frobenius norm of the Kronecker sum. Each Barzilai–Borwein step
    is halved until the result is positive definite and lies under the quadratic model.
    """
    point = tuple(np.eye(len(S)) / len(covariances) for S in covariances)
    smooth = _smooth_part(covariances, point)
    assert smooth is not None
    value, slope = smooth
    step, n_entries = 0.1, math.prod(map(len, covariances))
    while True:
        trial = tuple(_shrunk(*parts, step) for parts in zip(point, slope, beta, strict=True))
        move = difference(trial, point)
        smooth = _smooth_part(covariances, trial)
        model = value + inner(slope, move) + inner(move, move) / (2 * step)
        # Without the allowance for rounding, a converged run would halve its step for ever.
        if smooth is None or smooth[0] > model + 1e-13 * (abs(value) + n_entries):
            step /= 2
            continue
        if (curvature := inner(move, difference(smooth[1], slope))) > 0:
            step = inner(move, move) / curvature
        point, (value, slope) = trial, smooth
        yield point


def difference(x: Matrices, y: Matrices) -> Matrices:
    return tuple(a - b for a, b in zip(x, y, strict=True))


def inner(x: Matrices, y: Matrices) -> float:
    """The Frobenius inner product of two Kronecker sums."""
    means = np.outer([a.diagonal().mean() for a in x], [b.diagonal().mean() for b in y])
    own = sum(np.vdot(a, b) / len(a) for a, b in zip(x, y, strict=True))
    return float(math.prod(map(len, x)) * (own + means.sum() - means.trace()))


def _smooth_part(covariances: Sequence[np.ndarray], point: Matrices) -> tuple[float, Matrices] | None:
    """The unpenalised objective and its gradient as a Kronecker sum, if the point is positive definite."""
    values, bases = zip(*map(np.linalg.eigh, point), strict=True)
    if not sum(own[0] for own in values) > 0:
        return None
    sums, axes = reduce(np.add.outer, values), range(len(point))
    objective, inverse, slopes = -np.log(sums).sum(), 1 / sums, []
    for axis, S, matrix, U in zip(axes, covariances, point, bases, strict=True):
        objective += sums.size / len(S) * np.vdot(S, matrix)
        G = S - (U * inverse.mean(axis=tuple(k for k in axes if k != axis))) @ U.T
        # Every axis's gradient holds the same mean diagonal, which the sum must count only once.
        slopes.append(G - G.diagonal().mean() * (1 - 1 / len(point)) * np.eye(len(G)))
    return objective, tuple(slopes)


def _shrunk(matrix: np.ndarray, slope: np.ndarray, beta: float, step: float) -> np.ndarray:
    moved = matrix - step * (slope + slope.T) / 2
    shrunk = moved - np.clip(moved, -step * beta, step * beta)
    np.fill_diagonal(shrunk, moved.diagonal())
    return shrunk
