"""SciPy's BLAS and LAPACK, called so that threads can run them side by side.

NumPy's `eigh` promotes single precision to double. NumPy also ships a BLAS of its own, and the two
libraries' idle threads fight for the cores when calls alternate between them. SciPy's Python wrappers hold
the GIL, so its Cython entry points are called instead.

The routines take matrices stored by columns. To them ours are transposed, and an upper triangle is "L".
"""

import ctypes
from collections.abc import Callable
from functools import cache

import numpy as np
from numba.extending import get_cython_function_address


@cache
def _routine(name: str, arguments: int) -> Callable[..., None]:
    module = "scipy.linalg.cython_lapack" if "syev" in name else "scipy.linalg.cython_blas"
    return ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * arguments)(get_cython_function_address(module, name))


def call(name: str, like: np.ndarray, *arguments: bytes | int | float | np.ndarray) -> None:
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
    call("syevd", matrix, b"V" if vectors else b"N", b"L", size, matrix, size, values, *spaces, info)
    if info[0]:
        raise np.linalg.LinAlgError("The eigendecomposition did not converge.")
    return values


def highest_eigenpairs(matrix: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """In rising order, with the eigenvectors as columns."""
    return _some_eigenpairs(matrix, b"I", 0.0, 0.0, max(len(matrix) - count, 0) + 1, len(matrix))


def negative_eigenpairs(matrix: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return _some_eigenpairs(matrix, b"V", -np.inf, 0.0, 1, len(matrix))


def _some_eigenpairs(
    matrix: np.ndarray, chosen_by: bytes, low: float, high: float, first: int, last: int
) -> tuple[np.ndarray, np.ndarray]:
    """Those with values from `low` to `high`, or those from `first` to `last`, counted from 1."""
    size, copy = len(matrix), np.array(matrix, np.float64, order="C")
    values, vectors = np.empty(size), np.empty((last - first + 1, size))
    found, info = np.zeros((2, 1), np.intc)
    work, indices, support = np.empty(80 * size), np.empty(10 * size, np.intc), np.empty(2 * size, np.intc)
    wanted, results = (low, high, first, last, 0.0), (found, values, vectors, size, support)
    spaces = work, len(work), indices, len(indices)
    call("syevr", copy, b"V", chosen_by, b"L", size, copy, size, *wanted, *results, *spaces, info)
    if info[0]:
        raise np.linalg.LinAlgError("The eigendecomposition did not converge.")
    return values[: found[0]], vectors[: found[0]].T
