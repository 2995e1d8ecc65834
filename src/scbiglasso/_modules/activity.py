"""How active each gene module is in each cell."""

from typing import Any

import numpy as np
from scipy import sparse

from .._covariances.checks import dense
from .._covariances.scores import row_tiles


def module_scores(values: Any, modules: np.ndarray) -> np.ndarray:
    """Cells × modules: the mean over a module's genes, each in standard deviations from its own mean.

    `values` is dense or CSR, and is read a few rows at a time.
    """
    (n, p), genes = values.shape, np.flatnonzero(modules >= 0)
    scores = np.zeros((n, int(modules.max()) + 1), np.float32)
    if not len(genes):
        return scores
    mean, square = sum((_sums(values[rows]) for rows in row_tiles(values.shape)), np.zeros((2, p))) / n
    spread = np.sqrt(np.maximum(square - mean**2, 0))[genes]
    shares = 1 / np.bincount(modules[genes])[modules[genes]] / np.where(spread > 0, spread, np.inf)
    weights = sparse.csr_array((shares, (genes, modules[genes])), (p, scores.shape[1]))
    centre = mean @ weights
    for rows in row_tiles(values.shape):
        scores[rows] = dense(values[rows] @ weights) - centre
    return scores


def _sums(tile: Any) -> np.ndarray:
    """Of each gene's values, and of their squares."""
    if sparse.issparse(tile):
        data, genes = tile.data.astype(float), tile.indices.astype(np.intp)
        return np.array([np.bincount(genes, power, tile.shape[1]) for power in (data, data**2)])
    tile = np.asarray(tile, dtype=float)
    return np.array([tile.sum(axis=0), np.einsum("ij,ij->j", tile, tile)])
