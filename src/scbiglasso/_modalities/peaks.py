"""ATAC peaks. Each says little alone, so the components come from many more than the network holds."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, aslinearoperator, svds

from .._covariances.components import noise_edge
from .._reading.matrices.source import Matrix
from .._selection.counts import count_moments, excess_deviances
from .._selection.taking import normalised
from .records import PreparedModality

_MOST_COMPONENTS = 30
_MOST_PROJECTED = 30_000  # peaks, the most often open first
_MOST_FITTED = 20_000  # cells that the components are learned from
_FEWEST_CELLS, _LEAST_SHARE = 10, 0.005  # in which a peak must be open


def prepare_peaks(matrix: Matrix, counted: bool, batch: np.ndarray, most: int) -> PreparedModality:
    """`matrix` is CSR, and stays sparse throughout. At most `most` peaks enter the network."""
    is_open = sparse.csr_array(
        ((matrix.data > 0).astype(np.float32), matrix.indices, matrix.indptr), matrix.shape
    )
    n_open, open_in = is_open.sum(axis=1, dtype=float), is_open.sum(axis=0, dtype=float)
    usable = np.flatnonzero(open_in >= max(_FEWEST_CELLS, _LEAST_SHARE * len(batch)))
    totals = np.asarray(matrix.sum(axis=1, dtype=float)).ravel() if counted else n_open
    depth = np.maximum(totals, 1) / totals.mean()
    # Most peaks are open or shut, and a stray pile of reads would otherwise make one look variable.
    opening = np.maximum(n_open, 1) / n_open.mean()
    deviances = excess_deviances(count_moments(is_open, opening, batch), opening)
    commonest = np.sort(usable[np.argsort(-open_in[usable], kind="stable")[:_MOST_PROJECTED]])
    coordinates, noise, loadings = _components(is_open[:, commonest], batch)
    # Peaks that follow the components come first. Without any components, the deviance decides.
    order = np.lexsort((-deviances[commonest], -np.square(loadings).sum(axis=1)))
    features = np.sort(commonest[order[:most]])
    values = sparse.csr_matrix(matrix[:, features], dtype=np.float32)
    shown = normalised(values, depth, 1.0) if counted and len(features) else values
    return PreparedModality(features, values, shown, depth, coordinates, noise)


def _residuals(is_open: Matrix, batch: np.ndarray, rates: np.ndarray, scales: np.ndarray) -> LinearOperator:
    """Pearson residuals, as a sparse matrix less one product for each batch, without forming them."""
    roots = np.sqrt(np.maximum(is_open.sum(axis=1), 1), dtype=np.float32)
    scaled = sparse.csr_array(sparse.diags_array(1 / roots) @ is_open @ sparse.diags_array(scales))
    members = sparse.csr_array((roots, batch, np.arange(len(batch) + 1)), (len(batch), len(rates)))
    return aslinearoperator(scaled) - aslinearoperator(members) @ aslinearoperator(rates * scales)


def _components(is_open: Matrix, batch: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Coordinates, their noise and the peaks' loadings, by correspondence analysis, a relative of LSI."""
    n, p = is_open.shape
    wanted = min(_MOST_COMPONENTS, n - 2, p - 2)
    if wanted < 1:
        return np.zeros((n, 0)), np.zeros(0), np.zeros((p, 0))
    sums = (sparse.csr_array((np.ones(n), (batch, np.arange(n)))) @ is_open).toarray()
    rates = (sums / np.maximum(sums.sum(axis=1, keepdims=True), 1)).astype(np.float32)
    scales = np.sqrt(sums.sum() / sums.sum(axis=0)).astype(np.float32)
    # Sorting by content makes the sample, and so the result, the same in any order of the cells.
    fitted = np.argsort(is_open @ np.sin(np.arange(p) * 1e3), kind="stable")[:: -(-n // _MOST_FITTED)]
    residuals = _residuals(is_open[fitted], batch[fitted], rates, scales)
    start = np.random.default_rng(0).standard_normal(min(residuals.shape)).astype(np.float32)
    _, singular, directions = svds(residuals, wanted, v0=start, tol=1e-3, return_singular_vectors="vh")
    values, edge = singular[::-1] ** 2 / len(fitted), noise_edge(len(fitted), p)
    used = int((values > edge).sum())
    # Most of a component that barely clears the edge is noise.
    shrunk = directions[::-1][:used].T * np.sqrt(1 - edge / values[:used], dtype=np.float32)
    coordinates = _residuals(is_open, batch, rates, scales) @ shrunk if used else np.zeros((n, 0))
    return coordinates, np.linalg.norm(shrunk, axis=0) * np.sqrt(1 + p / len(fitted)), shrunk
