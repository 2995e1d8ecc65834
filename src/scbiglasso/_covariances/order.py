"""An order of the cells and genes that does not depend on the input's."""

from typing import Any

import numpy as np

from .._base.jit import kernel
from .._selection.counts import compressed_rows
from .observed import Observed
from .scores import row_tiles

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)  # 2⁶⁴ over the golden ratio, whose multiples spread evenly


def canonical_orders(values: Any, depth: np.ndarray | None = None) -> tuple[np.ndarray, np.ndarray]:
    """Sort cells and genes by hashes of their values, so that a shuffled matrix becomes the same matrix.

    Sums of integers do not depend on their order. The second round tells apart rows that hold the
    same values in different columns, and `depth` those that hold the very same.
    """
    n, p = values.shape
    rows, columns = np.ones(n, np.uint64), np.ones(p, np.uint64)
    for _ in range(2):
        new_rows = np.zeros_like(rows) if depth is None else _bits(depth).astype(np.uint64)
        new_columns = np.zeros_like(columns)
        for part in row_tiles(values.shape):
            indptr, indices, data = compressed_rows(values[part])
            _add_hashes(indptr, indices, _bits(data), rows[part], columns, new_rows[part], new_columns)
        rows, columns = _mixed(new_rows), _mixed(new_columns)
    return rows.argsort(kind="stable"), columns.argsort(kind="stable")


def canonical_orders_of(observed: Observed, of_counts: bool) -> tuple[np.ndarray, np.ndarray]:
    """The RNA alone orders the cells and its own genes, so that a modality without weight changes nothing."""
    cells, genes = canonical_orders(observed.rna().values, observed.depth if of_counts else None)
    is_rna = observed.is_rna
    return cells, np.concatenate([np.flatnonzero(is_rna)[genes], np.flatnonzero(~is_rna)])


def _bits(values: np.ndarray) -> np.ndarray:
    """Single precision hides the last bits, which do depend on the order of a normalising sum."""
    return (values.astype(np.float32) + np.float32(0)).view(np.uint32)


def _mixed(bits: np.ndarray) -> np.ndarray:
    bits *= _GOLDEN
    return bits ^ (bits >> np.uint64(32))


@kernel
def _add_hashes(
    indptr: np.ndarray,
    indices: np.ndarray,
    bits: np.ndarray,
    rows: np.ndarray,
    columns: np.ndarray,
    new_rows: np.ndarray,
    new_columns: np.ndarray,
) -> None:
    for i in range(len(rows)):
        for k in range(indptr[i], indptr[i + 1]):
            mixed = np.uint64(bits[k]) * _GOLDEN
            mixed ^= mixed >> np.uint64(32)
            new_rows[i] += mixed * columns[indices[k]]
            new_columns[indices[k]] += mixed * rows[i]
