"""The hypergeometric test, and q-values.

SciPy has both, and the tests compare with it. They stay here because importing scipy.stats takes 0.9 s on top
of the rest of SciPy, and every run needs q-values.
"""

import numpy as np
from scipy.special import gammaln

MOST_Q = 0.05  # A gene set or a changed edge counts as a finding up to this false discovery rate.


def q_values(p: np.ndarray) -> np.ndarray:
    """Benjamini and Hochberg (1995), over the p-values that are not NaN."""
    order = np.argsort(p, kind="stable")[: np.count_nonzero(~np.isnan(p))]
    q = np.full(len(p), np.nan)
    q[order] = np.minimum.accumulate((p[order] * len(order) / np.arange(1, len(order) + 1))[::-1])[::-1]
    return q


def hypergeometric_tail(overlaps: np.ndarray, sizes: np.ndarray, drawn: int, total: int) -> np.ndarray:
    """For sets of these sizes, the chance that `drawn` of `total` genes hold that many of theirs or more."""

    def log_choose(n: np.ndarray | int, k: np.ndarray | int) -> np.ndarray:
        return gammaln(n + 1) - gammaln(k + 1) - gammaln(n - k + 1)  # −∞ where k is out of range

    distinct, which = np.unique(sizes, return_inverse=True)
    k, size = np.arange(drawn + 1), distinct[:, None]
    chances = np.exp(log_choose(size, k) + log_choose(total - size, drawn - k) - log_choose(total, drawn))
    return np.minimum(np.cumsum(chances[:, ::-1], axis=1)[:, ::-1][which, overlaps], 1)
