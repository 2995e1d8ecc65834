"""Neighbouring clusters in the components: whether they differ at all, and whether a gap parts them."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from .._covariances.components import Components

# Halving one normal cloud leaves its parts 1.6 standard deviations apart, and cutting off 1% leaves 2.7.
_FURTHEST_PIECES = 3.2
_SLACK = 1.25  # on the variance of noise, which the two halves of the genes give only roughly
_MOST_COMPARED = 4000  # cells of a cluster; more would not change a variance or a density
_DEEPEST_SADDLE = 1 / 3  # of the density at the thinner cluster's middle, for a gap
_TOUCHING = 0.005  # of a cluster's edges; fewer to a neighbour are a gap whatever the density


@dataclass(frozen=True)
class Borders:
    """For each cluster."""

    leak: np.ndarray  # the share of its edges that leave it
    nearest: np.ndarray  # the cluster that most of those go to, or −1
    set_apart: np.ndarray


def edges_between(graph: sparse.csr_array, labels: np.ndarray) -> sparse.csr_array:
    """Clusters × clusters. The diagonal counts each edge twice."""
    inside = np.flatnonzero(labels >= 0)
    members = sparse.csr_array(
        (np.ones(len(inside)), (inside, labels[inside])), (len(labels), labels.max() + 1)
    )
    return sparse.csr_array(members.T @ (graph @ members))


def _members(labels: np.ndarray) -> list[np.ndarray]:
    order = np.argsort(labels, kind="stable")
    return np.split(order, np.cumsum(np.bincount(labels + 1))[:-1])[1:]


def _sample(cells: np.ndarray) -> np.ndarray:
    return cells[:: -(-len(cells) // _MOST_COMPARED)]


def _along_difference(
    components: Components, first: np.ndarray, second: np.ndarray
) -> list[list[np.ndarray]]:
    """Each cluster's coordinates, and then its noise, along the line between their means."""
    samples = _sample(first), _sample(second)
    places = [components.coordinates[cells] for cells in samples]
    line = places[1].mean(axis=0) - places[0].mean(axis=0)
    return [[part @ line for part in places], [components.noise[cells] @ line for cells in samples]]


def _distance_if_alike(components: Components, first: np.ndarray, second: np.ndarray) -> float:
    """Two clusters' distance in standard deviations of noise, or infinity if noise cannot explain it."""
    places, noises = _along_difference(components, first, second)
    shares = np.array([len(first), len(second)]) / (len(first) + len(second))
    noise = max(float(shares @ [part.var() for part in noises]), 1e-30)
    distance = float(places[1].mean() - places[0].mean())
    spread = shares @ [part.var() for part in places] + shares.prod() * distance**2
    # The line was chosen from the data, so it may be the widest direction of a round cloud.
    widest = (1 + np.sqrt(components.coordinates.shape[1] / sum(map(len, places)))) ** 2
    alike = spread <= _SLACK * widest * noise and distance**2 < _FURTHEST_PIECES**2 * noise
    return distance / np.sqrt(noise) if alike else np.inf


def merged(graph: sparse.csr_array, labels: np.ndarray, components: Components) -> np.ndarray:
    """Join neighbouring clusters, nearest first, while together they vary no more than noise does.

    Modularity divides any large population, even one whose cells differ by noise alone.
    """
    if not components.n_above_noise or labels.max() < 1:
        return np.minimum(labels, 0)
    members, touching = _members(labels), sparse.triu(edges_between(graph, labels), 1).tocoo()
    pairs = zip(touching.row.tolist(), touching.col.tolist(), strict=True)
    distances = {(a, b): _distance_if_alike(components, members[a], members[b]) for a, b in pairs}
    labels = labels.copy()
    while distances and distances[pair := min(distances, key=distances.__getitem__)] < np.inf:
        kept, gone = pair
        labels[members[gone]] = kept
        members[kept] = np.union1d(members[kept], members[gone])
        stale = [each for each in distances if kept in each or gone in each]
        for each in stale:
            del distances[each]
        for other in sorted({end for each in stale for end in each} - {kept, gone}):
            distances[min(kept, other), max(kept, other)] = _distance_if_alike(
                components, members[kept], members[other]
            )
    return labels


def _has_gap(components: Components, first: np.ndarray, second: np.ndarray) -> bool:
    places = _along_difference(components, first, second)[0]
    low, high = (float(np.median(part)) for part in places)
    if not high > low:
        return False
    weights = np.concatenate(
        [
            np.full(len(part), len(cells) / len(part))
            for part, cells in zip(places, (first, second), strict=True)
        ]
    )
    # Windows a quarter of the way wide, from one middle to the other.
    offsets = (np.concatenate(places) - low) / (high - low) - np.linspace(0, 1, 13)[:, None]
    density = (np.abs(offsets) < 1 / 8) @ weights
    return bool(density.min() < _DEEPEST_SADDLE * min(density[0], density[-1]))


def borders(graph: sparse.csr_array, labels: np.ndarray, components: Components | None) -> Borders:
    """A cluster is set apart if the cells thin out between it and every cluster that it touches."""
    between, members = edges_between(graph, labels), _members(labels)
    volume = np.maximum(between.sum(axis=1), 1)
    leaving = sparse.coo_array(between - sparse.diags_array(between.diagonal()))
    nearest, set_apart = (
        np.full(len(members), -1),
        np.full(len(members), bool(components and components.n_above_noise)),
    )
    for at in np.argsort(leaving.data, kind="stable"):
        own, other, edges = leaving.row[at], leaving.col[at], leaving.data[at]
        nearest[own] = other if edges else -1
        if components and set_apart[own] and edges > _TOUCHING * volume[own]:
            set_apart[own] = _has_gap(components, members[own], members[other])
    return Borders(leaving.sum(axis=1) / volume, nearest, set_apart & (len(members) > 1))
