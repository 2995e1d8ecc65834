"""How much of an edge's change comes from its programme varying more between the cells of one group.

A programme that varies more stands further above the noise, so all its correlations rise although no gene
has changed partners. Its genes' own variances then rise as much as their covariances do. When genes change
partners, their covariances move and their variances need not.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd

# The change in the genes' variances, as a share of that in their covariances. Spread gives 1 or more.
_NOT_SPREAD, _SPREAD = 0.4, 0.7
_LARGEST_RATIO = 16  # of covariances. Past this, the programme is as good as absent from one group.


class CountSums(NamedTuple):
    """One sample's sums of squares and products, beyond counting noise, and what they are relative to."""

    squares: np.ndarray  # of each gene
    squared_means: np.ndarray
    products: np.ndarray  # along each edge
    multiplied_means: np.ndarray


class LogMoments(NamedTuple):
    """Of the genes' log expression in one group. They depend on neither its level nor the depth."""

    variances: np.ndarray
    covariances: np.ndarray  # along each edge


def count_sums(counts: np.ndarray, depth: np.ndarray, edges: np.ndarray) -> CountSums:
    total = depth.sum()
    means = counts.sum(axis=0) / total
    residuals = ((counts - np.outer(depth, means)) / np.sqrt(depth)[:, None]).astype(np.float32)
    gram = residuals.T @ residuals
    squares = gram.diagonal() - (len(depth) - 1) * means
    return CountSums(squares, total * means**2, gram[*edges], total * means[edges].prod(axis=0))


def log_moments(samples: Iterable[CountSums]) -> LogMoments:
    sums = CountSums(*(np.sum(each, axis=0, dtype=float) for each in zip(*samples, strict=True)))
    return LogMoments(
        log_scale(sums.squares / (sums.squared_means + 1e-30)),
        log_scale(sums.products / (sums.multiplied_means + 1e-30)),
    )


def log_scale(relative: np.ndarray) -> np.ndarray:
    """The variance of the logarithm, given variance / mean². Noise can make that negative."""
    return np.sign(relative) * np.log1p(abs(relative))


def change_from_spread(
    ours: LogMoments, theirs: LogMoments, edges: np.ndarray, correlations: np.ndarray
) -> np.ndarray:
    """The most that spread can add to each edge's Fisher z in our group, given its mean correlation.

    If a programme's variance is k times as large, its correlations are at most k times as large. k is the
    median over a gene and its neighbours, so a few genes that leave a programme do not set it.
    """
    n_genes, ends = len(ours.variances), edges.ravel()
    genes = np.arange(n_genes)

    def at_genes(along_edges: np.ndarray) -> np.ndarray:
        aligned = np.tile(along_edges * np.sign(correlations), 2)
        return np.bincount(ends, aligned, n_genes) / np.maximum(np.bincount(ends, minlength=n_genes), 1)

    first, second = at_genes(ours.covariances), at_genes(theirs.covariances)
    least = 1e-3 * np.maximum(abs(first), abs(second)) + 1e-30
    own = np.column_stack(
        [
            np.log(np.maximum(first, least) / np.maximum(second, least)),
            first - second,
            ours.variances - theirs.variances,
        ]
    )
    around = pd.DataFrame(own[np.r_[genes, edges[::-1].ravel()]]).groupby(np.r_[genes, ends])
    log_ratio, covariance, variance = around.median().to_numpy().T
    support = np.interp(variance / np.where(covariance, covariance, np.inf), [_NOT_SPREAD, _SPREAD], [0, 1])
    log_ratio = log_ratio * support * (abs(log_ratio) < np.log(_LARGEST_RATIO))
    return 2 * correlations * np.tanh(log_ratio[edges].mean(axis=0) / 2) / (1 - correlations**2)
