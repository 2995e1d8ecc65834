"""The count model's margins: a negative binomial for each gene, from which any cells can be scored."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import DTypeLike

from .._base.threads import parallel_map
from .._selection.counts import count_moments
from .checks import dense
from .copula import latent_scores
from .observed import Observed
from .scores import centre_and_scale, row_tiles


@dataclass(frozen=True)
class Margins:
    """A score is (the count's expected latent value − its batch's centre) × its gene's scale."""

    means: np.ndarray  # batches × genes, at a size factor of 1
    overall_means: np.ndarray
    dispersions: np.ndarray
    centres: np.ndarray  # batches × genes
    scales: np.ndarray


def fit_margins(observed: Observed) -> Margins:
    """Means and dispersions. The scores that they give are not yet centred or scaled."""
    assert observed.depth is not None
    found = count_moments(observed.values, observed.depth, observed.batch)
    centres, scales = np.zeros_like(found.means), np.ones_like(found.dispersions)
    return Margins(found.means, found.overall_means, found.dispersions, centres, scales)


def score_counts(margins: Margins, observed: Observed, dtype: DTypeLike = np.float32) -> np.ndarray:
    """Cells × genes, for any cells of the batches and genes that the margins were fitted to."""
    counts, factors, batch = observed.values, observed.depth, observed.batch_codes
    assert factors is not None
    scores, standardised = np.empty(counts.shape, dtype), margins.centres.any()

    def fill(rows: slice) -> None:
        means = factors[rows, None] * margins.means[batch[rows]]
        latent = latent_scores(dense(counts[rows]), means, margins.dispersions)
        scores[rows] = (latent - margins.centres[batch[rows]]) * margins.scales if standardised else latent

    list(parallel_map(fill, row_tiles(scores.shape)))
    return scores


def fit_and_score(observed: Observed, dtype: DTypeLike = np.float32) -> tuple[Margins, np.ndarray]:
    """Margins whose scores have a mean of 0 in each batch and a variance of 1, and those scores."""
    margins = fit_margins(observed)
    scores = score_counts(margins, observed, dtype)
    centres, scales = centre_and_scale(scores, observed.batch_codes)
    return replace(margins, centres=centres, scales=scales), scores


def reliability(margins: Margins, size_factors: np.ndarray) -> np.ndarray:
    """The share of each gene's variance that is not counting noise: φμ/(1 + φμ), averaged over depths."""
    depths = np.quantile(size_factors, (np.arange(20) + 0.5) / 20)
    excess = np.outer(depths, margins.dispersions * margins.overall_means)
    return (excess / (1 + excess)).mean(axis=0)
