import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse
from sklearn.metrics import adjusted_rand_score, normalized_mutual_info_score

from scbiglasso._base.errors import InputError
from scbiglasso._clusters.propagation import modularity, propagate
from scbiglasso._fit import penalties
from scbiglasso._fit.sizing import choose, memory_mb
from scbiglasso._result.scores import agreement, top_two_share
from scbiglasso._settings import CovarianceSettings, GridSettings


def matrix_of(graph):
    return nx.to_scipy_sparse_array(graph, sorted(graph), dtype=float)


@given(st.integers(0, 999), st.floats(0.3, 2))
def test_modularity_matches_networkx(seed, resolution):
    graph = nx.gnm_random_graph(25, 60, seed)
    labels = np.random.default_rng(seed).integers(0, 4, 25).astype(np.int32)
    expected = nx.community.modularity(
        graph, [np.flatnonzero(labels == k) for k in range(4)], resolution=resolution
    )
    assert modularity(sparse.triu(matrix_of(graph), format="csr"), labels, resolution) == pytest.approx(
        expected
    )


@given(st.integers(0, 999))
def test_plain_propagation_ends_with_every_node_in_a_commonest_label(seed):
    graph = nx.connected_watts_strogatz_graph(60, 6, 0.1, seed=seed)
    labels = propagate(matrix_of(graph), seed, 0)
    assert (labels == propagate(matrix_of(graph), seed, 0)).all()
    for node in graph:
        votes = np.bincount(labels[list(graph[node])], minlength=60)
        assert votes[labels[node]] == votes.max()


def test_correction_for_chance_stops_one_label_flooding_a_noisy_graph():
    graph = matrix_of(nx.planted_partition_graph(4, 100, 0.2, 0.045, seed=0))
    plain, corrected = (adjusted_rand_score(np.arange(400) // 100, propagate(graph, 0, r)) for r in (0, 0.9))
    assert plain < 0.5 and corrected > 0.9


def test_large_sparse_populations_stay_whole():
    sizes = [3000, 1500, 400, 100]
    graph = matrix_of(nx.disjoint_union_all(nx.random_regular_graph(20, size, seed=0) for size in sizes))
    assert adjusted_rand_score(np.repeat(range(4), sizes), propagate(graph, 0, 0.9)) > 0.99


@given(st.lists(st.tuples(st.integers(-1, 4), st.integers(-1, 3)), min_size=1, max_size=40))
def test_scores_match_scikit_learn_with_isolated_cells_as_singletons(pairs):
    clusters, codes = np.array([*pairs, (0, 0)]).T
    split = np.where(clusters < 0, 100 + np.arange(len(clusters)), clusters)[codes >= 0]
    expected = [
        score(codes[codes >= 0], split) for score in (adjusted_rand_score, normalized_mutual_info_score)
    ]
    assert agreement(clusters, codes) == pytest.approx(expected, abs=1e-9)


def test_isolated_cells_are_no_module():
    assert top_two_share(np.array([-1, -1, -1, 0, 0, 1, 2, 0]), np.arange(7)) == pytest.approx(3 / 7)


def test_penalties_leave_the_asked_number_of_neighbours():
    T = np.corrcoef(np.random.default_rng(0).normal(size=(80, 20)))
    strongest, off = penalties.strongest_correlations(T), T - np.eye(80)
    (each,) = penalties.cell_penalties(*strongest, [7], GridSettings())
    (one,) = penalties.cell_penalties(*strongest, [7], GridSettings(cell_penalty="global"))
    assert ((off > each[:, None]).sum(axis=1) == 7).all() and (off > one).sum() == 7 * 80


def test_a_cell_on_the_fringe_of_a_tight_population_keeps_candidates():
    rng = np.random.default_rng(0)
    T = np.corrcoef(np.r_[0.3, np.ones(99)][:, None] * rng.normal(size=400) + rng.normal(size=(100, 400)))
    (beta,) = penalties.cell_penalties(*penalties.strongest_correlations(T), [10], GridSettings())
    assert (T - np.eye(100) > np.sqrt(np.outer(beta, beta))).sum(axis=1).min() == 3


def test_the_default_gene_grid_stops_at_the_noise_level():
    S = np.corrcoef(np.random.default_rng(0).normal(size=(200, 300)))
    densest = penalties.gene_penalties(S, 300, GridSettings())[-1]
    assert 0.5 < (np.abs(S - np.eye(200)) > densest[:, None]).sum() / 200 < 1.5


@pytest.mark.parametrize(
    ("cells", "megabytes", "mode"),
    [(3000, 16_000, "exact"), (3001, 16_000, "blockwise"), (3000, 1500, "blockwise")],
)
def test_the_mode_follows_size_and_memory(cells, megabytes, mode):
    assert choose(cells, 500, CovarianceSettings(), megabytes).mode == mode


@pytest.mark.parametrize(
    ("cells", "genes", "settings", "message"),
    [
        (500, 9000, {}, "n_genes"),
        (50_000, 500, {"mode": "exact"}, "mode: blockwise"),
        (50_000, 500, {"covariance": "spearman"}, "drop `covariance: spearman`"),
        (2000, 500, {"solver": "paper"}, "solver: admm"),
        (5_000_000, 1000, {}, "this machine has"),
    ],
)
def test_jobs_past_a_limit_are_refused(cells, genes, settings, message):
    with pytest.raises(InputError, match=message):
        choose(cells, genes, CovarianceSettings(**settings), 16_000, has_factor="covariance" not in settings)


def test_the_memory_check_covers_every_step():
    shape = choose(200_000, 100, CovarianceSettings(), 1e9)
    for stage in ("covariances", "fit", "assemble", "export"):
        with pytest.raises(InputError, match="needs about"):
            choose(200_000, 100, CovarianceSettings(), memory_mb(stage, shape) - 1)
