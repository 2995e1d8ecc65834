"""Dividing one graph, from several seeds."""

import random

import numpy as np
from scipy import sparse

from .._base.progress import track
from .._base.threads import parallel_map
from .._settings import ClusterSettings
from .propagation import propagate

ISOLATED = -1


def singletons(labels: np.ndarray) -> np.ndarray:
    """The labels with each isolated node in a cluster of its own."""
    isolated = labels == ISOLATED
    return np.where(isolated, labels.max() + np.cumsum(isolated), labels).astype(np.int64)


def by_size(labels: np.ndarray) -> np.ndarray:
    """The same clusters, numbered from the largest."""
    ranks = np.argsort(-np.bincount(labels[labels != ISOLATED]), kind="stable").argsort()
    return np.append(ranks, ISOLATED)[labels].astype(np.int32)


def partitions(graph: sparse.csr_array, settings: ClusterSettings, what: str) -> np.ndarray:
    """A row of labels for each seed, numbered by size."""
    assert settings.n_seeds and settings.resolution is not None
    resolution = settings.resolution
    seeds = np.random.SeedSequence(settings.random_state).generate_state(settings.n_seeds).tolist()
    connected = np.diff(graph.indptr) > 0
    find = _leiden if settings.clustering == "leiden" else propagate
    runs = np.full((len(seeds), len(connected)), ISOLATED, np.int32)
    if connected.any():
        graph = graph if connected.all() else graph[connected][:, connected]
        # igraph has one random generator for the whole process.
        each = map if find is _leiden else parallel_map
        found = each(lambda seed: find(graph, seed, resolution), seeds)
        for run, _, labels in zip(runs, track(seeds, what), found, strict=True):
            run[connected] = by_size(labels)
    return runs


def stability(labels: np.ndarray, runs: np.ndarray) -> np.ndarray:
    """The mean Jaccard overlap of each node's cluster with its cluster in each run."""
    chosen = singletons(labels)
    sizes, total = np.bincount(chosen)[chosen], np.zeros(len(chosen))
    for run in map(singletons, runs):
        _, pair, counts = np.unique(chosen * (run.max() + 1) + run, return_inverse=True, return_counts=True)
        total += counts[pair] / (sizes + np.bincount(run)[run] - counts[pair])
    return np.where(labels == ISOLATED, 0, total / len(runs))


def _leiden(graph: sparse.csr_array, seed: int, resolution: float) -> np.ndarray:
    import igraph

    network = igraph.Graph(graph.shape[0], np.column_stack(sparse.triu(graph).nonzero()))
    igraph.set_random_number_generator(random.Random(seed))
    try:
        return np.array(network.community_leiden("modularity", resolution=resolution).membership)
    finally:
        igraph.set_random_number_generator(random)
