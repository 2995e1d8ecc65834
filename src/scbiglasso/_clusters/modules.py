"""Gene modules that replicate: clusters of the gene network, refined by the genes' correlations.

Which edges a sparse fit keeps is partly chance, so clusters of the network alone change from one half of the
cells to the other. A gene's correlation with the sum of a module's genes averages over many pairs, and is far
steadier. So the network proposes the modules, and those correlations decide which genes belong to each.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from .._base.threads import single_threaded_blas
from .._fit.records import ProblemInfo
from .._settings import ClusterSettings
from .partitions import ISOLATED, by_size, stability
from .propagation import propagate

RESOLUTION = 0.85
_SEEDS, _FEWEST_SEEDS, _SEED_BUDGET = 8, 3, 12_000  # The budget is of seeds × genes.
_ROUNDS = 4  # of finding each module's core
# In standard errors of a correlation: the least that a gene needs with its module, and its lead over the
# next module. Only genes with a clear lead define a module, and then less decided ones may join it.
_LEAST, _CORE_LEAD, _LEAD = 5.5, 2.5, 0.3
_LARGEST_ERROR = 0.036  # With under 770 cells, those thresholds would otherwise empty real modules.
_SAME_PROGRAMME = 0.8  # the correlation, free of each gene's own noise, at which two modules are joined
_FEWEST_GENES = 5


def find_modules(weights: sparse.csr_array, info: ProblemInfo, settings: ClusterSettings) -> np.ndarray:
    """A row of labels for each seed, numbered by size. The first is the most like the others.

    `weights` are the edges' partial correlations. A gene without an edge is in no module.
    """
    assert info.correlations is not None
    genes = np.flatnonzero(np.diff(weights.indptr))
    count = settings.n_seeds or int(np.clip(_SEED_BUDGET // max(len(genes), 1), _FEWEST_SEEDS, _SEEDS))
    runs = np.full((count, weights.shape[0]), ISOLATED, np.int32)
    if not len(genes):
        return runs
    graph = abs(weights[genes][:, genes])
    correlations = info.correlations[np.ix_(genes, genes)].astype(np.float32, copy=False)
    if info.null:
        correlations /= info.null.gains[genes]
        correlations /= info.null.gains[genes, None]
    np.fill_diagonal(correlations, 1)
    cells = info.null.observations if info.null else info.shape.n_cells * info.replicates
    error, fewest = min(cells**-0.5, _LARGEST_ERROR), int(np.clip(weights.shape[0] // 20, 2, _FEWEST_GENES))
    seeds = np.random.SeedSequence(settings.random_state).generate_state(count).tolist()
    parts = connected_components(graph, directed=False)[1]
    with single_threaded_blas():
        for run, seed in zip(runs, seeds, strict=True):
            labels = propagate(graph, seed, settings.resolution or RESOLUTION)
            for _ in range(_ROUNDS):
                labels = reassign(correlations, labels, _LEAST * error, _CORE_LEAD * error, fewest)
            # A small connected part can be cut into pieces that are each too small. It gets a try as a whole.
            lost = ~np.isin(parts, parts[_without_small(labels, fewest) != ISOLATED])
            labels = np.where(lost, labels.max() + 1 + parts, labels)
            labels = reassign(correlations, labels, _LEAST * error, _LEAD * error, fewest)
            run[genes] = by_size(_without_small(labels, fewest))
    agreement = [stability(run, runs).sum() / max((run != ISOLATED).sum(), 1) for run in runs]
    return runs[np.argsort(np.negative(agreement), kind="stable")]


def reassign(
    correlations: np.ndarray, labels: np.ndarray, least: float, lead: float, fewest: int
) -> np.ndarray:
    """Each gene joins the module whose sum, without the gene itself, it correlates with best.

    It joins none unless that correlation is above `least`, and above the next module's by `lead`.
    """
    labels = _without_small(labels, fewest)
    if labels.max() == ISOLATED:
        return labels
    members = (labels == np.arange(labels.max() + 1)[:, None]).astype(correlations.dtype)
    members, covariances = _join_alike(members, sparse.csr_array(members) @ correlations)
    variances = (members * covariances).sum(axis=1, keepdims=True) - members * (2 * covariances - 1)
    with_module = (covariances - members) / np.sqrt(np.maximum(variances, 1e-6))
    second, best = np.sort(np.vstack([with_module, np.zeros(len(labels))]), axis=0)[-2:]
    return np.where((best > least) & (best - second > lead), with_module.argmax(axis=0), ISOLATED)


def _join_alike(members: np.ndarray, covariances: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Join modules whose genes correlate nearly as well between them as within each.

    Both arrays are modules × genes. Two halves of one programme would leave all its genes undecided.
    """
    while len(members) > 1:
        between, sizes = covariances @ members.T, members.sum(axis=1)
        shared = np.sqrt(np.maximum(between.diagonal() - sizes, 1e-6) * sizes / (sizes - 1))
        alike = np.triu(between / np.outer(shared, shared), 1)
        first, second = np.unravel_index(alike.argmax(), alike.shape)
        if alike[first, second] < _SAME_PROGRAMME:
            break
        members[first] += members[second]
        covariances[first] += covariances[second]
        members, covariances = np.delete(members, second, 0), np.delete(covariances, second, 0)
    return members, covariances


def _without_small(labels: np.ndarray, fewest: int) -> np.ndarray:
    """The modules of at least `fewest` genes, numbered from 0."""
    large = np.bincount(labels[labels != ISOLATED]) >= fewest
    return np.append(np.where(large, np.cumsum(large) - 1, ISOLATED), ISOLATED)[labels]
