"""The paper's Gaussian copula, with a negative binomial margin for each count."""

import numpy as np
from numpy.typing import DTypeLike

from ..._base.errors import InputError
from ..._base.threads import parallel_map
from ..._selection.counts import count_moments, size_factors
from ..checks import batch_rows, dense
from ..copula import latent_scores
from ..estimation import estimate_both
from ..method import Matrices, Method, Repair
from ..observed import Observed
from ..scores import row_tiles, standardise


def _scores(observed: Observed, dtype: DTypeLike) -> np.ndarray:
    counts, factors = observed.values, observed.depth
    assert factors is not None
    batch = np.zeros(len(factors), np.intp) if observed.batch is None else observed.batch
    moments, scores = count_moments(counts, factors, batch), np.empty(counts.shape, dtype)

    def fill(rows: slice) -> None:
        means = factors[rows, None] * moments.means[batch[rows]]
        scores[rows] = latent_scores(dense(counts[rows]), means, moments.dispersions)

    list(parallel_map(fill, row_tiles(scores.shape)))
    return standardise(scores, batch)


def _reliability(observed: Observed) -> np.ndarray:
    """The mean over cells of φμ/(1 + φμ), taken at 20 quantiles of depth."""
    assert observed.depth is not None
    moments = count_moments(observed.values, observed.depth, observed.batch)
    depths = np.quantile(observed.depth, (np.arange(20) + 0.5) / 20)
    excess = np.outer(depths, moments.dispersions * moments.overall_means)
    return (excess / (1 + excess)).mean(axis=0)


def _matrices(values: np.ndarray, labels: np.ndarray | None, _: Repair) -> Matrices:
    if len(values) > 1:
        raise InputError(
            "The count model takes one matrix of cells × genes. For replicates, use `normal_scores`."
        )
    counts, batch = values[0], np.zeros(values.shape[1], np.intp)
    totals = counts.sum(axis=1, dtype=np.float64)
    if counts.min() < 0 or not totals.all():
        raise InputError(
            "The count model needs counts: none negative, and some in every cell. Drop the empty cells, or "
            "use `normal_scores` for other values."
        )
    for code, rows in enumerate(batch_rows(labels, len(counts))):
        batch[rows] = code
    factors = size_factors(
        counts, totals, np.ones(counts.shape[1]), batch, count_moments(counts, totals, batch)
    )
    found = estimate_both(METHOD, Observed(counts, batch, factors), factored=False)
    return found.cell_covariance.whole(), found.gene_covariance, found.notes


METHOD = Method(
    name="counts",
    source="the expected latent value of each count, in a Gaussian copula with negative binomial margins",
    gene_ranking="deviance",
    scores=_scores,
    matrices=_matrices,
    denoised=True,
    reliability=_reliability,
)
