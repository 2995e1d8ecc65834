"""How much the correlation along each gene edge differs between groups, and whether replicates agree."""

from dataclasses import dataclass

import numpy as np

from .._base.progress import track
from .._base.significance import q_values
from .._base.threads import parallel_map, single_threaded_blas
from .._covariances.observed import Observed
from .._covariances.order import canonical_orders
from .design import GroupDesign
from .recovered_counts import RecoveredCounts
from .spread import change_from_spread, count_sums, log_moments
from .t_test import Side, moderated_t_test
from .thinning import Correlations, Exposure, counterparts, matched_correlations

# Cells of a sample. Past a thousand, replicates differ by more than the error of a correlation.
_CELL_BUDGET, _FEWEST_USED, _MOST_USED = 200_000, 1000, 5000
# Standard errors. Among a million pairs of independent genes, some reach the first and none the second.
_CHANCE_Z, _BEYOND_CHANCE_Z = 4, 6


@dataclass(frozen=True)
class Changes:
    edges: np.ndarray  # 2 × m, as positions among the analysed genes
    change: np.ndarray  # contrasts × m, as are the next two
    p: np.ndarray
    q: np.ndarray
    exact: bool  # whether there were true counts to match the groups with


def find_changes(
    data: RecoveredCounts, batch: np.ndarray | None, design: GroupDesign, edges: np.ndarray, seed: int
) -> Changes:
    """`edges` holds 2 × m positions among the analysed genes."""
    contrasts = design.contrasts()
    change, p = np.full((2, len(contrasts), edges.shape[1]), np.nan)
    if not edges.size:
        return Changes(edges, change, p, p, data.exact)
    # In this order, the random thinning does not depend on the order of the input.
    cell_order, gene_order = _orders(data)
    genes, ends = np.unique(gene_order.argsort()[edges], return_inverse=True)
    ends = ends.reshape(edges.shape)
    with single_threaded_blas():
        samples = {
            tested: _GroupSamples(data, batch, design, cell_order, gene_order[genes], ends, tested, seed)
            for tested in {group in design.tested for group in contrasts}
        }
        for at, (group, others) in enumerate(track(list(contrasts.items()), "Groups")):
            own = samples[group in design.tested]
            # Each other group is matched by itself: pooled, their different means would look like wiring.
            pairs = [(own.correlations(group, other), own.correlations(other, group)) for other in others]
            ours = np.mean([first.matched for first, _ in pairs], axis=0)
            rest = np.mean([second.matched.mean(axis=0) for _, second in pairs], axis=0)
            change[at] = np.tanh(ours.mean(axis=0)) - np.tanh(rest)
            if group not in design.tested:
                continue
            sides = [Side(design.usable[group], ours, 1)]
            allowances = [_selection_bias([group, *others], pairs, own, len(design.groups))]
            for other, (first, second) in zip(others, pairs, strict=True):
                sides.append(Side(design.usable[other], second.matched, -1 / len(others)))
                typical = np.tanh((first.matched.mean(axis=0) + second.matched.mean(axis=0)) / 2)
                spread = change_from_spread(own.moments[group], own.moments[other], ends, typical)
                allowances.append(spread / len(others))
            p[at] = moderated_t_test(sides, allowances)
    return Changes(edges, change, p, q_values(p.ravel()).reshape(p.shape), data.exact)


def _orders(data: RecoveredCounts) -> tuple[np.ndarray, np.ndarray]:
    if data.measured.is_rna.all():
        return canonical_orders(data.counts, data.depth)
    rna, others = np.flatnonzero(data.measured.is_rna), np.flatnonzero(~data.measured.is_rna)
    cells, genes = canonical_orders(data.counts[:, rna], data.depth)
    return cells, np.r_[rna[genes], others[canonical_orders(data.measured.values[:, others])[1]]]


def _selection_bias(
    groups: list[int], pairs: list[tuple[Correlations, Correlations]], samples: "_GroupSamples", n_cells: int
) -> np.ndarray:
    """How much of a change could come from the edge having been chosen on these same cells.

    A weak edge may have been chosen because sampling error raised its correlation. That error is the same in
    every group and cancels, unless thinning removes more of it from one group than from the other.
    """
    sizes = [len(cells) for group in groups for cells in samples.cells[group].values()]
    wholes = np.vstack([pairs[0][0].whole, *(second.whole for _, second in pairs)])
    z = np.average(wholes, axis=0, weights=sizes) * np.sqrt(n_cells)
    error = (
        np.sign(z) * np.interp(abs(z), [0, _CHANCE_Z, _BEYOND_CHANCE_Z], [0, _CHANCE_Z, 0]) / np.sqrt(n_cells)
    )
    return error * np.mean([a.retained.mean(axis=0) - b.retained.mean(axis=0) for a, b in pairs], axis=0)


class _GroupSamples:
    """Each group's cells: by replicate for a test, and otherwise as one sample."""

    def __init__(
        self,
        data: RecoveredCounts,
        batch: np.ndarray | None,
        design: GroupDesign,
        order: np.ndarray,
        genes: np.ndarray,
        edges: np.ndarray,
        by_replicate: bool,
        seed: int,
    ) -> None:
        self.data, self.genes, self.edges, self.seed = data, genes, edges, seed
        # Differences between replicates are no part of a correlation, even where they are pooled.
        self.batch = (design.replicates + 1) * (1 if batch is None else batch.max() + 1)
        self.batch += 0 if batch is None else batch
        self.cells: dict[int, dict[int, np.ndarray]] = {}
        for group in design.tested if by_replicate else range(len(design.names)):
            inside = order[design.groups[order] == group]
            own = design.replicates[inside]
            self.cells[group] = (
                {int(each): inside[own == each] for each in design.usable[group]}
                if by_replicate
                else {0: inside}
            )
        # The order is that of a hash, so its first cells are a fair sample.
        self.most = int(np.clip(_CELL_BUDGET // sum(map(len, self.cells.values())), _FEWEST_USED, _MOST_USED))
        self.exposures: dict[int, dict[int, Exposure]] = {group: {} for group in self.cells}
        self.moments = {}
        for group, replicates in self.cells.items():
            sums = []
            for replicate, cells in replicates.items():
                counts, depth = data.take(cells[: self.most], genes)
                self.exposures[group][replicate] = Exposure.of(counts, depth)
                sums.append(count_sums(counts, depth, edges))
            self.moments[group] = log_moments(sums)
        self.found: dict[tuple[int, int], Correlations] = {}

    def correlations(self, group: int, other: int) -> Correlations:
        """Replicates × edges in a group, matched to another."""
        if (group, other) in self.found:  # Each is needed twice at most.
            return self.found.pop((group, other))
        ours, theirs = self.exposures[group], self.exposures[other]
        partners = dict(zip(ours, counterparts([*ours.values()], [*theirs.values()]), strict=True)) | theirs

        def measure(replicate: int) -> Correlations:
            cells = self.cells[group][replicate][: self.most]
            counts, depth = self.data.take(cells, self.genes)
            rng = np.random.default_rng([self.seed, group, other, replicate])
            sample, is_rna = Observed(counts, self.batch[cells], depth), self.data.measured.is_rna[self.genes]
            return matched_correlations(sample, is_rna, partners[replicate], self.edges, rng)

        self.found[group, other] = Correlations(
            *map(np.array, zip(*parallel_map(measure, list(ours)), strict=True))
        )
        return self.found[group, other]
