"""The shifts that bring paired cells together, by weighted least squares."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, cg

from .._base.threads import parallel_map
from .pairs import Batches, CellPairs


def fit_shifts(
    found: Sequence[CellPairs], weights: Sequence[np.ndarray], values: Batches, shares: Batches, ridge: float
) -> np.ndarray:
    """Batches × states × columns: what to add to the `values` of each batch's cells in each state.

    `shares` are the cells' memberships of the states, and a pair has the mean of its two cells'. The
    ridge counts as that many cells which ask for no shift, so a state without pairs stays where it is.
    """
    states, width = shares[0].shape[1], values[0].shape[1]

    def sums(at: int) -> tuple[np.ndarray, np.ndarray]:
        (a, b), first, second = found[at].link, found[at].first, found[at].second
        parts = shares[a][first] + shares[b][second]
        parts *= (found[at].shares * weights[at] / 2).astype(np.float32)[:, None]
        return parts.sum(axis=0), parts.T @ (values[b][second] - values[a][first])

    pulls, totals = np.zeros((len(values), states, width)), []
    for pairs, (total, pull) in zip(found, parallel_map(sums, range(len(found))), strict=True):
        pulls[pairs.link[0]] += pull
        pulls[pairs.link[1]] -= pull
        totals.append(total)
    ends = np.array([pairs.link for pairs in found]).T[:, :, None] * states + np.arange(states)
    size = len(values) * states
    graph = sparse.csr_array((np.concatenate(totals, dtype=float), ends.reshape(2, -1)), (size, size))
    return _solve(graph + graph.T, ridge, pulls.reshape(size, width)).reshape(pulls.shape).astype(np.float32)


def _solve(graph: sparse.csr_array, ridge: float, pulls: np.ndarray) -> np.ndarray:
    """(The graph's Laplacian + ridge) x = pulls. A factorisation would cost the cube of the batches."""
    diagonal, shape = graph.sum(axis=1) + ridge, (pulls.size, pulls.size)
    matrix = sparse.csr_array(sparse.diags_array(diagonal) - graph)
    product = LinearOperator(shape, lambda x: (matrix @ x.reshape(pulls.shape)).ravel(), dtype=float)
    scaling = sparse.diags_array(np.repeat(1 / diagonal, pulls.shape[1]))
    return cg(product, pulls.ravel(), M=scaling, maxiter=200)[0]
