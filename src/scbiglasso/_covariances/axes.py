"""`axis_covariances`: one covariance for each axis of an array."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .._base.errors import InputError, suggest
from .._base.progress import log
from .checks import checked_values, dense
from .repair import repaired
from .scores import average_ranks, normal_scores, unit_gram
from .tau import tau_b


def _spearman(rows: np.ndarray) -> np.ndarray:
    return 2 * np.sin(np.pi / 6 * unit_gram(average_ranks(rows) - (rows.shape[1] + 1) / 2))


# Each takes a row for every index of one axis, with all the other axes laid end to end.
_METHODS: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "normal_scores": unit_gram,
    "gaussian": lambda rows: rows @ rows.T / rows.shape[1],
    "spearman": _spearman,
    "kendall": lambda rows: np.sin(np.pi / 2 * tau_b(rows)),
}


def axis_covariances(array: Any, method: str = "normal_scores") -> tuple[np.ndarray, ...]:
    """Estimate one covariance for each axis of an array, ready for `solve_axes`.

    With two axes the result is that of `covariances`.

    Parameters
    ----------
    array
        Values with two or more axes and the genes last, such as samples × cell types × genes.
        Normalise them for depth first. None may be missing.
    method
        ``"normal_scores"`` ranks each gene over all the other axes, maps the ranks to normal quantiles,
        and scales each axis's matrix to a unit diagonal.
        ``"gaussian"`` is the mean product of two slices of the array, whose mean it takes to be zero.
        ``"spearman"`` and ``"kendall"`` are rank correlations between slices, as in `covariances`.

    Returns
    -------
    A square float64 matrix for each axis, in order. All have the same mean diagonal.
    """
    if not isinstance(method, str) or method not in _METHODS:
        raise InputError(f"`axis_covariances` has no method {method!r}. {suggest(method, _METHODS)}")
    values = _checked(array)
    if method == "normal_scores":
        values = normal_scores(values.reshape(-1, values.shape[-1])).reshape(values.shape)
    return tuple(_covariance(values, axis, method) for axis in range(values.ndim))


def _checked(array: Any) -> np.ndarray:
    try:
        values = np.asanyarray(dense(array))
    except ValueError:
        raise InputError(
            "The slices of the array differ in size. Give a value for every combination of the axes, such "
            "as every cell type in every sample."
        ) from None
    if values.ndim < 2 or min(values.shape) < 2:
        raise InputError(
            f"The data ({type(array).__name__}) have shape {values.shape} as an array. Give a NumPy array "
            "with two or more axes, each of length 2 or more, such as samples × cell types × genes."
        )
    if np.ma.is_masked(values) or (values.dtype.kind == "f" and np.isnan(values.min())):
        raise InputError(
            "The array holds missing values (NaN). Every combination of the axes needs a value, so drop the "
            "samples or cell types that lack one."
        )
    flat = np.asarray(values).reshape(-1, values.shape[-1])
    return checked_values(flat).astype(np.float64, copy=False).reshape(values.shape)


def _covariance(values: np.ndarray, axis: int, method: str) -> np.ndarray:
    rows = np.ascontiguousarray(np.moveaxis(values, axis, 0)).reshape(values.shape[axis], -1)
    by_ranks = method in ("spearman", "kendall")
    flat = np.flatnonzero(np.ptp(rows, axis=1) == 0 if by_ranks else ~rows.any(axis=1))
    if method == "gaussian" and flat.size:
        raise InputError(
            f"Index {flat[0]} of axis {axis} (counting from 0) is zero throughout, so its Gaussian precision "
            f"would be infinite. Remove it, and any like it ({flat.size} in all)."
        )
    if flat.size == len(rows):
        raise InputError(
            f"No slice of axis {axis} varies, so there is nothing to correlate. Check the array."
        )
    if flat.size:
        log.warning(f"{flat.size} of {len(rows)} slices of axis {axis} do not vary, and get no edges.")
    matrix = _METHODS[method](rows)
    if by_ranks:
        np.fill_diagonal(matrix, 1)
        return repaired(matrix, rescale=True)[0]
    return matrix
