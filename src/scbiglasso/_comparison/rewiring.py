"""How much the correlation along each gene edge differs between groups, and whether replicates agree."""

from dataclasses import dataclass

import numpy as np

from .._base.axes import AxisName
from .._base.progress import track
from .._base.significance import q_values
from .._base.threads import parallel_map, single_threaded_blas
from .._covariances.observed import Observed
from .design import GroupDesign
from .recovered_counts import RecoveredCounts
from .t_test import Side, t_test
from .thinning import Correlations, Exposure, counterparts, matched_correlations

# Cells of a sample. Past a thousand, replicates differ by more than the error of a correlation.
_CELL_BUDGET, _FEWEST_USED, _MOST_USED = 200_000, 1000, 5000
# Standard errors. Among a million pairs of independent genes, some reach the first and none the second.
_LUCKY, _BEYOND_LUCK = 4, 6


@dataclass(frozen=True)
class Changes:
    edges: np.ndarray  # 2 × m, as positions among the analysed genes
    change: np.ndarray  # contrasts × m, as are the next two
    p: np.ndarray
    q: np.ndarray
    exact: bool  # whether there were true counts to match the groups with


def find_changes(
    data: RecoveredCounts,
    batch: np.ndarray | None,
    design: GroupDesign,
    edges: np.ndarray,
    orders: dict[AxisName, np.ndarray],
    seed: int,
) -> Changes:
    """`edges` are in the order of `orders`, which makes the random thinning independent of the input's."""
    contrasts = design.contrasts()
    change, p = np.full((2, len(contrasts), edges.shape[1]), np.nan)
    genes, ends = np.unique(edges, return_inverse=True)
    with single_threaded_blas():
        samples = {
            tested: _Samples(data, batch, design, orders["cells"], orders["genes"][genes], tested, seed)
            for tested in {group in design.tested for group in contrasts if edges.size}
        }
        for at, (group, others) in enumerate(track(list(contrasts.items()), "Groups") if samples else ()):
            own, among = samples[group in design.tested], ends.reshape(edges.shape)
            # Each other group is matched by itself: pooled, their different means would look like wiring.
            pairs = [(own.correlations(group, h, among), own.correlations(h, group, among)) for h in others]
            ours = np.mean([first.matched for first, _ in pairs], axis=0)
            rest = np.mean([second.matched.mean(axis=0) for _, second in pairs], axis=0)
            change[at] = np.tanh(ours.mean(axis=0)) - np.tanh(rest)
            if group in design.tested:
                sides = [
                    Side(design.usable[other], second.matched, -1 / len(others))
                    for other, (_, second) in zip(others, pairs, strict=True)
                ]
                luck = _selection_bias([group, *others], pairs, own, len(design.groups))
                p[at] = t_test([Side(design.usable[group], ours, 1), *sides], luck)
    return Changes(
        orders["genes"][edges], change, p, q_values(p.ravel()).reshape(p.shape), data.origin != "ranks"
    )


def _selection_bias(
    groups: list[int], pairs: list[tuple[Correlations, Correlations]], samples: "_Samples", n_cells: int
) -> np.ndarray:
    """How much of a change could come from the edge having been chosen on these same cells.

    A weak edge may owe its place to an error in its favour. That error is the same in every group, and so
    cancels, except that thinning removes more of it from one side than from the other.
    """
    sizes = [len(cells) for group in groups for cells in samples.cells[group].values()]
    wholes = np.vstack([pairs[0][0].whole, *(second.whole for _, second in pairs)])
    z = np.average(wholes, axis=0, weights=sizes) * np.sqrt(n_cells)
    error = np.sign(z) * np.interp(abs(z), [0, _LUCKY, _BEYOND_LUCK], [0, _LUCKY, 0]) / np.sqrt(n_cells)
    return error * np.mean([a.retained.mean(axis=0) - b.retained.mean(axis=0) for a, b in pairs], axis=0)


class _Samples:
    """Each group's cells: by replicate for a test, and otherwise as one sample."""

    def __init__(
        self,
        data: RecoveredCounts,
        batch: np.ndarray | None,
        design: GroupDesign,
        order: np.ndarray,
        genes: np.ndarray,
        by_replicate: bool,
        seed: int,
    ) -> None:
        self.data, self.genes, self.seed = data, genes, seed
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
        self.exposures = {
            group: {each: Exposure.of(*data.take(cells[: self.most], genes)) for each, cells in own.items()}
            for group, own in self.cells.items()
        }
        self.found: dict[tuple[int, int], Correlations] = {}

    def correlations(self, group: int, other: int, edges: np.ndarray) -> Correlations:
        """Replicates × edges in a group, matched to another."""
        if (group, other) in self.found:  # Each is needed twice at most.
            return self.found.pop((group, other))
        ours, theirs = self.exposures[group], self.exposures[other]
        partners = dict(zip(ours, counterparts([*ours.values()], [*theirs.values()]), strict=True)) | theirs

        def measure(replicate: int) -> Correlations:
            cells = self.cells[group][replicate][: self.most]
            counts, depth = self.data.take(cells, self.genes)
            rng = np.random.default_rng([self.seed, group, other, replicate])
            return matched_correlations(
                Observed(counts, self.batch[cells], depth), partners[replicate], edges, rng
            )

        self.found[group, other] = Correlations(
            *map(np.array, zip(*parallel_map(measure, list(ours)), strict=True))
        )
        return self.found[group, other]
