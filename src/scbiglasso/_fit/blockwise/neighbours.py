"""Each cell's strongest correlations in a T of low rank, without visiting every pair.

This is an inverted file (Sivic and Zisserman 2003): k-means sorts the cells into lists, and each cell is
compared with the lists whose centres are nearest to it. pynndescent and faiss do such searches too, but
what they find depends on the number of cores, or on a large compiled dependency.
"""

import numpy as np
from scipy import sparse

from ..._base.jit import kernel
from ..._base.progress import track
from ..._base.threads import parallel_map
from .candidates import Candidates, offer

FEWEST_CELLS = 40_000  # With fewer, comparing every pair is as quick.
_LIST = 256  # cells in a list, on average
_PROBES = 48  # lists that each cell is compared with
_TRAINING, _ROUNDS = 32, 6  # cells for each centre, and steps of k-means
_QUERIES = 32_768  # cells in one thread's share
_TILE = 512


def search(factor: np.ndarray, at_least: int) -> Candidates:
    """No pair of a denoised T is opposite enough to pass a penalty, so none is sought."""
    n, found = len(factor), Candidates.empty(len(factor), at_least, opposite=0)
    centres = _centres(factor)
    home = _nearest(factor, centres)
    order = np.argsort(home, kind="stable").astype(np.int32)
    sizes = np.bincount(home, minlength=len(centres))
    lists = [each for each in np.split(order, np.cumsum(sizes)[:-1]) if len(each)]
    centres = centres[sizes > 0]

    def compare(start: int) -> None:
        """In the order of the lists, a share's cells look in the same few lists."""
        cells = order[start : start + _QUERIES]
        # The share's own copy of its heaps stays in cache, where rows strewn over all cells would not.
        queries, values, others = factor[cells], found.alike.values[cells], found.alike.cells[cells]
        probes = _probes(queries, centres, min(max(_PROBES, at_least // 4), len(centres)))
        for index in np.flatnonzero(np.diff(probes.indptr)):
            members, asking = lists[index], probes.indices[probes.indptr[index] : probes.indptr[index + 1]]
            theirs = np.ascontiguousarray(factor[members].T)
            for part in (asking[k : k + _TILE] for k in range(0, len(asking), _TILE)):
                _offer_rows(queries[part] @ theirs, part, members, cells, values, others)
        found.alike.values[cells], found.alike.cells[cells] = values, others

    starts = range(0, n, _QUERIES)
    list(zip(track(starts, "Finding similar cells"), parallel_map(compare, starts), strict=True))
    return found


def _centres(factor: np.ndarray) -> np.ndarray:
    """Spherical k-means. Cells come in the order of their hashes, so the first are a random sample."""
    count = max(len(factor) // _LIST, 1)
    sample, centres = factor[: _TRAINING * count], factor[:count]
    for _ in range(_ROUNDS):
        members = np.ones(len(sample), np.float32), _nearest(sample, centres), np.arange(len(sample) + 1)
        centres = sparse.csc_array(members, (count, len(sample))) @ sample
        centres /= np.maximum(np.linalg.norm(centres, axis=1, keepdims=True), 1e-30)
    return centres


def _nearest(rows: np.ndarray, centres: np.ndarray) -> np.ndarray:
    def part(start: int) -> np.ndarray:
        return (rows[start : start + _TILE] @ centres.T).argmax(axis=1)

    return np.concatenate(list(parallel_map(part, range(0, len(rows), _TILE))))


def _probes(queries: np.ndarray, centres: np.ndarray, count: int) -> sparse.csc_array:
    """Queries × lists, with an entry for each list that a query looks in."""
    n = len(queries)
    best, values = np.empty((n, count), np.int32), np.full((n, count), -np.inf, np.float32)
    rows, lists = np.arange(n, dtype=np.int32), np.arange(len(centres), dtype=np.int32)
    selves = np.full(n, -1, np.int32)
    for part in (slice(start, start + _TILE) for start in range(0, n, _TILE)):
        _offer_rows(queries[part] @ centres.T, rows[part], lists, selves, values, best)
    entries = np.ones(best.size, bool), best.ravel(), np.arange(n + 1) * count
    return sparse.csr_array(entries, (n, len(centres))).tocsc()


@kernel
def _offer_rows(
    tile: np.ndarray,
    rows: np.ndarray,
    columns: np.ndarray,
    selves: np.ndarray,
    values: np.ndarray,
    cells: np.ndarray,
) -> None:
    """Offer each of the heaps `rows` its row of the tile, less the column that `selves` gives for it."""
    for i in range(len(rows)):
        # Nearly every entry is turned away, so test 32 at a time in a loop that vectorises.
        for start in range(0, len(columns), 32):
            part, least, hits = tile[i, start : start + 32], values[rows[i], 0], 0
            for j in range(len(part)):
                hits += part[j] > least
            for j in range(len(part) if hits else 0):
                if part[j] > least and columns[start + j] != selves[rows[i]]:
                    offer(values, cells, rows[i], part[j], columns[start + j])
