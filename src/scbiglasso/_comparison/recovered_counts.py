"""The analysed values as counts, with a depth for each cell that no gene programme can move."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from scipy import sparse

from .._covariances.checks import dense
from .._covariances.method import method_named
from .._covariances.scores import average_ranks, row_tiles
from .._reading.matrices.layers import holds_counts
from .._selection.counts import count_moments
from .._selection.run import DEPTH

if TYPE_CHECKING:
    from anndata import AnnData

_PROBED = 200  # cells


@dataclass(frozen=True)
class Measured:
    """What a result holds of the analysed cells × genes."""

    values: Any  # normalised, or as the user gave them; None if every column has counts
    counts: Any  # None if the data had none
    depth: np.ndarray  # over all genes of the input
    depth_is_total: bool  # or else the number of genes detected
    is_rna: np.ndarray  # False for the features of other modalities

    @classmethod
    def of(cls, selected: "AnnData", depth_column: str = DEPTH) -> Self:
        counts, depth = selected.layers.get("counts"), selected.obs[depth_column].to_numpy(float)
        is_total = selected.uns["reading"]["values"] == "counts" or (
            method_named(selected.uns["method"]).needs_counts and holds_counts(counts)
        )
        others = [each["name"] for each in selected.uns.get("modalities", {}).values()]
        is_rna = ~np.isin(selected.var["modality"], others) if others else np.ones(selected.n_vars, bool)
        return cls(selected.X, counts, depth, is_total, is_rna)


@dataclass(frozen=True)
class RecoveredCounts:
    """Only counts can be thinned, and only their counting noise is known."""

    counts: Any  # cells × genes; unless `exact`, the values themselves
    depth: np.ndarray
    exact: bool  # whether the counts were given or could be recovered
    measured: Measured
    # The rest are 0 unless `exact`. `depth` is `outside + counts @ depth_weights`.
    outside: np.ndarray  # each cell's counts of the genes that were not analysed
    weights: np.ndarray  # 1/(1 + φm), so that a sum of genes is not ruled by a few huge ones
    depth_weights: np.ndarray

    @classmethod
    def of(cls, measured: Measured, edges: np.ndarray) -> Self:
        """`edges` holds the gene network's edges, as 2 × m positions.

        A size factor that contains a programme takes away part of its correlations, and more in the group
        that expresses more of it. So depth is counted mostly on genes that have no edge.
        """
        counts = _unnormalised(measured.values) if measured.counts is None else measured.counts
        if counts is None:
            none = np.zeros(len(measured.is_rna))
            return cls(measured.values, measured.depth, False, measured, 0 * measured.depth, none, none)
        is_rna = measured.is_rna.astype(float)
        totals = weighted_sums(counts, is_rna)
        # Without totals, the genes detected stand in: most that were not analysed have one count or none.
        outside = measured.depth - (totals if measured.depth_is_total else weighted_sums(counts > 0, is_rna))
        outside = np.where(outside >= 0.5, outside, 0)
        moments = count_moments(counts, totals + outside, None)
        excess = moments.dispersions * moments.overall_means * (totals + outside).mean()
        weights = _rounded(is_rna / (1 + excess))
        depth_weights = weights / (1 + np.bincount(edges.ravel(), minlength=len(weights)))
        depth = outside + weighted_sums(counts, depth_weights)
        depth = _rounded(np.maximum(depth, 1e-3 * depth.mean()))
        return cls(counts, depth, True, measured, outside, weights, depth_weights)

    def take(self, cells: np.ndarray, genes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Counts, which may be fractional, and each cell's depth relative to the mean."""
        counts = dense(self.counts[cells])[:, genes].astype(float)
        ranked = ~self.measured.is_rna[genes] | (not self.exact)
        if ranked.any():
            counts[:, ranked] = _geometric(dense(self.measured.values[cells])[:, genes[ranked]])
        depth = np.maximum(self.depth[cells], 1e-3 * self.depth[cells].mean() + 1e-30)
        return counts, depth / depth.mean()


def weighted_sums(counts: Any, weights: Any) -> np.ndarray:
    """`counts @ weights` in double precision, without a copy of all the counts."""
    return np.concatenate([dense(counts[rows].astype(float) @ weights) for rows in row_tiles(counts.shape)])


def _rounded(values: np.ndarray) -> np.ndarray:
    """Without the last digits, which depend on the order of the cells and genes."""
    return values.astype(np.float32).astype(float)


def _unnormalised(values: Any) -> Any:
    """The counts behind scaled or logged values, or None if they do not come out as whole numbers."""
    probe = dense(values[:: -(-values.shape[0] // _PROBED)]).astype(float)
    for base in (np.e, 2, 10, None) if probe.min() == 0 else ():
        if base is None or probe.max() < 50:
            counts = _in_units(probe, base)
            whole = (abs(counts - np.rint(counts)) < 0.1).all(axis=1) & (counts.max(axis=1) < 1e6)
            if whole.mean() > 0.9:
                tiles = (
                    _in_units(dense(values[rows]).astype(float), base) for rows in row_tiles(values.shape)
                )
                return sparse.vstack([sparse.csr_matrix(np.rint(t), dtype=np.float32) for t in tiles], "csr")
    return None


def _in_units(values: np.ndarray, log_base: float | None) -> np.ndarray:
    """Undo normalising: nearly every cell has some gene with one count, which is its smallest value."""
    linear = values if log_base is None else np.expm1(values * np.log(log_base))
    return linear / linear.min(axis=1, where=linear > 0, initial=linear.max() or 1, keepdims=True)


def _geometric(values: np.ndarray) -> np.ndarray:
    """Stand-ins for counts: each gene's ranks, as quantiles of a geometric count with as many zeros."""
    lowest = values == values.min(axis=0)
    above = 1 - (average_ranks(np.ascontiguousarray(values.T)).T - 0.5) / len(values)
    detected = np.clip(1 - lowest.mean(axis=0), 1e-9, 0.98)
    return np.where(lowest, 0, np.floor(np.log(above) / np.log(detected)))
