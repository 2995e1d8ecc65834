"""Coarse, default and fine clusters of the cells, which nest."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from .._covariances.components import Components
from .partitions import ISOLATED, by_size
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
    divide: Callable[[sparse.csr_array, float], np.ndarray],
    *,
    merge: bool,
) -> dict[str, ClusterLevel]:
    """Coarse clusters join default ones, and fine ones divide them.

    `divide` clusters a graph at a resolution. `merge` joins fine clusters that differ by noise alone.
    """
    coarse = fine = labels
    if graph.nnz:
        inside = labels != ISOLATED
        coarse = by_size(
            np.where(inside, divide(edges_between(graph, labels), resolution / _STEP)[labels], ISOLATED)
        )
        within = graph.copy()
        within.data[np.repeat(labels, np.diff(graph.indptr)) != labels[graph.indices]] = 0
        within.eliminate_zeros()
        fine = by_size(np.where(inside, divide(within, resolution * _STEP), ISOLATED))
        if merge and components:
            fine = by_size(merged(within, fine, components))
    nested = {"coarse": coarse, "default": labels, "fine": fine}
    return {name: ClusterLevel(each, borders(graph, each, components)) for name, each in nested.items()}
