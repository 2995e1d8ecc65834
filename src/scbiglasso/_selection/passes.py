"""The passes over a matrix, each of which holds one tile of it at a time."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from .._reading.matrices.source import Matrix, mapped, tiles

_LARGEST_EXPONENT = 100  # keeps squares finite, should unlogged values be declared as logged


@dataclass(frozen=True)
class Cells:
    total: np.ndarray  # on a linear scale
    mitochondrial: np.ndarray
    detected: np.ndarray


@dataclass(frozen=True)
class Genes:
    detected: np.ndarray
    constant: np.ndarray  # as stored
    mean: np.ndarray  # of depth-normalised values, on a linear scale
    variance: np.ndarray
    skewness: np.ndarray  # only for scaled values


def _linear(tile: Matrix, kind: str, log_base: float) -> Matrix:
    if kind == "logged":
        return mapped(
            tile,
            lambda values: np.expm1(
                np.minimum(values * math.log(log_base), _LARGEST_EXPONENT), dtype=np.float64
            ),
        )
    return mapped(tile, lambda values: values.astype(np.float64))


def _marks(tile: Matrix) -> Matrix:
    return mapped(tile, lambda values: (values > 0).astype(np.float64))


def measure_cells(
    matrix: Matrix, kind: str, genes: np.ndarray, mitochondrial: np.ndarray, log_base: float = math.e
) -> Cells:
    """Sums over the genes in the mask `genes`."""
    total, mito, detected = np.zeros((3, matrix.shape[0]))
    weights, mito_weights = genes.astype(np.float64), (genes & mitochondrial).astype(np.float64)
    for rows, columns, tile in tiles(matrix, "Measuring cells"):
        values = _linear(tile, kind, log_base)
        total[rows] += values @ weights[columns]
        mito[rows] += values @ mito_weights[columns]
        detected[rows] += _marks(tile) @ weights[columns]
    return Cells(total, mito, detected)


def measure_genes(
    matrix: Matrix, kind: str, cells: np.ndarray, factors: np.ndarray, log_base: float = math.e
) -> Genes:
    """Moments over the cells in the mask `cells`, after multiplying each cell by its factor."""
    n_cells, n_genes = int(cells.sum()), matrix.shape[1]
    detected, sums, squares, cubes = np.zeros((4, n_genes))
    low, high = np.full(n_genes, np.inf), np.full(n_genes, -np.inf)
    for rows, columns, whole_tile in tiles(matrix, "Measuring genes"):
        if not (kept := cells[rows]).any():
            continue
        tile = whole_tile if kept.all() else whole_tile[kept]
        values, scale = _linear(tile, kind, log_base), factors[rows][kept]
        detected[columns] += np.ones(len(scale)) @ _marks(tile)
        sums[columns] += scale @ values
        squares[columns] += scale**2 @ mapped(values, np.square)
        if kind == "scaled":
            cubes[columns] += scale**3 @ mapped(values, lambda x: x * x * x)
        tile_low, tile_high = _range(values)
        low[columns], high[columns] = np.minimum(low[columns], tile_low), np.maximum(high[columns], tile_high)
    mean = sums / n_cells
    spread = np.maximum(squares / n_cells - mean**2, 0)
    third = cubes / n_cells - 3 * mean * spread - mean**3
    skewness = np.divide(third, spread**1.5, out=np.zeros(n_genes), where=(spread > 0) & (kind == "scaled"))
    return Genes(detected, low == high, mean, spread * n_cells / (n_cells - 1), skewness)


def measure_logs(
    matrix: Matrix, kind: str, cells: np.ndarray, factors: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each gene's mean and variance on the log scale, over the cells in the mask."""
    sums, squares = np.zeros((2, matrix.shape[1]))
    for rows, columns, tile in tiles(matrix, "Measuring genes"):
        logs = mapped(tile, lambda values: values.astype(np.float64))
        if kind != "logged":
            logs = mapped(sparse.diags_array(factors[rows]) @ logs, np.log1p)
        sums[columns] += cells[rows].astype(np.float64) @ logs
        squares[columns] += cells[rows].astype(np.float64) @ mapped(logs, np.square)
    mean = sums / cells.sum()
    return mean, np.maximum(squares / cells.sum() - mean**2, 0)


def _range(tile: Matrix) -> tuple[np.ndarray, np.ndarray]:
    """Each column's least and greatest value. SciPy's own would first transpose a CSR tile, twice."""
    if not sparse.issparse(tile):
        return tile.min(axis=0), tile.max(axis=0)
    n_rows, n_columns = tile.shape
    columns = tile.indices if tile.format == "csr" else np.repeat(np.arange(n_columns), np.diff(tile.indptr))
    full = np.bincount(columns, minlength=n_columns) == n_rows
    low, high = np.where(full, np.inf, 0.0), np.where(full, -np.inf, 0.0)
    np.minimum.at(low, columns, tile.data)
    np.maximum.at(high, columns, tile.data)
    return low, high
