"""Fewer edges than a network has, for drawing it."""

import numpy as np
import pandas as pd
from scipy import sparse


def rank_within(groups: np.ndarray) -> np.ndarray:
    """For each item, how many earlier items share its group."""
    return pd.Series(groups).groupby(groups).cumcount().to_numpy()


def strongest_edges(adjacency: sparse.csr_array, most: int) -> sparse.coo_array:
    """At most `most` edges, each once: every node's strongest, then its second strongest, and so on.

    One threshold on the weights would strip whole populations of their edges.
    """
    adjacency, rng = sparse.csr_array(adjacency), np.random.default_rng(0)
    if adjacency.nnz <= 2 * most:
        return sparse.coo_array(sparse.triu(adjacency, k=1))
    linked = np.flatnonzero(np.diff(adjacency.indptr))
    if len(linked) > 2 * most:  # Not every node can have an edge, so only a sample's need be ranked.
        linked = np.sort(rng.choice(linked, 2 * most, replace=False))
    rows = adjacency[linked]
    edges = rows.tocoo()
    weakness = 1 - edges.data.astype(float) / (2 * edges.data.max())
    rank = np.empty(edges.nnz)
    rank[np.argsort(edges.row + weakness / 2)] = np.arange(edges.nnz) - rows.indptr[edges.row]
    # Ties between ranks fall at random, so that a short list still covers every population.
    merit = 1 / (1 + rank + rng.random(edges.nnz))
    # An edge comes up at most twice, once from each end, so the best 2 × `most` hold all that are kept.
    best = np.argpartition(-merit, min(2 * most, edges.nnz) - 1)[: 2 * most]
    ranked = sparse.csr_array((merit[best], (linked[edges.row[best]], edges.col[best])), adjacency.shape)
    upper = sparse.triu(ranked.maximum(ranked.T), k=1).tocoo()
    kept = np.sort(np.argpartition(-upper.data, most - 1)[:most])
    row, col = upper.row[kept], upper.col[kept]
    return sparse.coo_array((adjacency[row, col], (row, col)), shape=adjacency.shape)
