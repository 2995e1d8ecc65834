"""Functions of a sparse symmetric matrix, by products with it in place of an eigendecomposition.

The model's covariance is g(Z), with g(a) = Σⱼ wⱼ/(a + bⱼ). Away from its poles g is close to a polynomial
of low degree, and a polynomial of Z costs one sparse product for each degree. A matrix is given as `values`
at `pairs`: two rows of indices that list the whole diagonal first, and then entries above it.
"""

import numpy as np

from .._base.jit import kernel

_PANEL = 256  # columns worked on at once, so that they stay in the processor's cache
_NODES = 32  # of interpolation, which is also the most terms that a series can have
_COSINES = np.cos(np.outer(np.arange(_NODES), np.arange(_NODES) + 0.5) * np.pi / _NODES)

Rows = tuple[np.ndarray, np.ndarray, np.ndarray]  # CSR: starts, columns and values


@kernel
def spectral_bounds(pairs: np.ndarray, values: np.ndarray, vector: np.ndarray) -> tuple[float, float]:
    """An interval that holds every eigenvalue. `vector` is positive, and improves with each call.

    These are Gershgorin's discs after scaling by `vector`. Power steps move it towards the scaling that
    gives the best lower bound, which is exact when no off-diagonal entry is positive.
    """
    size = len(vector)
    low, high = -np.inf, np.inf
    for _ in range(6):
        radius = np.zeros(size)
        for k in range(size, len(values)):
            radius[pairs[0, k]] += abs(values[k]) * vector[pairs[1, k]]
            radius[pairs[1, k]] += abs(values[k]) * vector[pairs[0, k]]
        lowest, highest, top = np.inf, -np.inf, -np.inf
        for i in range(size):
            radius[i] /= vector[i]
            lowest, highest = min(lowest, values[i] - radius[i]), max(highest, values[i] + radius[i])
            top = max(top, values[i])
        low, high = max(low, lowest), min(high, highest)
        for i in range(size):
            vector[i] = max(vector[i] * (0.1 + (top - values[i] + radius[i]) / (top - lowest + 1e-12)), 1e-12)
    return low, max(high, low + 1e-3)


@kernel
def series(poles: np.ndarray, weights: np.ndarray, low: float, high: float, accuracy: float) -> np.ndarray:
    """Chebyshev coefficients of Σ w/(a + pole) on [low, high], up to the first that is under `accuracy`."""
    values, terms = np.zeros(_NODES), np.zeros(_NODES)
    for k in range(_NODES):
        a = (high + low + (high - low) * _COSINES[1, k]) / 2
        for j in range(len(poles)):
            values[k] += weights[j] / (a + poles[j])
    for degree in range(_NODES):
        for k in range(_NODES):
            terms[degree] += values[k] * _COSINES[degree, k] * (2 if degree else 1) / _NODES
        if degree > 2 and abs(terms[degree]) < accuracy:
            return terms[:degree]
    return terms


@kernel
def rescaled(pairs: np.ndarray, values: np.ndarray, size: int, low: float, high: float) -> Rows:
    """The matrix with [low, high] mapped to [-2, 2]. Each row is padded with zeros to a multiple of four."""
    filled, starts = np.ones(size, np.int64), np.zeros(size + 1, np.int64)
    for k in range(size, len(values)):
        filled[pairs[0, k]] += values[k] != 0
        filled[pairs[1, k]] += values[k] != 0
    for i in range(size):
        starts[i + 1], filled[i] = starts[i] + (filled[i] + 3) // 4 * 4, starts[i] + 1
    columns, data = np.zeros(starts[size], np.uint32), np.zeros(starts[size], np.float32)
    scale = 4 / (high - low)
    for i in range(size):
        columns[starts[i]], data[starts[i]] = i, scale * (values[i] - (high + low) / 2)
    for k in range(size, len(values)):
        if values[k] != 0:
            for side in range(2):
                i = pairs[side, k]
                columns[filled[i]], data[filled[i]] = pairs[1 - side, k], scale * values[k]
                filled[i] += 1
    return starts, columns, data


@kernel
def multiply_add(matrix: Rows, vectors: np.ndarray, keep: float, out: np.ndarray) -> None:
    """Replace `out` by matrix @ vectors + keep·out."""
    starts, columns, data = matrix
    for i in range(len(starts) - 1):
        own = np.float32(keep)
        for k in range(starts[i], starts[i + 1], 4):  # Four rows a pass save three quarters of the stores.
            a, b, c, d = data[k], data[k + 1], data[k + 2], data[k + 3]
            p, q, r, s = columns[k], columns[k + 1], columns[k + 2], columns[k + 3]
            for j in range(out.shape[1]):
                total = a * vectors[p, j] + b * vectors[q, j] + c * vectors[r, j] + d * vectors[s, j]
                out[i, j] = own * out[i, j] + total
            own = np.float32(1)


@kernel
def polynomial(matrix: Rows, terms: np.ndarray, out: np.ndarray) -> None:
    """Write a Chebyshev series of a `rescaled` matrix to `out`, by Clenshaw's recurrence."""
    starts, columns, data = matrix
    size = len(out)
    panels = -(-size // _PANEL)
    width = -(-size // (32 * panels)) * 32  # a whole number of vector registers
    for first in range(0, size, width):
        count = min(width, size - first)
        last, before = np.zeros((size, width), np.float32), np.zeros((size, width), np.float32)
        for j in range(count):  # The first product is with a multiple of I.
            i = first + j
            before[i, j], last[i, j] = terms[-1], terms[-2]
            for k in range(starts[i], starts[i + 1]):
                last[columns[k], j] += terms[-1] * data[k]
        for degree in range(len(terms) - 3, -1, -1):
            double = 1.0 if degree else 2.0  # The last step needs half of the product, so doubles the rest.
            multiply_add(matrix, last, -double, before)
            last, before = before, last
            for j in range(count):
                last[first + j, j] += double * terms[degree]
        for i in range(size):
            source, target = last[i], out[i, first:]
            for j in range(count):
                target[j] = source[j] / 2


@kernel
def lanczos(matrix: Rows, start: np.ndarray, steps: int) -> np.ndarray:
    """The tridiagonal matrix of Lanczos's process, with all columns of `start` taken as one vector.

    Its eigenvalues and the squares of its eigenvectors' first entries are a Gauss quadrature for the
    spectrum as those columns see it (Golub and Welsch 1969, Math. Comp. 23, 221–230).
    """
    tridiagonal = np.zeros((steps, steps))
    current, previous = start.copy(), np.zeros_like(start)
    for step in range(steps):
        length = np.sqrt(_inner_product(current, current))
        if step and length < 1e-3:  # The columns lie in an invariant subspace, up to rounding.
            return tridiagonal[:step, :step]
        if step:
            tridiagonal[step, step - 1] = tridiagonal[step - 1, step] = length
        flat, other = current.ravel(), previous.ravel()
        for k in range(len(flat)):
            flat[k] /= np.float32(length)
        multiply_add(matrix, current, -length, previous)
        tridiagonal[step, step] = along = _inner_product(current, previous)
        for k in range(len(flat)):
            other[k] -= np.float32(along) * flat[k]
        current, previous = previous, current
    return tridiagonal


@kernel
def _inner_product(first: np.ndarray, second: np.ndarray) -> float:
    a, b, total = first.ravel(), second.ravel(), 0.0
    for k in range(len(a)):
        total += a[k] * b[k]
    return total
