"""Clusters against known labels. An isolated cell counts as a cluster of its own."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from .._clusters.partitions import ISOLATED, singletons

_MOST_LABELS_WITH_MODULES = 200


def agreement(clusters: np.ndarray, codes: np.ndarray) -> tuple[float, float]:
    """The adjusted Rand index and normalised mutual information, over cells whose code is not −1.

    They match scikit-learn's, which are not used because importing `sklearn.metrics` takes over a second,
    and every export job would pay it.
    """
    known = codes >= 0
    table = sparse.csr_array((np.ones(known.sum()), (singletons(clusters)[known], codes[known])))
    counts = table.data, table.sum(axis=1), table.sum(axis=0)
    both, ours, theirs = ((sizes * (sizes - 1)).sum() for sizes in counts)
    chance = ours * theirs / max(known.sum() * (known.sum() - 1), 1)
    ari = 1.0 if both == ours == theirs else (both - chance) / ((ours + theirs) / 2 - chance)
    joint, *apart = (-(shares * np.log(shares)).sum() for shares in (c[c > 0] / known.sum() for c in counts))
    return float(ari), float(2 - 2 * joint / sum(apart)) if sum(apart) > 0 else 1.0


def top_two_share(clusters: np.ndarray, members: np.ndarray) -> float:
    """The share of `members` in the two modules that hold most of them: the paper's figure for G2M."""
    own = clusters[members]
    return float(np.sort(np.bincount(own[own != ISOLATED]))[-2:].sum() / len(own))


def score(clusters: np.ndarray, runs: np.ndarray, labels: pd.Series) -> dict[str, Any]:
    codes = labels.cat.codes.to_numpy()
    ari, nmi = agreement(clusters, codes)
    modules = {}
    for code in np.unique(codes[codes >= 0])[:_MOST_LABELS_WITH_MODULES]:
        members = np.flatnonzero(codes == code)
        low, median, high = np.quantile([top_two_share(run, members) for run in runs], [0, 0.5, 1]).tolist()
        share = top_two_share(clusters, members)
        modules[str(labels.cat.categories[code])] = {
            "share": share,
            "min": low,
            "median": median,
            "max": high,
        }
    return {
        "label": labels.name,
        "labelled_cells": int((codes >= 0).sum()),
        "ari": ari,
        "nmi": nmi,
        "top_two_modules": modules,
    }
