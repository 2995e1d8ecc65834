"""The correlations of two groups' genes, measured with the same counting noise.

Noise weakens a correlation more where a gene has fewer counts. Keeping each molecule with some chance
gives just the counts that a lower mean or depth would have given. So each gene is thinned, cell by cell,
to the lower of its expected counts in the two groups. Groups that differ only in level or depth then agree.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from .._covariances.copula import latent_scores
from .._covariances.depth import depth_trends
from .._covariances.observed import Observed
from .._covariances.scores import average_ranks, standardise

_QUANTILES = np.linspace(0, 1, 101)  # at which depths are compared
_DRAWN_CELLS, _MOST_DRAWS = 2000, 4  # Small samples are thinned several times, to average out its randomness.
_LARGEST = 0.99  # correlation, so that Fisher's z stays finite


@dataclass(frozen=True)
class Exposure:
    """What decides a sample's counting noise."""

    means: np.ndarray  # each gene's count in an average cell
    depths: np.ndarray  # quantiles of the cells' relative depths

    @classmethod
    def of(cls, counts: np.ndarray, depth: np.ndarray) -> Self:
        return cls(counts.mean(axis=0), np.quantile(depth, _QUANTILES, method="hazen"))


class Correlations(NamedTuple):
    """Along each edge, in one sample or stacked for several."""

    matched: np.ndarray  # Fisher's z, after thinning
    whole: np.ndarray  # before it
    retained: np.ndarray  # the share of the sampling error of `whole` that is still in `matched`


def counterparts(ours: Sequence[Exposure], theirs: Sequence[Exposure]) -> list[Exposure]:
    """For unpaired samples: the means that stand as high among theirs as each sample's do among ours."""
    ranks = np.array([each.means for each in ours]).argsort(axis=0, kind="stable").argsort(axis=0)
    shares = (np.arange(len(ours)) + 0.5) / len(ours)
    means = np.quantile([each.means for each in theirs], shares, axis=0, method="hazen")
    depths = np.mean([each.depths for each in theirs], axis=0)
    return [Exposure(row, depths) for row in np.take_along_axis(means, ranks, axis=0)]


def matched_correlations(
    sample: Observed, is_rna: np.ndarray, other: Exposure, edges: np.ndarray, rng: np.random.Generator
) -> Correlations:
    """Along 2 × m `edges`, for counts that are thinned wherever `other` expects fewer.

    The features of other modalities, where `is_rna` is False, do not follow the RNA's depth.
    """
    counts, depth = sample.values, sample.depth
    assert depth is not None
    n = len(depth)
    their_depth = np.interp((average_ranks(depth[None])[0] - 0.5) / n, _QUANTILES, other.depths)
    own = np.where(is_rna, depth[:, None], 1) * counts.mean(axis=0)
    expected = np.minimum(own, np.where(is_rna, their_depth[:, None], 1) * other.means)
    seen = np.nonzero(counts)
    molecules, chances = counts[seen], expected[seen] / own[seen]
    batch = np.zeros(n, np.intp) if sample.batch is None else np.unique(sample.batch, return_inverse=True)[1]
    trends = depth_trends(Observed(counts, batch, depth), True)

    def units(values: np.ndarray, means: np.ndarray) -> np.ndarray:
        scores = _scores(values, means, batch)
        scores -= trends @ (trends.T @ scores)
        norms = np.linalg.norm(scores, axis=0)
        return (scores / np.where(norms > 1e-2, norms, np.inf)).astype(np.float32)

    whole, matched, retained = units(counts, own), [], []
    for _ in range(int(np.clip(_DRAWN_CELLS // n, 1, _MOST_DRAWS))):
        thinned = np.zeros(counts.shape)
        thinned[seen] = rng.binomial((molecules + rng.random(len(molecules))).astype(np.int64), chances)
        scores = units(thinned, expected)
        matched.append((scores.T @ scores)[*edges])
        retained.append(np.einsum("ij,ij->j", scores, whole)[edges].prod(axis=0))
    z = np.arctanh(np.clip(np.mean(matched, axis=0, dtype=float), -_LARGEST, _LARGEST))
    return Correlations(z, (whole.T @ whole)[*edges], np.mean(retained, axis=0))


def _scores(counts: np.ndarray, expected: np.ndarray, batch: np.ndarray) -> np.ndarray:
    """The count model's, with this sample's own means and dispersions."""
    means = np.empty(counts.shape)
    for rows in (batch == code for code in range(batch.max() + 1)):
        means[rows] = expected[rows] * (counts[rows].sum(axis=0) / (expected[rows].sum(axis=0) + 1e-30))
    excess = ((counts - means) ** 2 - means).sum(axis=0) / ((means**2).sum(axis=0) + 1e-30)
    return standardise(latent_scores(counts, means, np.maximum(excess, 1e-4)), batch)
