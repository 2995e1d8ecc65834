"""A t test between groups, some or all of whose replicates may be shared."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import digamma, polygamma, stdtr

_FEWEST_POOLED = 50  # edges, for their variances to say anything of each other
_MOST_BORROWED = 0.5  # of an edge's own degrees of freedom; with more, unequal variances raise the FDR


@dataclass(frozen=True)
class Side:
    """One group's part in a contrast."""

    replicates: np.ndarray
    values: np.ndarray  # replicates × edges
    weight: float


def t_test(sides: Sequence[Side], bias: np.ndarray | float = 0) -> np.ndarray:
    """Two-sided p-values for Σ weight × mean lying between zero and `bias`.

    A replicate adds up its residuals over the groups that it is in, and only then are they squared. With
    all replicates shared that is the paired test, and with none it is Welch's.
    """
    estimate = sum(side.weight * side.values.mean(axis=0) for side in sides)
    residuals: dict[int, np.ndarray] = defaultdict(lambda: np.zeros(np.shape(estimate)))
    homes: dict[int, tuple[int, ...]] = defaultdict(tuple)
    for at, side in enumerate(sides):
        n = len(side.replicates)
        own = side.weight * (side.values - side.values.mean(axis=0)) / np.sqrt(n * (n - 1))
        for replicate, residual in zip(side.replicates.tolist(), own, strict=True):
            residuals[replicate] += residual
            homes[replicate] += (at,)
    # Satterthwaite's degrees of freedom, over the kinds of replicate.
    variances, freedoms = [], []
    for kind in sorted(set(homes.values())):
        alike = [residuals[replicate] for replicate, home in homes.items() if home == kind]
        variances.append(np.square(alike).sum(axis=0))
        freedoms.append(len(alike) * (1 - 1 / min(len(sides[at].replicates) for at in kind)))
    variance, p = np.sum(variances, axis=0), np.ones(np.shape(estimate))
    varies = variance > 1e-20
    shares = np.array(variances)[:, varies] / variance[varies]
    freedom = 1 / (np.reciprocal(freedoms) @ shares**2)
    excess = np.abs(estimate - np.clip(estimate, np.minimum(bias, 0), np.maximum(bias, 0)))[varies]
    variance, freedom = _moderated(variance[varies], freedom)
    p[varies] = 2 * stdtr(freedom, -excess / np.sqrt(variance))
    return p


def _moderated(variances: np.ndarray, freedom: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Small variances, drawn towards the typical one as far as all the edges' are alike (Smyth 2004).

    Replicates truly disagree on some edges. So no variance is lowered, and an edge borrows less than it has.
    """
    if len(variances) < _FEWEST_POOLED:
        return variances, freedom
    logs = np.log(variances) - digamma(freedom / 2) + np.log(freedom / 2)
    spread = logs.var(ddof=1) - polygamma(1, freedom / 2).mean()
    priors = np.geomspace(_MOST_BORROWED * freedom.mean(), 0.01, 200)
    prior = np.interp(spread, polygamma(1, priors / 2), priors)
    typical = np.exp(logs.mean() + digamma(prior / 2) - np.log(prior / 2))
    return np.maximum(variances, (prior * typical + freedom * variances) / (prior + freedom)), prior + freedom
