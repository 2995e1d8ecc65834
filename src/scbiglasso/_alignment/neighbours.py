"""Mutual nearest neighbours by cosine, among rows of length 1."""

import numpy as np

from .._base.jit import kernel

_LIFT = 3.0  # in standard deviations of noise
_BINS = 64


def lifted(places: np.ndarray, lift: float = _LIFT) -> np.ndarray:
    """The places with one more coordinate, which is the same for all.

    Without it, cells near the centre would point in every direction by noise alone, and with one
    component every cosine would be 1 or −1.
    """
    return np.column_stack([places, np.full(len(places), lift)]).astype(np.float32)


def unit_rows(rows: np.ndarray) -> np.ndarray:
    return rows / np.maximum(np.sqrt(np.einsum("ij,ij->i", rows, rows)), 1e-30)[:, None]


def neighbours(
    first: np.ndarray, second: np.ndarray, k: int, *, mutual: bool
) -> tuple[np.ndarray, np.ndarray]:
    """The pairs in which the row of `second` is among the k or so nearest to the row of `first`.

    With `mutual`, the reverse must hold too.
    """
    cosines = first @ second.T
    found = np.flatnonzero(cosines >= _cutoffs(cosines.T, k)[:, None])
    rows, columns = np.divmod(found, len(second))
    if mutual:
        kept = cosines.ravel()[found] >= _cutoffs(cosines, k)[columns]
        rows, columns = rows[kept], columns[kept]
    step = 1 + len(rows) // (_BINS * len(first) + 1)  # Only the ties of identical cells give so many.
    return rows[::step].astype(np.int32), columns[::step].astype(np.int32)


def _cutoffs(cosines: np.ndarray, k: int) -> np.ndarray:
    """For each column, a value that its k largest entries reach, and on average two more when k is 15.

    It is the k-th largest of the maxima of some bins of rows, which is far quicker than an exact search.
    """
    maxima = cosines[:_BINS].copy(order="K")
    for start in range(_BINS, len(cosines), _BINS):
        part = cosines[start : start + _BINS]
        np.maximum(maxima[: len(part)], part, out=maxima[: len(part)])
    rank = max(len(maxima) - k, 0)
    return np.partition(maxima.T, rank, axis=1)[:, rank].copy()


@kernel
def similarities(one: np.ndarray, other: np.ndarray, first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """2a·b / (a·a + b·b) for each pair of rows: their cosine if they are equally long, and less if not."""
    found = np.empty(len(first), np.float32)
    for pair in range(len(first)):
        a, b, product, squares = one[first[pair]], other[second[pair]], np.float32(0), np.float32(0)
        for j in range(len(a)):
            product += a[j] * b[j]
            squares += a[j] * a[j] + b[j] * b[j]
        found[pair] = 2 * product / squares
    return found
