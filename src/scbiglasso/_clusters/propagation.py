"""Seeded label propagation on a sparse graph."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from .._base.jit import kernel


class Graph(NamedTuple):
    """A symmetric weighted graph as bare CSR arrays. SciPy's checks would cost more than the clustering."""

    indptr: np.ndarray
    indices: np.ndarray
    weights: np.ndarray

    @classmethod
    def of(cls, matrix: "sparse.csr_array | Graph") -> "Graph":
        if isinstance(matrix, Graph):
            return matrix
        return cls(
            matrix.indptr.astype(np.int64),
            matrix.indices.astype(np.int32, copy=False),
            matrix.data.astype(np.float64, copy=False),
        )

    @property
    def size(self) -> int:
        return len(self.indptr) - 1

    def contracted(self, labels: np.ndarray) -> "Graph":
        """The graph with one node for each label. Edges within a label become a loop."""
        return Graph(*_contract(*self, labels.astype(np.int64, copy=False), int(labels.max()) + 1))


def propagate(graph: sparse.csr_array | Graph, seed: int, resolution: float) -> np.ndarray:
    """Each node takes its neighbours' commonest label, less what chance would give that label.

    With `resolution` 0 this is the rule of Raghavan et al. (2007). There one label tends to flood a
    noisy graph, which the correction for chance prevents (Barber and Clark 2009). Labels then spread
    between whole clusters in the same way, as in the Louvain method, so that a large population is not
    left in fragments.
    """
    rng = np.random.default_rng(seed)
    coarse = graph = Graph.of(graph)
    labels = np.arange(graph.size)
    while True:
        joined = settle(coarse, np.arange(coarse.size), rng, resolution)
        labels = joined[labels]
        if joined.max() + 1 == coarse.size or not resolution:
            return settle(graph, labels, rng, resolution)
        coarse = coarse.contracted(joined)


def settle(graph: Graph, labels: np.ndarray, rng: np.random.Generator, resolution: float) -> np.ndarray:
    """Move single nodes until none gains by it. The labels that are left are numbered from 0."""
    labels, order = labels.astype(np.int64), rng.permutation(len(labels))
    _spread(*graph, labels, order, rng.random(len(labels)), resolution)
    return (np.cumsum(np.bincount(labels) > 0) - 1)[labels]


@kernel
def _contract(
    indptr: np.ndarray, indices: np.ndarray, weights: np.ndarray, labels: np.ndarray, count: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    first, following = np.full(count, -1), np.empty(len(labels), np.int64)  # each label's list of nodes
    for node in range(len(labels) - 1, -1, -1):
        following[node], first[labels[node]] = first[labels[node]], node
    room = min(len(indices), count * count)
    starts, others, sums = np.zeros(count + 1, np.int64), np.empty(room, np.int32), np.empty(room)
    place, filled = np.full(count, -1), 0
    for label in range(count):
        node = first[label]
        while node >= 0:
            for edge in range(indptr[node], indptr[node + 1]):
                other = labels[indices[edge]]
                if place[other] < starts[label]:
                    place[other], others[filled], sums[filled] = filled, other, 0.0
                    filled += 1
                sums[place[other]] += weights[edge]
            node = following[node]
        starts[label + 1] = filled
    return starts, others[:filled], sums[:filled]


@kernel
def _spread(
    indptr: np.ndarray,
    indices: np.ndarray,
    weights: np.ndarray,
    labels: np.ndarray,
    queue: np.ndarray,
    tie_breaks: np.ndarray,
    resolution: float,
) -> None:
    """Update labels in place until none would change. A node is revisited only if a neighbour moved."""
    n = len(labels)
    strength, volume, votes = np.zeros(n), np.zeros(n), np.zeros(n)
    for node in range(n):
        for edge in range(indptr[node], indptr[node + 1]):
            strength[node] += weights[edge]
        volume[labels[node]] += strength[node]
    chance = resolution / max(strength.sum(), 1e-300)
    seen, queued = np.empty(n, np.int64), np.ones(n, np.bool_)
    head, waiting = 0, n
    while waiting:
        node = queue[head]
        head, waiting, queued[node] = (head + 1) % n, waiting - 1, False
        own, count = labels[node], 0
        for edge in range(indptr[node], indptr[node + 1]):
            if indices[edge] != node:
                label = labels[indices[edge]]
                if votes[label] == 0:
                    seen[count] = label
                    count += 1
                votes[label] += weights[edge]
        volume[own] -= strength[node]
        # A tie keeps the node's label, which makes every move a gain and so ends the loop.
        best, best_score = own, votes[own] - chance * strength[node] * volume[own] + 1e-6
        for k in range(count):
            label = seen[k]
            tie_break = 1e-7 * tie_breaks[(label + node) % n]
            score = votes[label] - chance * strength[node] * volume[label] + tie_break
            if score > best_score:
                best, best_score = label, score
            votes[label] = 0
        labels[node] = best
        volume[best] += strength[node]
        if best != own:
            for edge in range(indptr[node], indptr[node + 1]):
                other = indices[edge]
                if not queued[other] and labels[other] != best:
                    queue[(head + waiting) % n], queued[other] = other, True
                    waiting += 1


def modularity(upper: sparse.csr_array, labels: np.ndarray, resolution: float) -> float:
    """Newman's modularity of an unweighted graph, given by its edges above the diagonal."""
    return _modularity(
        upper.indptr.astype(np.int64), upper.indices.astype(np.int32, copy=False), labels, resolution
    )


@kernel
def _modularity(indptr: np.ndarray, indices: np.ndarray, labels: np.ndarray, resolution: float) -> float:
    volume, inside = np.zeros(len(labels) + 1), 0
    for node in range(len(labels)):
        for edge in range(indptr[node], indptr[node + 1]):
            own, other = labels[node], labels[indices[edge]]
            volume[own] += 1
            volume[other] += 1
            inside += own == other and own >= 0
    edges = max(len(indices), 1)
    volume[-1] = 0  # Nodes that were isolated in the partition's own graph share no cluster.
    return inside / edges - resolution * (volume * volume).sum() / (4 * edges * edges)
