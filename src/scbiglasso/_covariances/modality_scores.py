"""The scores of every modality side by side, so that an edge can join a protein or a peak to a gene."""

from dataclasses import replace

import numpy as np

from .checks import dense
from .correlations import GeneCorrelations, correlate
from .depth import depth_trends
from .margins import fit_and_score
from .method import Method
from .observed import Modality, Observed
from .scores import normal_scores, standardise
from .scoring import score_genes, score_moments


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
    return correlate(replace(moments, slopes=slopes), reliability)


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
