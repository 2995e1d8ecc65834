"""The smallest eigenvalues of a sparse iterate, which `descent` must treat exactly.

A gene module or a cell population gives Z an eigenvalue close to a pole of g(a) = Σⱼ wⱼ/(a + bⱼ). No short
polynomial follows g there, and a plain gradient step would overshoot the pole. So the lowest eigenvectors U
are tracked, and a step D minimises a model whose smooth part has curvature h, except that

- within U it is exact, through F = g(Uᵀ(Z + D)U);
- between row k of U and the other eigenvectors it has the slope of g's secant, h + γₖ.

The model is minimised by primal-dual steps (Condat 2013, J. Optim. Theory Appl. 158, 460–479) with F as the
dual variable, so an iterate may cross the pole on its way.
"""

import numpy as np
from numpy.polynomial.chebyshev import chebvander

from .._base.jit import kernel
from .chebyshev import multiply_add, rescaled
from .linalg import add_symmetric
from .spectra import Coupling, Spectrum

_FILTER_DEGREE = 6  # Higher degrees lose the weaker vectors to rounding in single precision.
_STEPS = 8  # A rule of thumb: more do not save iterations of `descent`.


class LowestEigenpairs:
    def __init__(self, size: int, rank: int, other: Spectrum, centre: float) -> None:
        """`centre` is a typical eigenvalue, at which g is 1."""
        self.other, self.centre = other, centre
        self.vectors = np.random.default_rng(0).standard_normal((size, rank), np.float32)
        self.values = np.full(rank, centre)
        self.feasible = self.values  # the eigenvalues that go with F, which are always above the pole
        self._excess: np.ndarray | None = None  # F less the polynomial, in the basis `vectors`

    def update(self, pairs: np.ndarray, values: np.ndarray, high: float) -> None:
        """One step of subspace iteration, with a Chebyshev filter that damps all other eigenvalues."""
        size, cut = len(self.vectors), min(self.values[-1], high - 1e-3)
        matrix = rescaled(pairs, values, size, cut, high)
        before, last = self.vectors.copy(), np.zeros_like(self.vectors)
        multiply_add(matrix, before, 0.0, last)
        last /= 2
        for _ in range(_FILTER_DEGREE - 1):
            multiply_add(matrix, last, -1.0, before)
            before, last = last, before
        basis = np.ascontiguousarray(np.linalg.qr(last)[0])
        multiply_add(matrix, basis, 0.0, last)
        scaled, rotation = np.linalg.eigh(basis.T @ last)
        self.values = (cut + high) / 2 + (high - cut) / 4 * scaled.astype(np.float64)
        previous, self.vectors = self.vectors, basis @ rotation
        if self._excess is not None:
            overlap = self.vectors.T @ previous
            self._excess = overlap @ self._excess @ overlap.T

    def step(
        self,
        pairs: np.ndarray,
        values: np.ndarray,
        gradient: np.ndarray,
        limits: np.ndarray,
        curvature: float,
        terms: np.ndarray,
        high: float,
    ) -> np.ndarray:
        """The next iterate. `gradient` comes from the series `terms` on [self.values[-1], high] alone."""
        U, low, cut = self.vectors, self.values, self.values[-1]
        pole, coupling = -self.other.values.min(), Coupling(self.other)
        polynomial = np.diag(chebvander((2 * low - cut - high) / (high - cut), len(terms) - 1) @ terms)
        self.feasible = np.maximum(low, pole + 0.1 * (self.centre - pole))
        if self._excess is None:
            F = np.diag(coupling.variances([self.feasible], 0))
        else:
            F = polynomial + self._excess
        distance = np.maximum(self.centre - np.maximum(low, pole), 1e-3)
        gamma = np.maximum((F.diagonal() - 1) / distance - curvature, 0).astype(np.float32)
        sigma = curvature + float(gamma.max())
        lengths = _step_lengths(pairs, U, gamma, curvature, sigma)
        moved, product, inside = values.copy(), np.zeros_like(U), np.zeros_like(F)  # Z + D, DU and UᵀDU
        for _ in range(_STEPS):
            within = inside * gamma + (F - polynomial + curvature * inside) / 2
            partner = product * gamma - U @ within.astype(np.float32)
            _primal_step(pairs, values, gradient, limits, lengths, curvature, U, partner, moved, product)
            before, inside = inside, (U.T @ product).astype(np.float64)
            slopes, rotation = np.linalg.eigh(F - sigma * (np.diag(low) + 2 * inside - before))
            start = [np.sort(self.feasible)[::-1]]
            self.feasible = (coupling.minimise([slopes], [sigma], start, 1e-3) or start)[0]
            F = (rotation * (slopes + sigma * self.feasible)) @ rotation.T
        self._excess, self._rotation = F - polynomial, rotation
        return moved

    def correct(self, model: np.ndarray) -> None:
        """Add what the polynomial misses to the upper triangle of the model's covariance."""
        assert self._excess is not None
        rows = np.ascontiguousarray(self.vectors.T)
        add_symmetric(model, 1.0, rows, (self._excess / 2).astype(np.float32) @ rows)

    def masses(self, core: int) -> np.ndarray:
        """The squared length on the first `core` nodes of the eigenvector of each `feasible` value."""
        return ((self.vectors[:core] @ self._rotation) ** 2).sum(axis=0)


@kernel
def _step_lengths(
    pairs: np.ndarray, U: np.ndarray, gamma: np.ndarray, curvature: float, sigma: float
) -> np.ndarray:
    """A step length for each entry: an entry is only as stiff as U is large around its two nodes."""
    size, rank = U.shape
    own, around = np.zeros((size, 2)), np.zeros((size, 2))
    largest = 0.0
    for i in range(size):
        for k in range(rank):
            own[i, 0] += gamma[k] * U[i, k] ** 2
            own[i, 1] += U[i, k] ** 2
            largest = max(largest, gamma[k])
    for e in range(pairs.shape[1]):
        for side in range(1 if e < size else 2):
            for k in range(2):
                around[pairs[side, e], k] += own[pairs[1 - side, e], k]
    for i in range(size):
        own[i, 0] = min(around[i, 0], largest) + sigma * min(around[i, 1], 1.0) / 2
    lengths = np.empty(pairs.shape[1])
    for e in range(len(lengths)):
        lengths[e] = 1 / (0.7 * curvature + (own[pairs[0, e], 0] + own[pairs[1, e], 0]) / 2)
    return lengths


@kernel
def _primal_step(
    pairs: np.ndarray,
    values: np.ndarray,
    gradient: np.ndarray,
    limits: np.ndarray,
    lengths: np.ndarray,
    curvature: float,
    U: np.ndarray,
    partner: np.ndarray,
    moved: np.ndarray,
    product: np.ndarray,
) -> None:
    """A proximal step of `moved`, whose low-rank gradient is U·partnerᵀ + partner·Uᵀ. Also writes DU."""
    size, rank = U.shape
    product.fill(0)
    for e in range(len(values)):
        i, j, total = pairs[0, e], pairs[1, e], np.float32(0)
        for k in range(rank):
            total += U[i, k] * partner[j, k] + U[j, k] * partner[i, k]
        target = moved[e] - lengths[e] * (gradient[e] + curvature * (moved[e] - values[e]) + total)
        limit = lengths[e] * limits[e]
        moved[e] = target - min(max(target, -limit), limit)
        change = np.float32((moved[e] - values[e]) / (2 if e < size else 1))
        if change != 0:
            for k in range(rank):
                product[i, k] += change * U[j, k]
            for k in range(rank):
                product[j, k] += change * U[i, k]
