"""The solver's large matrix operations, all through SciPy's BLAS and LAPACK.

NumPy's `eigh` promotes single precision to double. NumPy also ships a BLAS of its own, and the two
libraries' idle threads fight for the cores when calls alternate between them. SciPy's Python wrappers hold
the GIL, so its Cython entry points are called instead, and fits can run side by side on threads.

The routines take matrices stored by columns. To them ours are transposed, and an upper triangle is "L".
"""

import ctypes
from collections.abc import Callable
from functools import cache

import numpy as np
from numba.extending import get_cython_function_address


@cache
def _routine(name: str, arguments: int) -> Callable[..., None]:
    module = "scipy.linalg.cython_lapack" if name.endswith("syevd") else "scipy.linalg.cython_blas"
    return ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * arguments)(get_cython_function_address(module, name))


def _call(name: str, like: np.ndarray, *arguments: bytes | int | float | np.ndarray) -> None:
    """Fortran takes everything by address. `like` sets the precision."""
    prefix, real = ("s", ctypes.c_float) if like.dtype == np.float32 else ("d", ctypes.c_double)
    addresses: list[object] = []
    for each in arguments:
        if isinstance(each, np.ndarray):
            assert each.flags.c_contiguous and each.dtype in (like.dtype, np.intc)
            addresses.append(each.ctypes.data)
        elif isinstance(each, bytes):
            addresses.append(each)
        else:
            addresses.append(ctypes.byref(real(each) if isinstance(each, float) else ctypes.c_int(each)))
    _routine(prefix + name, len(addresses))(*addresses)


def _single(matrix: np.ndarray) -> np.ndarray:
    return np.ascontiguousarray(matrix, np.float32)


def eigh_in_place(matrix: np.ndarray, vectors: bool = True) -> np.ndarray:
    """Eigenvalues from the upper triangle, which is overwritten with the eigenvectors as rows."""
    size = len(matrix)
    # LAPACK's least is 1 + 6n + 2n² with vectors. The rest is room for its blocked algorithms.
    work = np.empty(1 + 80 * size + 2 * size**2 * vectors + 5000, matrix.dtype)
    values, indices, info = (
        np.empty(size, matrix.dtype),
        np.empty(3 + 5 * size, np.intc),
        np.zeros(1, np.intc),
    )
    spaces = work, len(work), indices, len(indices)
    _call("syevd", matrix, b"V" if vectors else b"N", b"L", size, matrix, size, values, *spaces, info)
    if info[0]:
        raise np.linalg.LinAlgError("The eigendecomposition did not converge.")
    return values


def compose(basis: np.ndarray, values: np.ndarray) -> np.ndarray:
    """The upper triangle of Σₖ valuesₖ uₖuₖᵀ, for values ≥ 0: half the work of a general product."""
    (rank, size), scaled = basis.shape, basis * np.sqrt(values).astype(basis.dtype)[:, None]
    out = np.zeros((size, size), basis.dtype)
    _call("syrk", out, b"L", b"N", size, rank, 1.0, scaled, size, 0.0, out, size)
    return out


def times(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """a @ b in single precision."""
    (m, k), n, out = a.shape, b.shape[1], np.zeros((len(a), b.shape[1]), np.float32)
    _call("gemm", out, b"N", b"N", n, m, k, 1.0, _single(b), n, _single(a), k, 0.0, out, n)
    return out


def times_transpose(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """a @ b.T, likewise."""
    (m, k), n, out = a.shape, len(b), np.zeros((len(a), len(b)), np.float32)
    _call("gemm", out, b"T", b"N", n, m, k, 1.0, _single(b), k, _single(a), k, 0.0, out, n)
    return out


def times_symmetric(a: np.ndarray, upper: np.ndarray) -> np.ndarray:
    """a @ b, where b is symmetric and given by its upper triangle."""
    (m, n), out = a.shape, np.zeros_like(a)
    _call("symm", out, b"L", b"L", n, m, 1.0, upper, n, a, n, 0.0, out, n)
    return out


def add_symmetric(upper: np.ndarray, keep: float, a: np.ndarray, b: np.ndarray) -> None:
    """Replace an upper triangle by `keep` times itself, plus aᵀb + bᵀa."""
    k, n = a.shape
    _call("syr2k", upper, b"L", b"N", n, k, 1.0, a, n, b, n, float(keep), upper, n)


def mean_over(matrix: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """matrix @ weights, without using NumPy's BLAS threads."""
    return np.einsum("ij,j->i", matrix, weights)
