"""One axis in ADMM: its blocks of nodes, and the passes over them before and after each eigendecomposition.

The iterate is one vector v of packed triangles. Soft-thresholding it at β/ρ gives the sparse primal Z,
and the part that thresholding removes, times ρ, is the dual Λ:

    Λᵢⱼ = clip(ρvᵢⱼ, ±βᵢⱼ),    Z = v − Λ/ρ,    βᵢⱼ = √(βᵢβⱼ) and βᵢᵢ = 0

The blocks come from the screening rule of Mazumder and Hastie (2012, JMLR 13, 781–794). It carries over
from the graphical lasso because a block-diagonal Ψ has a block-diagonal model covariance, so that between
blocks the gradient is Tᵢⱼ, and zero is optimal if |Tᵢⱼ| ≤ βᵢⱼ.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._base.jit import kernel
from .._base.lapack import eigh_in_place
from .linalg import compose
from .objective import Penalty

# Smaller components share a block, because a call to LAPACK costs more than their arithmetic.
_SMALL_BLOCK = 32


@dataclass
class Block:
    nodes: np.ndarray
    roots: np.ndarray  # √β of each node
    entries: slice  # in the packed vectors
    ranks: slice  # in the axis's spectrum
    basis: np.ndarray  # rows are eigenvectors, after a decomposition


def screen(covariance: np.ndarray, roots: np.ndarray) -> list[np.ndarray]:
    """Blocks of nodes with |Tᵢⱼ| ≤ βᵢⱼ between them, over which the optimum is block-diagonal."""
    component = components(covariance, roots)
    sizes = np.bincount(component)
    block, last, filled = np.empty(len(sizes), np.intp), 0, 0
    for index in np.argsort(-sizes, kind="stable"):
        if filled and filled + sizes[index] > _SMALL_BLOCK:
            last, filled = last + 1, 0
        block[index] = last
        filled += sizes[index]
    return [np.flatnonzero(block[component] == index) for index in range(last + 1)]


class Axis:
    def __init__(self, covariance: np.ndarray, beta: Penalty, scale: float) -> None:
        """The problem for `covariance / scale` and `beta / scale`, so that ρ has no units."""
        self.size = len(covariance)
        roots = np.sqrt(np.broadcast_to(beta, self.size).astype(np.float64))
        self.blocks: list[Block] = []
        entries = ranks = 0
        for nodes in screen(covariance, roots):
            size, count = len(nodes), len(nodes) * (len(nodes) + 1) // 2
            spans = slice(entries, entries + count), slice(ranks, ranks + size)
            self.blocks.append(Block(nodes, roots[nodes] / np.sqrt(scale), *spans, np.empty((0, 0))))
            entries, ranks = entries + count, ranks + size
        self.covariance = self.pack(covariance) / scale
        self.mean_variance = float(covariance.diagonal().mean()) / scale
        self.rho = 1.5  # A start of the order of the curvature at unit variance; `Splitting` retunes it.

    def diagonal_entries(self) -> np.ndarray:
        """Where the diagonal is in the packed vectors."""
        places = []
        for block in self.blocks:
            rows = np.arange(len(block.nodes))
            places.append(block.entries.start + rows * (2 * len(rows) + 1 - rows) // 2)
        return np.concatenate(places)

    def pack(self, matrix: np.ndarray) -> np.ndarray:
        packed = np.empty(self.blocks[-1].entries.stop)
        for block in self.blocks:
            _gather(matrix, block.nodes, packed[block.entries])
        return packed

    def split(self, v: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The packed primal and dual that make up v."""
        primal = np.empty_like(v)
        for block in self.blocks:
            _threshold(v[block.entries], block.roots, self.rho, primal[block.entries])
        return primal, (v - primal) * self.rho

    def unpack(self, packed: np.ndarray, out: np.ndarray) -> np.ndarray:
        for block in self.blocks:
            _scatter(packed[block.entries], block.nodes, out)
        return out

    def square(self, packed: np.ndarray, block: Block, dtype: Any = np.float64) -> np.ndarray:
        size = len(block.nodes)
        out = np.empty((size, size), dtype)
        _scatter(packed[block.entries], np.arange(size), out)
        return out

    def decompose(self, v: np.ndarray, dtype: Any) -> np.ndarray:
        """Diagonalise T − ρ(2Z − v), whose eigenvalues are the slopes of the smooth step."""
        slopes = np.empty(self.size)
        for block in self.blocks:
            if block.basis.dtype != dtype or not block.basis.size:
                block.basis = np.empty((len(block.nodes),) * 2, dtype)
            _reflect(v[block.entries], self.covariance[block.entries], block.roots, self.rho, block.basis)
            slopes[block.ranks] = eigh_in_place(block.basis)
        return slopes

    def residual(self, v: np.ndarray, spectrum: np.ndarray, out: np.ndarray) -> float:
        """Write X − Z, where X has this spectrum in the last basis, and return its squared norm per node."""
        total = 0.0
        for block in self.blocks:
            values = spectrum[block.ranks]
            X = compose(block.basis, values - values.min())
            total += _subtract(X, values.min(), v[block.entries], block.roots, self.rho, out[block.entries])
        return total / self.size


@kernel
def components(covariance: np.ndarray, roots: np.ndarray) -> np.ndarray:
    """Each node's connected component in the graph of pairs with |Tᵢⱼ| > βᵢⱼ."""
    size = len(roots)
    component, stack, count = np.full(size, -1), np.empty(size, np.intp), 0
    for seed in range(size):
        if component[seed] >= 0:
            continue
        component[seed], stack[0], depth = count, seed, 1
        while depth:
            depth -= 1
            i = stack[depth]
            for j in range(size):
                if component[j] < 0 and abs(covariance[i, j]) > roots[i] * roots[j]:
                    component[j], stack[depth] = count, j
                    depth += 1
        count += 1
    return component


@kernel
def _gather(matrix: np.ndarray, nodes: np.ndarray, packed: np.ndarray) -> None:
    k = 0
    for i in range(len(nodes)):
        for j in range(i, len(nodes)):
            packed[k] = matrix[nodes[i], nodes[j]]
            k += 1


@kernel
def _scatter(packed: np.ndarray, nodes: np.ndarray, matrix: np.ndarray) -> None:
    k = 0
    for i in range(len(nodes)):
        for j in range(i, len(nodes)):
            matrix[nodes[i], nodes[j]] = matrix[nodes[j], nodes[i]] = packed[k]
            k += 1


# The kernels below walk a row at a time through views, which is the form that numba vectorises.
# A packed row starts at its diagonal entry, which has no penalty.


@kernel
def _threshold(v: np.ndarray, roots: np.ndarray, rho: float, out: np.ndarray) -> None:
    start = 0
    for i in range(len(roots)):
        row, target, others, own = v[start:], out[start:], roots[i:], roots[i] / rho
        for j in range(len(others)):
            limit = own * others[j]
            target[j] = row[j] - min(max(row[j], -limit), limit)
        target[0] = row[0]
        start += len(others)


@kernel
def _reflect(v: np.ndarray, covariance: np.ndarray, roots: np.ndarray, rho: float, out: np.ndarray) -> None:
    start = 0
    for i in range(len(roots)):
        row, given, target, others, own = v[start:], covariance[start:], out[i, i:], roots[i:], roots[i]
        for j in range(len(others)):
            limit, value = own * others[j], rho * row[j]
            target[j] = given[j] - value + 2 * min(max(value, -limit), limit)
        target[0] = given[0] - rho * row[0]
        start += len(others)


@kernel
def _subtract(
    X: np.ndarray, lift: float, v: np.ndarray, roots: np.ndarray, rho: float, out: np.ndarray
) -> float:
    start, total = 0, 0.0
    for i in range(len(roots)):
        row, smooth, target = v[start + 1 :], X[i, i + 1 :], out[start + 1 :]
        others, own = roots[i + 1 :], roots[i] / rho
        for j in range(len(others)):
            limit = own * others[j]
            gap = smooth[j] - row[j] + min(max(row[j], -limit), limit)
            target[j] = gap
            total += 2 * gap * gap
        out[start] = gap = X[i, i] + lift - v[start]
        total += gap * gap
        start += len(others) + 1
    return total
