"""How each gene is expressed in each cell cluster, and which genes mark it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from scipy import sparse

_VALUES_AT_ONCE = 4_000_000
_LEAST_EFFECT = 0.2  # Cohen's "small"


@dataclass(frozen=True)
class Profiles:
    """Arrays of clusters × genes. "The rest" is every other cell, isolated ones too."""

    score: np.ndarray  # the cluster's mean, in standard deviations from the mean of all cells
    effect: np.ndarray  # Cohen's d against the rest, with the two variances averaged
    detected: np.ndarray  # the share of the cluster's cells above zero
    detected_in_rest: np.ndarray

    @classmethod
    def at_levels(cls, X: Any, levels: Sequence[np.ndarray], most: int) -> list[Self]:
        """Profiles of the first `most` clusters of each partition, in one pass over the rows of X."""
        parts, stride = Parts.of(levels, most), max(_VALUES_AT_ONCE // X.shape[1], 1)
        sums = np.zeros((3, len(parts.sizes), X.shape[1]))
        for start in range(0, X.shape[0], stride):
            rows = slice(start, start + stride)
            sums += moments(X[rows], parts.codes[rows], len(parts.sizes))
        return [cls.of(pool @ sums, pool @ parts.sizes) for pool in parts.pools]

    @classmethod
    def of(cls, sums: np.ndarray, sizes: np.ndarray) -> Self:
        """From the `moments` of each cluster and, last, of the cells in none."""
        n, sizes = sizes.sum(), sizes[:-1, None]
        everyone = sums.sum(axis=1, keepdims=True)
        inside = sums[:, :-1] / np.maximum(sizes, 1)
        rest = (everyone - sums[:, :-1]) / np.maximum(n - sizes, 1)
        overall = everyone / n
        # The floor keeps finite a gene that is constant on both sides.
        spread = np.sqrt(np.maximum((_variance(inside) + _variance(rest)) / 2, 1e-4 * _variance(overall)))
        return cls(
            score=_ratio(inside[0] - overall[0], np.sqrt(_variance(overall))),
            effect=_ratio(inside[0] - rest[0], spread) * (sizes < n),
            detected=inside[2],
            detected_in_rest=rest[2],
        )

    def markers(self, cluster: int, most: int) -> np.ndarray:
        """The genes that are most clearly higher in this cluster than in the rest."""
        clear = np.flatnonzero(self.effect[cluster] >= _LEAST_EFFECT)
        return clear[np.argsort(-self.effect[cluster, clear], kind="stable")[:most]]


@dataclass(frozen=True)
class Parts:
    """The sets of cells that no partition divides. Sums over them add up to those of every cluster."""

    codes: np.ndarray  # each cell's part
    sizes: np.ndarray
    pools: list[np.ndarray]  # for each partition, a mask of (its clusters, then all other cells) × parts

    @classmethod
    def of(cls, partitions: Sequence[np.ndarray], most: int) -> Self:
        counts = [min(int(clusters.max()) + 1, most) for clusters in partitions]
        kept = [np.where((c >= 0) & (c < k), c, k) for c, k in zip(partitions, counts, strict=True)]
        _, first, codes = np.unique(np.ravel_multi_index(kept, np.add(counts, 1)), True, True)
        pools = [np.arange(k + 1)[:, None] == own[first] for own, k in zip(kept, counts, strict=True)]
        return cls(codes, np.bincount(codes), pools)


def moments(values: Any, codes: np.ndarray, count: int) -> np.ndarray:
    """Sums of x, x² and x > 0 over the rows with each code: 3 × `count` × genes."""
    width = values.shape[1]
    if sparse.issparse(values):
        rows = sparse.csr_array(values)
        places = np.repeat(codes.astype(np.intp) * width, np.diff(rows.indptr)) + rows.indices
        x = rows.data.astype(float, copy=False)
        sums = [np.bincount(places, power, count * width) for power in (x, x**2, x > 0)]
        return np.reshape(sums, (3, count, width))
    members = sparse.csc_array((np.ones(len(codes)), codes, np.arange(len(codes) + 1)), (count, len(codes)))
    x = np.asarray(values, dtype=float)
    return np.array([members @ power for power in (x, x**2, x > 0)])


def _variance(means: np.ndarray) -> np.ndarray:
    variance = means[1] - means[0] ** 2
    return np.where(variance > 1e-12 * means[1], variance, 0)  # Below that it is rounding error.


def _ratio(top: np.ndarray, bottom: np.ndarray) -> np.ndarray:
    return np.divide(top, bottom, out=np.zeros_like(top), where=bottom > 0)
