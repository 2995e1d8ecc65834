"""The scores of every modality side by side, so that an edge can join a protein or a peak to a gene."""

from dataclasses import replace
from itertools import combinations

import numpy as np
from scipy.special import ndtr

from .checks import dense
from .correlations import GeneCorrelations, correlate, semidefinite
from .depth import depth_trends
from .margins import fit_and_score
from .method import Method
from .null_correlations import NullCorrelations
from .observed import Modality, Observed
from .scores import normal_scores, standardise
from .scoring import score_genes, score_moments

_FDR = 0.05
_HARMLESS_Z = 2.5  # The floor of the gene penalties lies above this in all but the smallest networks.


def correlate_modalities(method: Method, observed: Observed) -> GeneCorrelations:
    is_rna, rna = observed.is_rna, score_genes(method, observed.rna())
    scores, shares = np.zeros(observed.values.shape, np.float32), np.ones(len(is_rna))
    scores[:, is_rna] = rna.values
    for each in observed.modalities:
        has = each.depth > 0
        if each.features.any() and has.sum() > 3 * len(np.unique(observed.batch_codes[has])):
            # A cell that lacks the modality gets each feature's mean, and so adds to no correlation.
            scores[np.ix_(has, each.features)] = _scores(each, observed, has) / np.sqrt(has.mean())
            shares[each.features] = has.mean()
    reliability = None
    if rna.reliability is not None:  # Other features are left as the typical gene is.
        reliability = np.full(len(is_rna), np.median(rna.reliability))
        reliability[is_rna] = rna.reliability
    moments = score_moments(scores, replace(observed, values=observed.rna().values), method.needs_counts)
    # Two features that were measured in the same few cells correlate more by chance.
    slopes = np.where(shares < 1, np.sqrt(moments.slopes**2 + 1 / shares - 1), moments.slopes)
    found = correlate(replace(moments, slopes=slopes), reliability, observed.n_screened)
    assert found.null
    for first, second in combinations([is_rna, *(each.features for each in observed.modalities)], 2):
        _clip_chance_pairs(found.matrix, found.null, first, second)
    return replace(found, matrix=semidefinite(found.matrix, moments.observations))


def _clip_chance_pairs(S: np.ndarray, null: NullCorrelations, first: np.ndarray, second: np.ndarray) -> None:
    """Test the pairs between two modalities as a family of their own, by Benjamini and Hochberg's rule.

    Otherwise the many true edges among genes would make room for chance edges between modalities.
    Correlations that do not pass are lowered, in place, to a size at which they make no edge.
    """

    def limits(z: float) -> np.ndarray:
        return np.sqrt(np.outer(null.floor(z)[first], null.floor(z)[second]))

    block = S[np.ix_(first, second)]
    sizes, harmless = np.abs(block), limits(_HARMLESS_Z)
    for z in np.arange(_HARMLESS_Z, 8, 0.1):
        passing = sizes > limits(z)
        if 2 * ndtr(-z) * block.size <= _FDR * max(passing.sum(), 1):
            break
    block = np.where(passing, block, np.clip(block, -harmless, harmless))
    S[np.ix_(first, second)], S[np.ix_(second, first)] = block, block.T


def _scores(modality: Modality, observed: Observed, has: np.ndarray) -> np.ndarray:
    values = dense(observed.values[:, modality.features][has]).astype(np.float64)
    own = Observed(values, np.unique(observed.batch_codes[has], return_inverse=True)[1], modality.depth[has])
    if modality.kind == "peaks" and modality.counted:
        scores = fit_and_score(own)[1]
    else:
        logs = np.log1p(values) - np.log(modality.depth[has, None]) if modality.counted else values
        scores = normal_scores(logs, own.batch, np.float32)
    trends = depth_trends(own, True).astype(np.float32)
    return standardise(scores - trends @ (trends.T @ scores), own.batch_codes)
