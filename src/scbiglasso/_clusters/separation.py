"""Neighbouring clusters in the components: whether they differ at all, and whether a gap parts them."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from .._covariances.components import Components
from .propagation import Graph

# Halving one normal cloud leaves its parts 1.6 standard deviations apart, and cutting off 1% leaves 2.7.
_FURTHEST_PIECES = 3.2
_SLACK = 1.25  # on the variance of noise, which the two halves of the genes give only roughly
_MOST_COMPARED = 4000  # cells of a cluster; more would not change a variance or a density
_STRAY_DEVIATIONS = 6  # from its cluster's median, in any component
_MOST_STRAYS = 0.1  # of a cluster; more are real variation within it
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
    count = labels.max() + 1
    indptr, indices, weights = Graph.of(graph).contracted(np.where(labels < 0, count, labels))
    between = sparse.csr_array((weights, indices, indptr), (len(indptr) - 1,) * 2)
    return between if len(indptr) == count + 1 else between[:count, :count]


def _members(labels: np.ndarray) -> list[np.ndarray]:
    order = np.argsort(labels, kind="stable")
    return np.split(order, np.cumsum(np.bincount(labels + 1))[:-1])[1:]


def _sample(cells: np.ndarray) -> np.ndarray:
    return cells[:: -(-len(cells) // _MOST_COMPARED)]


@dataclass(frozen=True)
class _Cloud:
    """The moments of a cluster's cells in the components, without its strays."""

    size: int
    compared: int  # the cells that the moments come from
    mean: np.ndarray
    covariance: np.ndarray
    noise: np.ndarray  # the covariance of its noise

    @classmethod
    def of(cls, components: Components, cells: np.ndarray) -> "_Cloud":
        sample = _sample(cells)
        sample = sample[~_strays(components.coordinates[sample])]
        places, noise = (
            each[sample].astype(np.float64) for each in (components.coordinates, components.noise)
        )
        mean = places.mean(axis=0)
        places -= mean
        noise -= noise.mean(axis=0)
        return cls(
            len(cells), len(sample), mean, places.T @ places / len(sample), noise.T @ noise / len(sample)
        )


def _strays(places: np.ndarray) -> np.ndarray:
    """The few cells that lie far from the rest. They would pass for variation in the whole cluster."""
    step = -(-len(places) // 200)  # A median of this many cells is good enough.
    offsets = np.abs(places - np.median(places[::step], axis=0))
    deviations = np.maximum(1.48 * np.median(offsets[::step], axis=0), 1e-6)
    far = (offsets > _STRAY_DEVIATIONS * deviations).any(axis=1)
    return far & (far.mean() <= _MOST_STRAYS)


def _distance_if_alike(first: _Cloud, second: _Cloud) -> float:
    """Two clusters' distance in standard deviations of noise, or infinity if noise cannot explain it."""
    line, share = second.mean - first.mean, first.size / (first.size + second.size)
    noise = max(float(line @ (share * first.noise + (1 - share) * second.noise) @ line), 1e-30)
    distance = float(line @ line)
    within = line @ (share * first.covariance + (1 - share) * second.covariance) @ line
    spread = within + share * (1 - share) * distance**2
    # The line was chosen from the data, so it may be the widest direction of a round cloud.
    widest = (1 + (len(line) / (first.compared + second.compared)) ** 0.5) ** 2
    alike = spread <= _SLACK * widest * noise and distance**2 < _FURTHEST_PIECES**2 * noise
    return distance / noise**0.5 if alike else np.inf


def merged(graph: sparse.csr_array, labels: np.ndarray, components: Components) -> np.ndarray:
    """Join neighbouring clusters, nearest first, while together they vary no more than noise does.

    Modularity divides any large population, even one whose cells differ by noise alone.
    """
    if not components.n_above_noise or labels.max() < 1:
        return np.minimum(labels, 0)
    members, touching = _members(labels), edges_between(graph, labels).tocoo()
    pairs = [(a, b) for a, b in zip(touching.row.tolist(), touching.col.tolist(), strict=True) if a < b]
    clouds = {end: _Cloud.of(components, members[end]) for end in {end for pair in pairs for end in pair}}
    distances = {(a, b): _distance_if_alike(clouds[a], clouds[b]) for a, b in sorted(pairs)}
    labels = labels.copy()
    while distances and distances[pair := min(distances, key=distances.__getitem__)] < np.inf:
        kept, gone = pair
        labels[members[gone]] = kept
        members[kept] = np.union1d(members[kept], members[gone])
        clouds[kept] = _Cloud.of(components, members[kept])
        stale = [each for each in distances if kept in each or gone in each]
        for each in stale:
            del distances[each]
        for other in sorted({end for each in stale for end in each} - {kept, gone}):
            distances[min(kept, other), max(kept, other)] = _distance_if_alike(clouds[kept], clouds[other])
    return labels


def _has_gap(components: Components, first: np.ndarray, second: np.ndarray) -> bool:
    samples = [components.coordinates[_sample(cells)] for cells in (first, second)]
    line = samples[1].mean(axis=0) - samples[0].mean(axis=0)
    places = [sample @ line for sample in samples]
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
