"""From precision matrices to graphs."""

import numpy as np
from scipy import sparse

from .._base.axes import AxisName, other
from .._fit.records import Point
from .._settings import EdgeSettings


def edge_pattern(upper: sparse.csr_array, settings: EdgeSettings) -> sparse.csr_array:
    """A negative entry is a positive partial correlation: the two go together, given all the rest."""
    return upper < 0 if settings.edges == "negative" else upper != 0


def adjacency(upper: sparse.csr_array) -> sparse.csr_array:
    return sparse.csr_array(upper + upper.T, dtype=np.float64)


def partial_correlations(point: Point, axis: AxisName, edges: sparse.csr_array) -> sparse.csr_array:
    """The symmetric edge weights: partial correlations in Ψ ⊕ Θ, at a typical node of the other axis.

    Unlike those of Ψ alone, they do not depend on how the diagonal is shared between Ψ and Θ.
    """
    own = point.precisions[axis]
    scale = sparse.diags_array(1 / np.sqrt(own.diagonal + point.precisions[other(axis)].diagonal.mean()))
    return adjacency(-(scale @ own.upper.multiply(edges) @ scale))


def in_input_order(matrix: sparse.csr_array, order: np.ndarray) -> sparse.csr_array:
    """A matrix over a `Problem`'s nodes, in the input's order."""
    back = order.argsort()
    return matrix[back][:, back].sorted_indices()
