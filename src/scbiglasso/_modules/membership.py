"""How strongly any gene follows each module, from sums over its non-zero values alone.

The modules' scores are first freed of sequencing depth and of each sample's mean. A gene's product with such
a score is then free of them too, so the genes themselves need no correction and stay sparse.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from scipy import sparse
from scipy.special import ndtr

from .._reading.matrices.source import dense, mapped

_CELLS_FOR_OWN_TREND = 50  # A sample with this many gets its own dependence on depth.
_SKEWED = 0.5  # the skewness of √n·r by chance, from which both the gene and the module count as rare


@dataclass(frozen=True)
class Membership:
    """For each gene."""

    module: np.ndarray  # −1 if the gene does not vary, or there are no modules
    correlation: np.ndarray
    p: np.ndarray  # one-sided, and allowing for the choice among modules


@dataclass(frozen=True)
class ModuleTest:
    """The cells' side of the test. A gene must pass it with each measure of depth in turn."""

    strata: np.ndarray  # each cell's sample
    trends: list[np.ndarray]  # for each measure, orthonormal columns that are centred within the strata
    residuals: list[np.ndarray]  # for each measure, cells × modules

    @classmethod
    def of(cls, scores: np.ndarray, strata: np.ndarray, trends: Sequence[np.ndarray]) -> Self:
        return cls(strata, list(trends), [_residuals(scores, strata, basis) for basis in trends])

    def sums(self, values: Any, cells: slice) -> np.ndarray:
        """All that `membership` needs of a tile, as genes × columns. Tiles of other cells add to it."""
        strata, squares = self.strata[cells], self.residuals[0][cells] ** 2
        members = sparse.csc_array(
            (np.ones(len(strata)), strata, np.arange(len(strata) + 1)), (self.strata.max() + 1, len(strata))
        ).tocsr()  # Otherwise SciPy would transpose the tile.
        linear = np.hstack([squares, *(part[cells] for part in (*self.residuals, *self.trends))])
        quadratic = np.column_stack([squares, np.ones(len(squares))])
        squared = mapped(values, np.square)
        cubes = mapped(values, lambda v: v * v * v).T @ np.ones((len(squares), 1))
        return np.hstack([cubes, squared.T @ quadratic, values.T @ linear, dense(members @ values).T])

    def membership(self, sums: np.ndarray, modules: np.ndarray | None = None) -> Membership:
        """Each gene's best module.

        If these are the genes that the scores came from, `modules` holds theirs. They then keep it, and each
        is left out of its own module's score.
        """
        (n, count), genes = self.residuals[0].shape, np.arange(len(sums))
        if not count:
            return Membership(np.full(len(sums), -1), np.full(len(sums), np.nan), np.ones(len(sums)))
        widths = [1, count, 1, count, *(part.shape[1] for part in (*self.residuals, *self.trends))]
        v3, v2_m2, v2, v_m2, *products, by_stratum = np.hsplit(sums, np.cumsum(widths))
        sizes = np.bincount(self.strata)
        mean = by_stratum.sum(axis=1, keepdims=True) / n
        within = v2 - (by_stratum**2 / np.maximum(sizes, 1)).sum(axis=1, keepdims=True)
        own = np.zeros((len(sums), count))  # each gene's weight in each score, as `module_scores` gives it
        if modules is not None:
            inside = modules[:, None] == np.arange(count)
            own = _ratio(inside, inside.sum(axis=0) * np.sqrt(np.maximum(v2 / n - mean**2, 0)))

        # A rare gene can meet a module's rare cells by luck, far more often than the usual variance of a
        # correlation allows. The variance of the products themselves (White 1980) is used where it is larger.
        m2 = (self.residuals[0] ** 2).sum(axis=0)
        robust = _ratio(v2_m2 - 2 * mean * v_m2 + mean**2 * m2, m2)
        skewness = np.sqrt(n) * (
            _ratio(v3 - 3 * mean * v2 + 2 * n * mean**3, np.maximum(v2 - n * mean**2, 0) ** 1.5)
            * _ratio((self.residuals[0] ** 3).sum(axis=0), m2**1.5)
        )
        correlations, z = [], []
        for at, (scores, basis) in enumerate(zip(self.residuals, self.trends, strict=True)):
            product, along = products[at], products[len(self.trends) + at]
            left = within - (along**2).sum(axis=1, keepdims=True)
            left[left <= 1e-9 * v2] = 0  # Only rounding is left of these genes.
            others = np.maximum((scores**2).sum(axis=0) - 2 * own * product + own**2 * left, 0)
            product, freedom = product - own * left, max(n - np.count_nonzero(sizes) - basis.shape[1], 1)
            correlations.append(_ratio(product, np.sqrt(left * others)))
            usual = _ratio(product * (left > 0), np.sqrt(np.maximum(left / freedom, robust) * others))
            z.append(np.maximum(usual, _z_when_skewed(correlations[-1] * np.sqrt(freedom), skewness)))
        best = np.where(correlations[0].any(axis=1), correlations[0].argmax(axis=1), -1)
        best = best if modules is None else np.where(modules >= 0, modules, best)
        p = np.minimum(count * ndtr(-np.min(z, axis=0)[genes, best]), 1)
        strength = np.clip(correlations[0][genes, best], -1, 1)
        return Membership(best, np.where(best < 0, np.nan, strength), np.where(best < 0, 1, p))


def _z_when_skewed(statistic: np.ndarray, skewness: np.ndarray) -> np.ndarray:
    """A second chance for the markers of rare cells, which the robust variance limits to z ≤ √cells.

    This inverts the Cornish–Fisher expansion of √n·r. The statistic is halved first, since the expansion
    assumes that cells are exchangeable, and depth and batches make some vary more than others.
    """
    t, skew = np.maximum(statistic / 2, 0), np.maximum(skewness, 0)
    return np.where(skew >= _SKEWED, (6 * t + skew) / (3 + np.sqrt(9 + 6 * skew * t + skew**2)), -np.inf)


def _residuals(scores: np.ndarray, strata: np.ndarray, basis: np.ndarray) -> np.ndarray:
    scores = scores.astype(np.float64)
    for stratum in np.unique(strata):
        cells = np.flatnonzero(strata == stratum)
        scores[cells] -= scores[cells].mean(axis=0)
        if len(cells) >= _CELLS_FOR_OWN_TREND and basis.size:
            scores[cells] -= basis[cells] @ np.linalg.lstsq(basis[cells], scores[cells], rcond=1e-6)[0]
    return scores - basis @ (basis.T @ scores)


def _ratio(top: np.ndarray, bottom: np.ndarray) -> np.ndarray:
    return top / np.where(bottom > 0, bottom, np.inf)
