"""Coarse, default and fine clusters of the cells, which nest."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from .._covariances.components import Components
from .partitions import ISOLATED, by_size
from .propagation import propagate
from .separation import Borders, borders, edges_between, merged

_STEP = 3  # in resolution, which changes the number of clusters by a half or so


@dataclass(frozen=True)
class ClusterLevel:
    labels: np.ndarray
    borders: Borders


def nested_levels(
    graph: sparse.csr_array,
    labels: np.ndarray,
    components: Components | None,
    resolution: float,
    seed: int,
    *,
    merge: bool,
) -> dict[str, ClusterLevel]:
    """Coarse clusters join default ones, and fine ones divide them. `merge` undoes divisions of noise."""
    coarse = fine = labels
    if graph.nnz:
        inside = labels != ISOLATED
        coarse = by_size(
            np.where(
                inside, propagate(edges_between(graph, labels), seed, resolution / _STEP)[labels], ISOLATED
            )
        )
        within = graph.copy()
        within.data[np.repeat(labels, np.diff(graph.indptr)) != labels[graph.indices]] = 0
        within.eliminate_zeros()
        fine = by_size(np.where(inside, propagate(within, seed, resolution * _STEP), ISOLATED))
        if merge and components:
            fine = by_size(merged(within, fine, components))
    levels = {"coarse": coarse, "default": labels, "fine": fine}
    return {name: ClusterLevel(level, borders(graph, level, components)) for name, level in levels.items()}
