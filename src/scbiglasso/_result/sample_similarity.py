"""How alike the samples are, apart from their shares of the clusters."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

FEWEST_CELLS = 5  # of a sample in a cluster, for their mean to count
_HALF_WEIGHT = 20  # cells; a mean of this many counts half as much as one of very many
_TILE_VALUES = 1 << 21


@dataclass(frozen=True)
class SampleSimilarity:
    """NaN where samples share no cluster. A sample's profile is its mean less that of all samples."""

    correlations: np.ndarray  # samples × samples, of their profiles in the clusters that both have
    # The root mean square of a sample's profile, less what its number of cells would give by chance.
    distances: np.ndarray


def sample_similarity(values: Any, samples: np.ndarray, clusters: np.ndarray) -> SampleSimilarity:
    """`values` is cells × genes, dense or CSR. Within each cluster, every gene is scaled to unit variance."""
    n_samples = int(samples.max()) + 1
    products, squares = np.zeros((2, n_samples, n_samples))
    excess, total = np.zeros((2, n_samples))
    for cluster in range(int(clusters.max()) + 1):
        cells = np.flatnonzero(clusters == cluster)
        sizes = np.bincount(samples[cells], minlength=n_samples)
        if len(present := np.flatnonzero(sizes >= FEWEST_CELLS)) < 2:
            continue
        cells, sizes = cells[sizes[samples[cells]] >= FEWEST_CELLS], sizes[present]
        means, variances = _moments(values, cells, np.searchsorted(present, samples[cells]), sizes)
        if not (varying := variances > 1e-10).any():
            continue
        weights = sizes / (sizes + _HALF_WEIGHT)
        shares = weights / weights.sum()
        profiles = (means - shares @ means)[:, varying] / np.sqrt(variances[varying] * varying.sum())
        lengths, scaled = np.square(profiles).sum(axis=1), np.sqrt(np.outer(weights, weights))
        products[np.ix_(present, present)] += scaled * (profiles @ profiles.T)
        squares[np.ix_(present, present)] += scaled * lengths[:, None]
        by_chance = (1 - 2 * shares) / sizes + np.square(shares) @ (1 / sizes)
        excess[present] += weights * (lengths - by_chance)
        total[present] += weights
    with np.errstate(invalid="ignore"):
        return SampleSimilarity(
            products / np.sqrt(squares * squares.T), np.sqrt(np.maximum(excess, 0) / total)
        )


def _moments(
    values: Any, cells: np.ndarray, codes: np.ndarray, sizes: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each sample's means, and each gene's variance within the samples."""
    sums, squares = np.zeros((len(sizes), values.shape[1])), np.zeros(values.shape[1])
    step = max(_TILE_VALUES // values.shape[1], 1)
    for part in (slice(start, start + step) for start in range(0, len(cells), step)):
        tile, n = values[cells[part]].astype(np.float64), len(cells[part])
        members = sparse.csr_array((np.ones(n), (codes[part], np.arange(n))), (len(sizes), n))
        if sparse.issparse(tile):
            sums += (members @ tile).toarray()
            squares += np.bincount(tile.indices, np.square(tile.data), len(squares))
        else:
            sums += members @ tile
            squares += np.einsum("ij,ij->j", tile, tile)
    means = sums / sizes[:, None]
    return means, (squares - (means * sums).sum(axis=0)) / (sizes.sum() - len(sizes))
