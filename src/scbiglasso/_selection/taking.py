"""Taking the kept cells and genes out of a matrix, and normalising them."""

import numpy as np
from scipy import sparse

from .._base.errors import InputError
from .._base.machine import memory_at_hand_mb
from .._reading.matrices.source import TILE_VALUES, Matrix, dense, tiles
from .ledger import Ledger

_DOUBLE_PRECISION_VALUES = 10_000_000
DENSE_VALUES = 50_000_000  # Past this, a sparse matrix stays sparse.


def extract(matrix: Matrix, cells: np.ndarray, genes: np.ndarray) -> Matrix:
    """The values at the sorted positions `cells` × `genes`."""
    size = len(cells) * len(genes)
    dtype = np.float64 if size <= _DOUBLE_PRECISION_VALUES else np.float32
    stays_sparse = size > DENSE_VALUES and hasattr(matrix, "format")
    needed, memory = (2 if stays_sparse else 3) * size * np.dtype(dtype).itemsize, 1e6 * memory_at_hand_mb()
    if needed > memory:
        raise InputError(
            f"{len(cells):,} cells × {len(genes):,} genes need about {needed / 1e9:,.1f} GB, and this "
            f"machine has {memory / 1e9:,.1f} GB. Set `genes` to variable or a shorter list, or lower "
            "`n_genes`."
        )
    out, parts = np.empty((0, 0) if stays_sparse else (len(cells), len(genes)), dtype), []
    for rows, columns, tile in tiles(matrix, "Taking the chosen genes"):
        down = slice(*np.searchsorted(cells, [rows.start, rows.stop]))
        across = slice(*np.searchsorted(genes, [columns.start, columns.stop]))
        part = tile[:, genes[across] - columns.start][cells[down] - rows.start]
        if stays_sparse:
            parts.append(sparse.csr_matrix(part, dtype=dtype))
        else:
            out[down, across] = dense(part)
    if not stays_sparse:
        return out
    return (sparse.hstack if matrix.format == "csc" else sparse.vstack)(parts, format="csr")


def take_informative(matrix: Matrix, ledger: Ledger) -> Matrix:
    """The stored values of what is kept, less the cells and genes that the choice leaves uninformative."""
    rows, columns = np.flatnonzero(ledger.cells), np.flatnonzero(ledger.genes)
    values = extract(matrix, rows, columns)
    while True:  # Dropping cells can leave a gene constant, and dropping that can leave a cell silent.
        silent, constant = _uninformative(values)
        if not (silent.any() or constant.any()):
            return values
        ledger.drop("silent_cells", np.isin(np.arange(len(ledger.cells)), rows[silent]))
        ledger.drop("constant_genes", np.isin(np.arange(len(ledger.genes)), columns[constant]))
        values, rows, columns = values[np.ix_(~silent, ~constant)], rows[~silent], columns[~constant]


def _uninformative(values: Matrix) -> tuple[np.ndarray, np.ndarray]:
    if not sparse.issparse(values):
        return np.logical_not(values.any(axis=1)), values.min(axis=0) == values.max(axis=0)
    values.eliminate_zeros()
    constant, first = np.ones(values.shape[1], bool), dense(values[:1])
    for start in range(0, values.shape[0], 1024):  # Nearly always, the first rows settle it.
        constant[constant] = (dense(values[start : start + 1024][:, constant]) == first[:, constant]).all(
            axis=0
        )
        if not constant.any():
            break
    return np.diff(values.indptr) == 0, constant


def normalised(values: Matrix, totals: np.ndarray, target: float) -> Matrix:
    """log(1 + x) of each cell scaled to the target. A sparse result shares its indices with `values`."""
    out = values.data.copy() if sparse.issparse(values) else values.copy()
    step = max(1, TILE_VALUES // values.shape[1])
    for start in range(0, values.shape[0], step):
        if sparse.issparse(values):
            ends = values.indptr[start : start + step + 1]
            part, depth = slice(ends[0], ends[-1]), np.repeat(totals[start : start + step], np.diff(ends))
        else:
            part, depth = slice(start, start + step), totals[start : start + step, None]
        # Dividing first gives equal fractions the very same value, so that they tie when ranked.
        out[part] = np.log1p(out[part] / depth * target)
    return (
        sparse.csr_matrix((out, values.indices, values.indptr), values.shape)
        if sparse.issparse(values)
        else out
    )
