"""t tests between groups, some or all of whose replicates may be shared."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np
from scipy.special import digamma, polygamma, stdtr

from .design import FEWEST_REPLICATES

_FEWEST_POOLED = 50  # edges, for their variances to say anything of each other
_MOST_BORROWED = 0.5  # of an edge's own degrees of freedom; with more, unequal variances raise the FDR
_FEW_FOR_WELCH = 5  # replicates
_NO_VARIANCE = 1e-20


@dataclass(frozen=True)
class Side:
    """One group's part in a contrast, which is Σ weight × mean over its sides."""

    replicates: np.ndarray
    values: np.ndarray  # replicates × quantities
    weight: float

    def only(self, rows: np.ndarray, columns: np.ndarray | slice = slice(None)) -> "Side":
        return Side(self.replicates[rows], self.values[rows][:, columns], self.weight)


def estimate(sides: Sequence[Side]) -> np.ndarray:
    return np.sum([side.weight * side.values.mean(axis=0) for side in sides], axis=0)


def t_test(sides: Sequence[Side]) -> tuple[np.ndarray, np.ndarray]:
    """Each quantity's contrast and two-sided p-value, over the replicates where it is not NaN.

    Both are NaN where a side is left with too few.
    """
    change, p = np.full((2, sides[0].values.shape[1]), np.nan)
    known = np.isfinite(np.vstack([side.values for side in sides]))
    patterns, pattern_of = np.unique(known.T, axis=0, return_inverse=True)
    starts = np.cumsum([len(side.replicates) for side in sides])[:-1]
    for at, pattern in enumerate(patterns):
        columns = np.flatnonzero(pattern_of.ravel() == at)
        own = [side.only(rows, columns) for side, rows in zip(sides, np.split(pattern, starts), strict=True)]
        if min(len(side.replicates) for side in own) >= FEWEST_REPLICATES:
            change[columns], p[columns] = _complete_test(own)
    return change, p


def _complete_test(sides: list[Side]) -> tuple[np.ndarray, np.ndarray]:
    shared = reduce(np.intersect1d, (side.replicates for side in sides))
    everyone = reduce(np.union1d, (side.replicates for side in sides))
    # One donor without a partner would bring all the variation between donors back into the test.
    paired = len(shared) >= FEWEST_REPLICATES and len(shared) > len(everyone) / 2
    if paired:
        sides = [side.only(np.isin(side.replicates, shared)) for side in sides]
    change = estimate(sides)
    p = _p_values(change, *_variance(sides))
    sizes = np.array([len(side.replicates) for side in sides])
    if not paired and sizes.min() < _FEW_FOR_WELCH:
        # Three or four replicates often agree by chance, which misleads Welch's test. Student's must agree.
        freedom = (sizes - 1).sum()
        pooled = sum(len(side.replicates) * side.values.var(axis=0) for side in sides) / freedom
        scale = sum(side.weight**2 / len(side.replicates) for side in sides)
        p = np.maximum(p, _p_values(change, pooled * scale, freedom))
    return change, p


def moderated_t_test(sides: Sequence[Side], allowances: Sequence[np.ndarray] = ()) -> np.ndarray:
    """Two-sided p-values for many edges at once. A contrast counts only beyond the sum of `allowances`."""
    change, (variance, freedom) = estimate(sides), _variance(sides)
    low, high = (sum(limit(each, 0) for each in allowances) for limit in (np.minimum, np.maximum))
    p, varies = np.ones(len(change)), variance > _NO_VARIANCE
    excess = change - np.clip(change, low, high)
    p[varies] = _p_values(excess[varies], *_moderated(variance[varies], freedom[varies]))
    return p


def _p_values(change: np.ndarray, variance: np.ndarray, freedom: np.ndarray | float) -> np.ndarray:
    return 2 * stdtr(freedom, -abs(change) / np.sqrt(np.maximum(variance, _NO_VARIANCE)))


def _variance(sides: Sequence[Side]) -> tuple[np.ndarray, np.ndarray]:
    """The contrast's variance, and its degrees of freedom.

    A replicate adds up its residuals over the groups that it is in, and only then are they squared. With
    all replicates shared that is the paired test, and with none it is Welch's.
    """
    residuals: dict[int, np.ndarray] = defaultdict(lambda: np.zeros(sides[0].values.shape[1]))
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
        variances.append(np.square(alike).sum(axis=0) + 1e-10 * _NO_VARIANCE)
        freedoms.append(len(alike) * (1 - 1 / min(len(sides[at].replicates) for at in kind)))
    variance = np.sum(variances, axis=0)
    return variance, 1 / (np.reciprocal(freedoms) @ (np.array(variances) / variance) ** 2)


def _moderated(variances: np.ndarray, freedom: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Raise small variances towards the typical one, by as much as the edges' are alike (Smyth 2004).

    Replicates truly disagree on some edges. So no variance is lowered, and the prior gets little weight.
    """
    if len(variances) < _FEWEST_POOLED:
        return variances, freedom
    logs = np.log(variances) - digamma(freedom / 2) + np.log(freedom / 2)
    spread = logs.var(ddof=1) - polygamma(1, freedom / 2).mean()
    priors = np.geomspace(_MOST_BORROWED * freedom.mean(), 0.01, 200)
    prior = np.interp(spread, polygamma(1, priors / 2), priors)
    typical = np.exp(logs.mean() + digamma(prior / 2) - np.log(prior / 2))
    return np.maximum(variances, (prior * typical + freedom * variances) / (prior + freedom)), prior + freedom
