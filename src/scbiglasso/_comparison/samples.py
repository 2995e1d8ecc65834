"""Each module's level and spread, and each cluster's share, in each sample; and how they differ by group.

A sample is one replicate's cells of one group.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import sparse
from scipy.special import ndtr

from .._base.significance import q_values
from .design import MEASURES, GroupDesign
from .recovered_counts import RecoveredCounts, weighted_sums
from .spread import log_scale
from .t_test import Side, t_test

FEWEST_IN_CLUSTER = 10  # cells of a sample, for a module's level and spread there
_FEWEST_PAIRS = 20  # of a module's molecules that share a cell. With fewer, its spread is all noise.


@dataclass(frozen=True)
class Samples:
    groups: np.ndarray
    replicates: np.ndarray  # −1 where a group's cells are pooled
    of_cells: np.ndarray  # each cell's sample, or −1

    @classmethod
    def by_replicate(cls, design: GroupDesign) -> Self:
        """A group without a usable replicate is one sample."""
        pairs = [(group, each) for group, own in enumerate(design.usable) for each in own.tolist() or [-1]]
        table = np.full((len(design.names) + 1, design.replicates.max() + 2), -1)
        for at, (group, replicate) in enumerate(pairs):
            table[group, replicate if replicate >= 0 else slice(None)] = at
        groups, replicates = np.array(pairs).T
        return cls(groups, replicates, table[design.groups, design.replicates])

    @classmethod
    def by_group(cls, design: GroupDesign) -> Self:
        return cls(np.arange(len(design.names)), np.full(len(design.names), -1), design.groups)


@dataclass(frozen=True)
class SampleValues:
    """The second axis has all the cells first, and then each cluster."""

    samples: Samples
    cells: np.ndarray  # samples × (1 + clusters)
    modules: np.ndarray  # samples × (1 + clusters) × modules × MEASURES; NaN where there is too little

    @property
    def odds(self) -> np.ndarray:
        """2 × samples × clusters: the cells inside and outside each cluster, or NaN for an empty cluster.

        Half a cell is added to the average sample, and to the others in proportion. The same half in all
        would make an absent cluster look commoner in the smaller samples.
        """
        totals, inside = self.cells[:, :1], self.cells[:, 1:]
        return np.where(
            inside.any(axis=0), np.array([inside, totals - inside]) + 0.5 * totals / totals.mean(), np.nan
        )


@dataclass(frozen=True)
class Tests:
    """The first axis follows `GroupDesign.contrasts`."""

    change: np.ndarray
    p: np.ndarray

    @property
    def q(self) -> np.ndarray:
        return q_values(self.p.ravel()).reshape(self.p.shape)


@dataclass(frozen=True)
class SampleChanges:
    values: SampleValues
    modules: Tests  # contrasts × (1 + clusters) × modules × MEASURES
    clusters: Tests  # contrasts × clusters


@dataclass(frozen=True)
class _ModuleCounts:
    """Each cell's weighted sum of each module's counts, and the Poisson noise in it and in the depth."""

    counted: np.ndarray  # a mask of the modules that have counts, which are the columns below
    sums: np.ndarray
    noise: np.ndarray
    shared_noise: np.ndarray
    depth: np.ndarray  # one column, as is the next
    depth_noise: np.ndarray

    @classmethod
    def of(cls, data: RecoveredCounts, modules: np.ndarray, n_modules: int) -> Self | None:
        genes = np.flatnonzero((modules >= 0) & (data.weights > 0))
        if not len(genes):
            return None
        counted, columns = np.unique(modules[genes], return_inverse=True)
        weights = sparse.csr_array((data.weights[genes], (genes, columns)), (len(modules), len(counted)))
        for_depth = data.depth_weights[:, None]
        parts = [weights, weights**2, weights * for_depth, sparse.csr_array(for_depth**2)]
        found = weighted_sums(data.counts, sparse.hstack(parts, "csr"))
        sums, noise, shared = np.hsplit(found[:, :-1], 3)
        depth, depth_noise = data.depth[:, None], found[:, -1:] + data.outside[:, None]
        return cls(np.isin(np.arange(n_modules), counted), sums, noise, shared, depth, depth_noise)

    def spread(self, members: sparse.csr_array, n: np.ndarray) -> np.ndarray:
        """The variance between cells of each module's log expression, less what counting noise adds.

        The variance of the scores would also change whenever the module's level or the depth does.
        """
        total, noise, depth = (members @ each + 1e-30 for each in (self.sums, self.noise, self.depth))
        rate = total / depth
        # Of the residuals `sums − rate × depth`, each divided by its cell's depth.
        squares = members @ (self.sums**2 / self.depth) - rate * total
        terms = (members @ (each / self.depth) for each in (self.noise, self.shared_noise, self.depth_noise))
        expected = sum(term * factor for term, factor in zip(terms, (1, -2 * rate, rate**2), strict=True))
        relative = (squares * n / (n - 1) - expected) / (rate * total)
        return np.where((total**2 / noise) ** 2 / n >= _FEWEST_PAIRS, log_scale(relative), np.nan)


def sample_changes(
    design: GroupDesign, clusters: np.ndarray, modules: np.ndarray, scores: np.ndarray, data: RecoveredCounts
) -> SampleChanges:
    """`clusters` and `modules` number the cells and genes, with −1 for none. `scores` is cells × modules."""
    if len(np.unique(clusters[clusters >= 0])) < 2:  # One cluster would only repeat the rows of all cells.
        clusters = np.full(len(clusters), -1)
    counts = _ModuleCounts.of(data, modules, scores.shape[1])
    own = _measure(Samples.by_replicate(design), clusters, scores, counts)
    pooled = _measure(Samples.by_group(design), clusters, scores, counts)
    by_module = _compare(design, own.samples, own.modules, pooled.modules)
    return SampleChanges(own, by_module, _compare_shares(design, own, pooled))


def _measure(
    samples: Samples, clusters: np.ndarray, scores: np.ndarray, counts: _ModuleCounts | None
) -> SampleValues:
    shape = len(samples.groups), clusters.max() + 2
    cells = np.flatnonzero(samples.of_cells >= 0)
    clustered = cells[clusters[cells] >= 0]
    rows = np.r_[samples.of_cells[cells] * shape[1], (samples.of_cells * shape[1] + clusters + 1)[clustered]]
    members = sparse.csr_array(
        (np.ones(len(rows)), (rows, np.r_[cells, clustered])), (shape[0] * shape[1], len(clusters))
    )
    sizes = members.sum(axis=1)
    n = np.where(sizes >= FEWEST_IN_CLUSTER, sizes, np.nan)[:, None]
    level = members @ scores / n
    spread = (members @ np.square(scores, dtype=float) - n * level**2) / (n - 1)
    if counts:
        spread[:, counts.counted] = counts.spread(members, n)
    modules = np.stack([level, spread], axis=-1).reshape(*shape, scores.shape[1], len(MEASURES))
    return SampleValues(samples, sizes.astype(np.int64).reshape(shape), modules)


def _compare(design: GroupDesign, samples: Samples, values: np.ndarray, pooled: np.ndarray) -> Tests:
    """Over the replicates where there are enough, and elsewhere the change between the pooled cells."""
    contrasts, flat = design.contrasts(), values.reshape(len(values), -1)
    change, p = np.full((2, len(contrasts), *values.shape[1:]), np.nan)
    for at, (group, others) in enumerate(contrasts.items()):
        change[at] = pooled[group] - pooled[others].mean(axis=0)
        if group in design.tested and flat.size:
            weights = {group: 1.0} | dict.fromkeys(others, -1 / len(others))
            sides = [Side(samples.replicates, flat, w).only(samples.groups == g) for g, w in weights.items()]
            tested, p[at] = (each.reshape(values.shape[1:]) for each in t_test(sides))
            change[at] = np.where(np.isnan(p[at]), change[at], tested)
    return Tests(change, p)


def _compare_shares(design: GroupDesign, own: SampleValues, pooled: SampleValues) -> Tests:
    """A few replicates can agree by luck, so no change is surer than the numbers of cells allow."""
    tests = _compare(design, own.samples, *(np.log(np.divide(*each.odds)) for each in (own, pooled)))
    binomial = (1 / own.odds).sum(axis=0)
    of_means = np.array([binomial[own.samples.groups == g].mean(axis=0) for g in range(len(design.names))])
    of_means /= np.bincount(own.samples.groups)[:, None]
    variances = [
        of_means[g] + of_means[rest].mean(axis=0) / len(rest) for g, rest in design.contrasts().items()
    ]
    return Tests(tests.change, np.maximum(tests.p, 2 * ndtr(-abs(tests.change) / np.sqrt(variances))))
