"""The analysed values as counts, which alone can be thinned to another depth."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal, Self

import numpy as np

from .._covariances.checks import dense
from .._covariances.method import method_named
from .._covariances.scores import average_ranks
from .._selection.run import DEPTH, SIZE_FACTOR

if TYPE_CHECKING:
    from anndata import AnnData

_PROBED = 200  # cells


@dataclass(frozen=True)
class RecoveredCounts:
    values: Any
    depth: np.ndarray
    origin: Literal["counts", "rescaled", "ranks"]
    log_base: float | None = None  # of rescaled counts

    @classmethod
    def of(cls, selected: "AnnData") -> Self:
        measure = SIZE_FACTOR if method_named(selected.uns["method"]).needs_counts else DEPTH
        depth = selected.obs[measure].to_numpy(np.float64)
        if "counts" in selected.layers:
            return cls(selected.layers["counts"], depth, "counts")
        values: Any = selected.X
        probe = dense(values[:: -(-len(depth) // _PROBED)]).astype(float)
        for base in (np.e, 2, 10, None) if probe.min() == 0 else ():
            if base is None or probe.max() < 50:
                counts = _in_units(probe, base)[0]
                whole = (abs(counts - np.rint(counts)) < 0.1).all(axis=1) & (counts.max(axis=1) < 1e6)
                if whole.mean() > 0.9:
                    return cls(values, depth, "rescaled", base)
        return cls(values, depth, "ranks")

    def take(self, cells: np.ndarray, genes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Counts, which may be fractional, and each cell's depth relative to the mean."""
        values, depth = dense(self.values[cells]).astype(float), self.depth[cells]
        if self.origin == "rescaled":
            values, unit = _in_units(values, self.log_base)
            was_scaled = np.ptp(np.quantile(unit, [0.25, 0.75])) > 1e-4 * unit.min()  # or only logged
            values, depth = np.rint(values), 1 / unit if was_scaled else depth
        values = _geometric(values[:, genes]) if self.origin == "ranks" else values[:, genes]
        depth = np.maximum(depth, 1e-3 * depth.mean() + 1e-30)
        return values, depth / depth.mean()


def _in_units(values: np.ndarray, log_base: float | None) -> tuple[np.ndarray, np.ndarray]:
    """Undo normalising: nearly every cell has some gene with one count, which is its smallest value."""
    linear = values if log_base is None else np.expm1(values * np.log(log_base))
    unit = linear.min(axis=1, where=linear > 0, initial=linear.max() or 1)
    return linear / unit[:, None], unit


def _geometric(values: np.ndarray) -> np.ndarray:
    """Stand-ins for counts: each gene's ranks, as quantiles of a geometric count with as many zeros."""
    lowest = values == values.min(axis=0)
    above = 1 - (average_ranks(np.ascontiguousarray(values.T)).T - 0.5) / len(values)
    detected = np.clip(1 - lowest.mean(axis=0), 1e-9, 0.98)
    return np.where(lowest, 0, np.floor(np.log(above) / np.log(detected)))
