"""From values to standardised scores, and the sums of them that both covariances need."""

from dataclasses import dataclass

import numpy as np

from .._base.threads import parallel_map
from .depth import depth_trends
from .margins import Margins, fit_and_score
from .method import Method
from .observed import Observed
from .scores import average_ranks, gram_matrix, row_tiles


@dataclass(frozen=True)
class Scores:
    values: np.ndarray  # cells × genes, centred in each batch and with a variance of 1
    margins: Margins | None = None  # for counts
    reliability: np.ndarray | None = None  # the share of each gene's variance that is not counting noise


@dataclass(frozen=True)
class ScoreMoments:
    gram: np.ndarray  # genes × genes, summed over the cells
    trends: np.ndarray  # cells × orthonormal functions of depth
    along_trends: np.ndarray  # those functions × genes
    skewness: np.ndarray
    slopes: np.ndarray  # of a gene's squared scores, against the standardised rank of depth
    observations: int  # the cells, less the batch means and trends that were fitted

    def gram_without_depth(self) -> np.ndarray:
        return self.gram - self.along_trends.T @ self.along_trends


def score_genes(method: Method, observed: Observed) -> Scores:
    if not method.needs_counts:
        assert method.scores
        return Scores(method.scores(observed, np.float32))
    assert observed.depth is not None
    margins, values = fit_and_score(observed)
    return Scores(
        values, margins, method.reliability(margins, observed.depth) if method.reliability else None
    )


def score_moments(scores: np.ndarray, observed: Observed, of_counts: bool) -> ScoreMoments:
    n, trends = len(scores), depth_trends(observed, of_counts)
    ranks = average_ranks(np.zeros((1, n)) if observed.depth is None else observed.depth[None])[0]
    ranks = ((ranks - ranks.mean()) / max(ranks.std(), 1e-30)).astype(np.float32)

    def sums(rows: slice) -> np.ndarray:
        part, squares = scores[rows], np.square(scores[rows])
        along = trends[rows].T.astype(np.float32) @ part
        return np.vstack([np.einsum("ij,ij->j", squares, part), ranks[rows] @ squares, along])

    total = sum(parallel_map(sums, row_tiles(scores.shape)), np.zeros((2 + trends.shape[1], scores.shape[1])))
    observations = max(n - len(np.unique(observed.batch_codes)) - trends.shape[1], 1)
    return ScoreMoments(
        gram_matrix(scores, np.float32), trends, total[2:], total[0] / n, total[1] / n, observations
    )
