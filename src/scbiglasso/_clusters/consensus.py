"""One partition from many runs, which hardly depends on their seeds.

Runs of label propagation end in different local optima of modularity. Cells that every run keeps together
are joined into one node, and the search is repeated on that much smaller graph, where a whole set of cells
can move at once (Ovelgönne and Geyer-Schulz 2013, "core groups").
"""

from functools import partial

import numpy as np

from .._base.threads import parallel_map
from .partitions import ISOLATED, by_size
from .propagation import Graph, propagate, settle

_ROUNDS = 4
_MOST_RUNS = 8  # in each round
_LEAST_GAIN = 1e-5  # in modularity, for another round to be worth its time


def consensus(graph: Graph, runs: np.ndarray, resolution: float, seed: int) -> np.ndarray:
    """`runs` has a row of labels for each seed. The result is numbered by size."""
    if len(runs) == 1 or not len(graph.indices):
        return runs[0]
    score = partial(_modularity, graph, resolution)
    found = list(runs - runs.min())
    best, highest = max(((run, score(run)) for run in found), key=lambda pair: pair[1])
    for seeds in np.random.default_rng(seed).integers(2**32, size=(_ROUNDS, min(len(runs), _MOST_RUNS))):
        cores = _common_parts([*found, best])
        search = partial(_search, graph, graph.contracted(cores), cores, resolution)
        found, before = list(parallel_map(search, seeds.tolist())), highest
        for run in found:
            if (value := score(run)) > highest:
                best, highest = run, value
        if highest < before + _LEAST_GAIN:
            break
    return by_size(np.where(runs[0] == ISOLATED, ISOLATED, _joined_by_vote(best, runs)))


def _search(graph: Graph, small: Graph, cores: np.ndarray, resolution: float, seed: int) -> np.ndarray:
    return settle(graph, propagate(small, seed, resolution)[cores], np.random.default_rng(seed), resolution)


def _common_parts(runs: list[np.ndarray]) -> np.ndarray:
    """Labels that two nodes share only if they share one in every run."""
    labels = np.zeros(len(runs[0]), np.int64)
    for run in runs:
        labels = np.unique(labels * (run.max() + 1) + run, return_inverse=True)[1]
    return labels


def _modularity(graph: Graph, resolution: float, labels: np.ndarray) -> float:
    between = graph.contracted(labels)
    rows = np.repeat(np.arange(between.size), np.diff(between.indptr))
    shares = between.weights / between.weights.sum()
    return float(shares[rows == between.indices].sum() - resolution * (np.bincount(rows, shares) ** 2).sum())


def _joined_by_vote(labels: np.ndarray, runs: np.ndarray) -> np.ndarray:
    """Join the clusters that most runs keep together. Modularity takes even a split that gains little."""
    count = labels.max() + 1
    homes = np.empty((len(runs), count), np.int64)  # the cluster of each run that holds most of each of ours
    for home, run in zip(homes, runs - runs.min(), strict=True):
        pairs, sizes = np.unique(run.astype(np.int64) * count + labels, return_counts=True)
        home[:] = -1 - np.arange(count)
        theirs, ours = np.divmod(pairs[2 * sizes > np.bincount(labels)[pairs % count]], count)
        home[ours] = theirs
    target = np.arange(count)
    for cluster in range(1, count):
        votes = (homes[:, :cluster] == homes[:, [cluster]]).sum(axis=0)
        if 2 * votes.max() > len(runs):
            target[cluster] = target[votes.argmax()]
    return target[labels]
