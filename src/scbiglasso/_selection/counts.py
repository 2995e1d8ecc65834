"""What a negative binomial model of counts learns from all genes: size factors, dispersions and deviances.

Gene j of cell i has the mean μᵢⱼ = sᵢ·mⱼ, with its own mⱼ in each batch, and the variance μᵢⱼ + φⱼμᵢⱼ².
Every sum here is over the non-zero counts, a tile at a time.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.special import gammaln

from .._base.jit import kernel
from .._reading.matrices.source import Matrix, tiles

_LEAST_DISPERSION = 1e-4  # Poisson, in effect
_ROUNDS = 2  # of reweighting; a third changes the size factors by less than their counting noise


@dataclass(frozen=True)
class CountMoments:
    means: np.ndarray  # batches × genes, at a size factor of 1
    overall_means: np.ndarray
    dispersions: np.ndarray
    deviances: np.ndarray  # half the Poisson deviance (Townes et al. 2019)
    detected: np.ndarray
    constant: np.ndarray


def count_moments(matrix: Matrix, factors: np.ndarray, batch: np.ndarray | None) -> CountMoments:
    """Over the cells whose size factor is positive."""
    codes = np.zeros(len(factors), np.int64) if batch is None else batch.astype(np.int64)
    depth, squares = np.bincount(codes, factors)[:, None], np.bincount(codes, factors**2)[:, None]
    by_batch, by_gene = np.zeros((len(depth), matrix.shape[1], 2)), np.zeros((matrix.shape[1], 3))
    for rows, columns, tile in tiles(matrix, "Measuring genes"):
        _add_moments(*compressed_rows(tile), columns.start, factors[rows], codes[rows], by_batch, by_gene)
    (sums, crossed), (detected, sum_squares, entropy) = by_batch.transpose(2, 0, 1), by_gene.T
    means, total = sums / np.where(depth > 0, depth, 1), sums.sum(axis=0)
    expected_squares = (means**2 * squares).sum(axis=0)
    excess = sum_squares - 2 * (means * crossed).sum(axis=0) + expected_squares - total
    return CountMoments(
        means=means,
        overall_means=total / depth.sum(),
        dispersions=np.maximum(excess / np.where(total > 0, expected_squares, 1), _LEAST_DISPERSION),
        deviances=entropy - (sums * np.log(np.where(means > 0, means, 1))).sum(axis=0),
        detected=detected,
        constant=sum_squares * np.count_nonzero(factors) <= total**2 * (1 + 1e-12),
    )


def excess_deviances(moments: CountMoments, factors: np.ndarray) -> np.ndarray:
    """Each deviance less what Poisson noise alone would give, which is more for common genes.

    Without this, genes that are merely common crowd out the markers of small populations.
    """
    means, counts = np.geomspace(1e-7, 100, 200), np.arange(1, 201)[:, None]
    chances = np.exp(counts * np.log(means) - means - gammaln(counts + 1))
    expected = (chances * counts * np.log(counts / means)).sum(axis=0)
    depths = np.quantile(factors[factors > 0], (np.arange(20) + 0.5) / 20)
    logs = np.log(np.maximum(np.outer(depths, moments.overall_means), means[0]))
    return moments.deviances / np.count_nonzero(factors) - np.interp(logs, np.log(means), expected).mean(
        axis=0
    )


def size_factors(
    matrix: Matrix, totals: np.ndarray, genes: np.ndarray, batch: np.ndarray | None, first: CountMoments
) -> np.ndarray:
    """Depths with a mean of 1, which a few huge genes cannot move; 0 where `totals` is.

    Each gene in the mask counts by 1/(1 + φⱼmⱼ), its weight in the likelihood of sᵢ. With plain totals, a
    gene such as insulin would make all others look correlated. `first` holds the moments at `totals`.
    """
    factors, kept = totals, totals > 0
    for done in range(_ROUNDS):
        moments = count_moments(matrix, factors, batch) if done else first
        weights = genes / (1 + moments.dispersions * moments.overall_means * factors[kept].mean())
        factors = np.zeros(len(totals))
        for rows, columns, tile in tiles(matrix, "Measuring depth"):
            _add_weighted(*compressed_rows(tile), weights[columns], factors[rows])
        factors *= kept / factors[kept].mean()
    return factors.astype(np.float32).astype(np.float64)  # The last digits depend on the order of the genes.


def compressed_rows(tile: Matrix) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """A tile's CSR arrays, in the one set of types that kernels are compiled for."""
    rows = sparse.csr_array(tile if sparse.issparse(tile) else np.asarray(tile, np.float64))
    return (
        rows.indptr.astype(np.int64),
        rows.indices.astype(np.int32, copy=False),
        rows.data.astype(np.float64),
    )


@kernel
def _add_moments(
    indptr: np.ndarray,
    indices: np.ndarray,
    counts: np.ndarray,
    first_gene: int,
    factors: np.ndarray,
    batch: np.ndarray,
    by_batch: np.ndarray,
    by_gene: np.ndarray,
) -> None:
    logs = np.log(np.arange(256.0))  # Nearly every count is a small whole number.
    for i in range(len(factors)):
        if factors[i] <= 0:
            continue
        log_factor = np.log(factors[i])
        for k in range(indptr[i], indptr[i + 1]):
            y, j = counts[k], first_gene + indices[k]
            if y > 0:
                by_batch[batch[i], j, 0] += y
                by_batch[batch[i], j, 1] += y * factors[i]
                by_gene[j, 0] += 1
                by_gene[j, 1] += y * y
                by_gene[j, 2] += y * ((logs[int(y)] if y < 256 and y == int(y) else np.log(y)) - log_factor)


@kernel
def _add_weighted(
    indptr: np.ndarray, indices: np.ndarray, counts: np.ndarray, weights: np.ndarray, out: np.ndarray
) -> None:
    for i in range(len(out)):
        total = 0.0
        for k in range(indptr[i], indptr[i + 1]):
            total += counts[k] * weights[indices[k]]
        out[i] += total
