"""The paper's Gaussian copula, with a negative binomial margin for each count."""

import numpy as np

from ..._base.errors import InputError
from ..._selection.counts import count_moments, size_factors
from ..checks import batch_rows
from ..estimation import estimate_both
from ..margins import fit_and_score, reliability
from ..method import Matrices, Method, Repair
from ..observed import Observed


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
    found = estimate_both(METHOD, Observed(counts, batch, factors), factored=False, align=False)
    return found.cell_covariance.whole(), found.gene_covariance, found.notes


METHOD = Method(
    name="counts",
    source="the expected latent value of each count, in a Gaussian copula with negative binomial margins",
    gene_ranking="deviance",
    scores=lambda observed, dtype: fit_and_score(observed, dtype)[1],
    matrices=_matrices,
    denoised=True,
    reliability=reliability,
)
