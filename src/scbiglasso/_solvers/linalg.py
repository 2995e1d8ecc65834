"""The solver's large matrix products, all through SciPy's BLAS, for the reasons given in `lapack`."""

import numpy as np

from .._base.lapack import call


def _single(matrix: np.ndarray) -> np.ndarray:
    return np.ascontiguousarray(matrix, np.float32)


def compose(basis: np.ndarray, values: np.ndarray) -> np.ndarray:
    """The upper triangle of Σₖ valuesₖ uₖuₖᵀ, for values ≥ 0: half the work of a general product."""
    (rank, size), scaled = basis.shape, basis * np.sqrt(values).astype(basis.dtype)[:, None]
    out = np.zeros((size, size), basis.dtype)
    call("syrk", out, b"L", b"N", size, rank, 1.0, scaled, size, 0.0, out, size)
    return out


def times(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """a @ b in single precision."""
    (m, k), n, out = a.shape, b.shape[1], np.zeros((len(a), b.shape[1]), np.float32)
    call("gemm", out, b"N", b"N", n, m, k, 1.0, _single(b), n, _single(a), k, 0.0, out, n)
    return out


def times_transpose(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """a @ b.T, likewise."""
    (m, k), n, out = a.shape, len(b), np.zeros((len(a), len(b)), np.float32)
    call("gemm", out, b"T", b"N", n, m, k, 1.0, _single(b), k, _single(a), k, 0.0, out, n)
    return out


def times_symmetric(a: np.ndarray, upper: np.ndarray) -> np.ndarray:
    """a @ b, where b is symmetric and given by its upper triangle."""
    (m, n), out = a.shape, np.zeros_like(a)
    call("symm", out, b"L", b"L", n, m, 1.0, upper, n, a, n, 0.0, out, n)
    return out


def add_symmetric(upper: np.ndarray, keep: float, a: np.ndarray, b: np.ndarray) -> None:
    """Replace an upper triangle by `keep` times itself, plus aᵀb + bᵀa."""
    k, n = a.shape
    call("syr2k", upper, b"L", b"N", n, k, 1.0, a, n, b, n, float(keep), upper, n)


def mean_over(matrix: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """matrix @ weights, without using NumPy's BLAS threads."""
    return np.einsum("ij,j->i", matrix, weights)
