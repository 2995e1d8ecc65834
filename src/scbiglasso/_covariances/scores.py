"""Gene-wise scores, whose two Gram matrices are the covariances."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import DTypeLike
from scipy import sparse

from .._base.threads import parallel_map
from .checks import batch_rows, checked_values, dense

_BLOCK_VALUES = 1 << 21  # Ranking needs about six temporaries of this many doubles.
_TILE_VALUES = 1 << 19


def average_ranks(rows: np.ndarray) -> np.ndarray:
    """Ranks from 1 along each row, with ties sharing their mean rank."""
    width = rows.shape[1]
    order = np.argsort(rows, axis=1)
    ascending = np.take_along_axis(rows, order, axis=1)
    opens_run = np.ones(rows.shape, dtype=bool)
    opens_run[:, 1:] = ascending[:, 1:] != ascending[:, :-1]
    starts = np.flatnonzero(opens_run)
    lengths = np.diff(starts, append=rows.size)
    ranks = np.empty(rows.shape)
    shared = np.repeat(starts % width + (lengths + 1) / 2, lengths)
    np.put_along_axis(ranks, order, shared.reshape(rows.shape), axis=1)
    return ranks


def normal_scores(Y: Any, batch: Any = None, dtype: DTypeLike = np.float64) -> np.ndarray:
    """Each gene's Φ⁻¹(rank / (n + 1)), standardised within each batch; zero where it is constant."""
    return _standardised(Y, batch, dtype, _normal_quantiles)


def standard_scores(Y: Any, batch: Any = None, dtype: DTypeLike = np.float64) -> np.ndarray:
    """Each gene's values, standardised within each batch."""
    return _standardised(Y, batch, dtype, np.asarray)


def row_tiles(shape: tuple[int, ...]) -> list[slice]:
    """Runs of rows that are small enough for their temporaries to stay in the processor's cache."""
    step = max(1, _TILE_VALUES // shape[1])
    return [slice(start, start + step) for start in range(0, shape[0], step)]


def centre_in_batches(values: np.ndarray, batch: np.ndarray) -> np.ndarray:
    """A dense copy in which each column has a mean of 0 in each batch."""
    members = sparse.csc_array((np.ones(len(batch)), batch, np.arange(len(batch) + 1)))
    return values - ((members @ values) / np.maximum(np.bincount(batch), 1)[:, None])[batch]


def standardise(scores: np.ndarray, batch: np.ndarray) -> np.ndarray:
    centre_and_scale(scores, batch)
    return scores


def centre_and_scale(scores: np.ndarray, batch: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Centre each gene in each batch, and then scale it over all cells, in place. Returns centres and scales.

    A scale for each batch would magnify a gene in the batches that barely detect it.
    """
    sizes, tiles = np.bincount(batch), row_tiles(scores.shape)
    members = sparse.csc_array((np.ones(len(batch), scores.dtype), batch, np.arange(len(batch) + 1)))
    sums = sum((members[:, rows] @ scores[rows] for rows in tiles), np.zeros((len(sizes), scores.shape[1])))
    means, squares = (sums / np.maximum(sizes, 1)[:, None]).astype(scores.dtype), np.zeros(scores.shape[1])
    for rows in tiles:
        scores[rows] -= means[batch[rows]]
        squares += np.einsum("ij,ij->j", scores[rows], scores[rows])
    spread = np.sqrt(squares / len(scores))
    scales = np.where(spread > 1e-4, 1 / _or_one(spread), 0).astype(scores.dtype)  # Less is only rounding.
    scores *= scales
    return means, scales


def gram_matrix(scores: np.ndarray, dtype: type) -> np.ndarray:
    """scoresᵀ · scores, summed in double precision without a double-precision copy of the scores."""

    def part(start: int) -> np.ndarray:
        rows: np.ndarray = scores[start : start + 8192].astype(dtype, copy=False)
        return rows.T @ rows

    return sum(parallel_map(part, range(0, len(scores), 8192)), np.zeros((scores.shape[1],) * 2))


def unit_gram(Z: np.ndarray) -> np.ndarray:
    """Z @ Z.T scaled to a unit diagonal. A row of zeros correlates with no other."""
    return to_unit_diagonal(Z @ Z.T)


def to_unit_diagonal(gram: np.ndarray) -> np.ndarray:
    """Scale in place, keeping exact symmetry."""
    norms = _or_one(np.sqrt(gram.diagonal()))
    step = max(1, _BLOCK_VALUES // len(gram))
    for start in range(0, len(gram), step):
        gram[start : start + step] /= np.outer(norms[start : start + step], norms)
    np.fill_diagonal(gram, 1)
    return np.clip(gram, -1, 1, out=gram)


def _or_one(scale: np.ndarray) -> np.ndarray:
    return np.where(scale > 0, scale, 1)


def _normal_quantiles(genes: np.ndarray) -> np.ndarray:
    from scipy.special import ndtri

    # Mean ranks are multiples of a half, so one table of quantiles serves every gene.
    halves = 2 * (genes.shape[1] + 1)
    return ndtri(np.arange(halves) / halves)[(2 * average_ranks(genes)).astype(np.intp)]


def _standardised(
    Y: Any, batch: Any, dtype: DTypeLike, transform: Callable[[np.ndarray], np.ndarray]
) -> np.ndarray:
    values = checked_values(Y)
    n, p = values.shape
    batches = batch_rows(batch, n)
    scores = np.empty((n, p), dtype=dtype)
    step = max(1, _BLOCK_VALUES // n)
    for start in range(0, p, step):
        genes = np.array(dense(values[:, start : start + step]).T, dtype=np.float64, order="C")
        for rows in batches:
            block = transform(genes.take(rows, axis=1))
            block -= block[:, :1].copy()  # Makes a constant gene exactly zero, whatever the rounding.
            block -= block.mean(axis=1, keepdims=True)
            genes[:, rows] = block / _or_one(block.std(axis=1, keepdims=True))
        scores[:, start : start + step] = genes.T
    return scores
