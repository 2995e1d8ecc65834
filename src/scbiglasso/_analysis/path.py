"""The networks along the grid, in the input's order, for the report's β control."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from .._base.axes import AXES, AxisName
from .._base.threads import parallel_map, single_threaded_blas
from .._clusters.choice import Choice
from .._clusters.edges import in_input_order, partial_correlations
from .._fit.records import Grid


@dataclass(frozen=True)
class Step:
    beta: float
    adjacency: sparse.csr_array
    clusters: np.ndarray  # −1 where isolated
    chosen: bool


def step_at(grid: Grid, choice: Choice, axis: AxisName, at: int) -> Step:
    point, order, found = grid.points[at], grid.info.orders[axis], choice.clusters[axis]
    weights = in_input_order(abs(partial_correlations(point, axis, found.edges[at])), order)
    beta = float(np.median(point.precisions[axis].beta))
    return Step(beta, weights, found.labels[at][order.argsort()], at == choice.point)


def layouts(grid: Grid, choice: Choice, seed: int) -> dict[AxisName, np.ndarray]:
    """Positions from each chosen network alone, in the input's order."""
    from .._layout.placement import place

    def laid_out(axis: AxisName) -> np.ndarray:
        weights = partial_correlations(
            grid.points[choice.point], axis, choice.clusters[axis].edges[choice.point]
        )
        return place(abs(weights), seed)[grid.info.orders[axis].argsort()]

    with single_threaded_blas():
        return dict(zip(AXES, parallel_map(laid_out, AXES), strict=True))


def steps(grid: Grid, choice: Choice) -> dict[str, list[Step]]:
    """Each axis's levels, with the other axis at its chosen one."""
    return {axis: [step_at(grid, choice, axis, at) for at in grid.line(axis, choice.point)] for axis in AXES}
