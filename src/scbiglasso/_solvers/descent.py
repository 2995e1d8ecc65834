"""Proximal gradient descent for one sparse precision matrix, with no eigendecomposition.

At the usual penalties only a few pairs have |Tᵢⱼ| > βᵢⱼ, and the optimum has almost no other edges. The
descent moves only those entries, and admits others if the gradient asks for them. `chebyshev` gives the
gradient, and `low_rank` the part of it that is too steep for a polynomial.

It works in single precision and proves nothing. `one_axis` certifies its answer, and hands over to ADMM
when the problem is too dense or the descent too slow. The constants here change only the speed.
"""

import numpy as np

from .._base.jit import kernel
from .anderson import Anderson
from .chebyshev import lanczos, polynomial, rescaled, series, spectral_bounds
from .low_rank import LowestEigenpairs
from .spectra import Coupling, Spectrum

FEWEST_NODES = 64  # For fewer, an eigendecomposition costs less than the calls that would replace it.
_DENSEST = 0.1  # candidates, as a share of size², up to which sparse products are the cheaper way
_STEEPEST = 6  # the largest curvature, over the typical one, at which plain gradient steps converge quickly
_CLEARANCE = 0.1  # A series stays this share of the way from the pole to a typical eigenvalue.
_FINEST = 1e-11  # the smallest squared step that single precision can resolve
_PATIENCE = 5  # iterations within which the squared step must fall tenfold
_QUADRATURE_NODES = 10


class Descent:
    def __init__(self, covariance: np.ndarray, roots: np.ndarray, other: Spectrum) -> None:
        """`roots` holds √β of each node. The covariance has a diagonal of about 1."""
        self.covariance, self.roots, self.other = covariance, roots, other
        self.size, self.n_iter = len(covariance), 0
        self._pole = -other.values.min()
        self._centre = Coupling(other).best_shift([np.zeros(1)], 1.0)  # the best multiple of I
        self._curvature = 1.1 * self._slope(self._centre)
        self._scaling = np.ones(self.size)
        self._lowest: LowestEigenpairs | None = None
        self._interval = (0.0, 0.0)  # of the last series
        self.model = np.empty((self.size, self.size), np.float32)  # its covariance; upper triangle
        self.pairs, self.values = np.empty((2, 0), np.uint32), np.empty(0)
        nodes = np.arange(self.size, dtype=np.uint32)
        self._admit(np.hstack([[nodes, nodes], _candidates(covariance, roots)]))
        # The first step, from that multiple of I, whose model covariance is I.
        self.values = _shrink(-self._given, self._limits) / self._curvature
        self.values[: self.size] = self._centre

    def run(self, goal: float, max_iter: int) -> bool:
        """Iterate until the squared step, about the gap per node before it, is within `goal`."""
        if np.abs(self._given[: self.size] - 1).max() > 0.1:
            return False
        goal = max(goal, _FINEST)
        metric = [(slice(self.size), 1.0), (slice(self.size, None), 2**0.5)]
        while len(self.values) - self.size <= _DENSEST * self.size**2:
            point, anderson = self.values.copy(), Anderson(len(self.values), 5)
            steps = [self._squared(point[self.size :]) / 10 + goal]
            while True:
                # The gradient need only be a little more accurate than the step is long.
                moved = self._step(point, 0.02 * steps[-1] ** 0.5) if self.n_iter < max_iter else None
                if moved is None:
                    return False
                self.n_iter += 1
                self.values, move = moved, moved - point
                steps.append(self._squared(move[self.size :]) + self._squared(move[: self.size]) / 2)
                if steps[-1] <= goal:
                    break
                if len(steps) > _PATIENCE + 1 and not steps[-1] < steps[-1 - _PATIENCE] / 10:
                    return False
                anderson.step(point, move.astype(np.float32), metric)
            if not self._admit_violators(goal):
                return True
        return False

    def precision(self) -> np.ndarray:
        matrix = np.zeros((self.size, self.size))
        first, second = self.pairs
        matrix[first, second] = matrix[second, first] = self.values
        return matrix

    def dual(self) -> np.ndarray:
        """The upper triangle of a Λ within the penalty's limits, and on them wherever there is an edge."""
        limits = np.outer(self.roots, self.roots)
        dual = np.clip(self.model - self.covariance, -limits, limits)
        first, second = self.pairs[:, self.values != 0]
        dual[first, second] = (self._limits * np.sign(self.values))[self.values != 0]
        np.fill_diagonal(dual, 0)
        return dual

    def spectrum(self, core: int) -> tuple[np.ndarray, np.ndarray]:
        """A few values, with masses on the first `core` nodes, that stand for the eigenvalues."""
        low, high = self._interval
        start = np.eye(self.size, -(-core // 8) * 8, dtype=np.float32)  # whole vector registers
        start[:, core:] = 0
        values, masses = np.empty(0), np.empty(0)
        if self._lowest:
            start[:, :core] -= self._lowest.vectors @ self._lowest.vectors[:core].T
            values, masses = self._lowest.feasible, self._lowest.masses(core)
        if (rest := core - masses.sum()) > 1e-3:
            matrix = rescaled(self.pairs, self.values, self.size, low, high)
            nodes, vectors = np.linalg.eigh(lanczos(matrix, start, _QUADRATURE_NODES))
            nodes = (low + high) / 2 + (high - low) / 4 * np.maximum(nodes, -2)
            values, masses = np.append(values, nodes), np.append(masses, rest * vectors[0] ** 2)
        return values, masses

    def _slope(self, value: float) -> float:
        return float(self.other.weights @ (value + self.other.values) ** -2)

    def _squared(self, entries: np.ndarray) -> float:
        """The squared norm per node, in the curvature's units, of entries that each stand twice."""
        return 2 * self._curvature * float(np.einsum("i,i", entries, entries)) / self.size

    def _admit(self, pairs: np.ndarray) -> None:
        self.pairs = np.ascontiguousarray(np.hstack([self.pairs, pairs]))
        self.values = np.append(self.values, np.zeros(pairs.shape[1]))
        first, second = self.pairs.astype(np.intp)
        self._places = first * self.size + second
        self._given = self.covariance.take(self._places)
        self._limits = self.roots[first] * self.roots[second]
        self._limits[: self.size] = 0

    def _admit_violators(self, goal: float) -> bool:
        """Admit the other pairs whose gradient exceeds their penalty, if it does so by enough to matter."""
        if self._lowest:
            self._lowest.correct(self.model)
        gradient = self.covariance - self.model
        gradient.put(self._places, 0)
        first, second = pairs = _candidates(gradient, self.roots)
        excess = np.abs(gradient[first, second]) - self.roots[first] * self.roots[second]
        if self._squared(excess / self._curvature) <= goal / 10:
            return False
        self._admit(pairs)
        return True

    def _step(self, point: np.ndarray, accuracy: float) -> np.ndarray | None:
        low, high = spectral_bounds(self.pairs, point, self._scaling)
        floor = self._pole + _CLEARANCE * (self._centre - self._pole)
        if self._lowest:
            self._lowest.update(self.pairs, point, high)
        elif low < floor or self._slope(low) > _STEEPEST * self._curvature:
            self._track_lowest(point, min(8 * -(-self.size // 256), 64), high)
        while self._lowest and (low := self._lowest.values[-1]) < floor:
            if 8 * len(self._lowest.values) > self.size:  # Too many eigenvalues are close to the pole.
                return None
            self._track_lowest(point, 2 * len(self._lowest.values), high)
        self._interval = low, high = low, max(high, low + 1e-3)
        terms = series(self.other.values, self.other.weights, low, high, accuracy)
        polynomial(rescaled(self.pairs, point, self.size, low, high), terms, self.model)
        gradient = self._given - self.model.take(self._places)
        if self._lowest:
            return self._lowest.step(self.pairs, point, gradient, self._limits, self._curvature, terms, high)
        return _shrink(self._curvature * point - gradient, self._limits) / self._curvature

    def _track_lowest(self, point: np.ndarray, rank: int, high: float) -> None:
        self._lowest = lowest = LowestEigenpairs(self.size, rank, self.other, self._centre)
        for _ in range(3):
            lowest.update(self.pairs, point, high)
        if not self.n_iter:  # The first step knew nothing of the pole, so shorten it to stay clear.
            depths = np.maximum(self._centre - lowest.values, 1e-12) / (self._centre - self._pole)
            scale = min(1, 1 / depths[0], 0.6 / depths[-1])
            point[self.size :] *= scale
            lowest.values = self._centre + scale * (lowest.values - self._centre)


def _shrink(values: np.ndarray, limits: np.ndarray) -> np.ndarray:
    return values - np.minimum(np.maximum(values, -limits), limits)


@kernel
def _candidates(matrix: np.ndarray, roots: np.ndarray) -> np.ndarray:
    """The pairs above the diagonal whose entry exceeds their penalty."""
    size = len(roots)
    counts = np.zeros(size, np.int64)
    for i in range(size):
        row, others, count = matrix[i, i + 1 :], roots[i + 1 :], 0
        for j in range(len(others)):
            count += abs(row[j]) > roots[i] * others[j]
        counts[i] = count
    pairs, k = np.empty((2, counts.sum()), np.uint32), 0
    for i in range(size):
        if counts[i]:
            for j in range(i + 1, size):
                if abs(matrix[i, j]) > roots[i] * roots[j]:
                    pairs[0, k], pairs[1, k] = i, j
                    k += 1
    return pairs
