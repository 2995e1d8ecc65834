import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree, distance_matrix

from scbiglasso._layout.edge_sampling import strongest_edges
from scbiglasso._layout.placement import place


def graph(n, sources, targets, weights=1.0):
    half = sparse.coo_array((np.broadcast_to(weights, len(sources)), (sources, targets)), shape=(n, n))
    upper = sparse.triu(half + half.T, k=1)
    return sparse.csr_array(upper + upper.T)


def planted(n, groups, rng):
    """Node i is in group i % groups, and one edge in fifty goes anywhere."""
    sources = np.repeat(np.arange(n), 6)
    targets = (sources + groups * rng.integers(1, n // groups, len(sources))) % n
    stray = rng.random(len(sources)) < 0.02
    targets[stray] = rng.integers(0, n, stray.sum())
    return graph(n, sources, targets, rng.uniform(0.01, 0.2, len(sources)))


@pytest.mark.parametrize("n", [300, 2400], ids=["one level", "several"])
def test_populations_are_drawn_apart(n):
    xy = place(planted(n, 6, np.random.default_rng(0)))
    nearest = KDTree(xy).query(xy, k=6)[1][:, 1:]
    assert (nearest % 6 == np.arange(n)[:, None] % 6).mean() > 0.95


def test_the_seed_fixes_the_layout():
    adjacency = planted(60, 3, np.random.default_rng(0))
    assert np.array_equal(place(adjacency, 1), place(adjacency, 1))
    assert not np.allclose(place(adjacency, 1), place(adjacency, 2))


def nearest_neighbours(points):
    nearest = KDTree(points).query(points, k=13)[1][:, 1:]
    return graph(len(points), np.repeat(np.arange(len(points)), 12), nearest.ravel())


def largest_piece(xy):
    """The share of the points that gaps of 4% of the page leave joined."""
    return np.bincount(connected_components(distance_matrix(xy, xy) < 0.04)[1]).max() / len(xy)


@pytest.mark.parametrize("seed", range(3))
def test_a_continuum_is_drawn_whole_and_in_order(seed):
    points = np.random.default_rng(seed).normal(size=(1200, 5))
    points[:, 0] = np.linspace(0, 25, 1200)
    xy = place(nearest_neighbours(points), seed)
    assert largest_piece(xy) > 0.99
    nearest = KDTree(xy).query(xy, k=6)[1][:, 1:]
    assert np.quantile(abs(points[nearest, 0] - points[:, :1]), 0.99) < 2.5
    points[600:, 0] += 5
    assert largest_piece(place(nearest_neighbours(points), seed)) < 0.51


@pytest.mark.parametrize("has_edges", [True, False])
def test_noise_is_one_even_cloud(has_edges):
    points = np.random.default_rng(0).normal(size=(1200, 40))
    xy = place(nearest_neighbours(points) if has_edges else sparse.csr_array((1200, 1200)))
    assert len(np.unique(xy[:, 1])) == 1200 and abs(np.corrcoef(xy[:, 1], np.arange(1200))[0, 1]) < 0.1
    middle = np.histogram2d(*xy.T, bins=4, range=[[0.2, 0.8]] * 2)[0]
    assert largest_piece(xy) > 0.9 and middle.min() > middle.mean() / 2


def test_hundreds_of_components_each_stay_together():
    xy = place(sparse.block_diag([1 - np.eye(8)] * 400, format="csr")).reshape(400, 8, 2)
    assert np.median(xy.std(axis=1)) < xy.std() / 10


@given(st.integers(1, 40), st.floats(0, 3), st.integers(0, 1000))
def test_every_node_has_its_own_place_on_the_page(n, degree, seed):
    ends = np.random.default_rng(seed).integers(0, n, (2, int(n * degree)))
    xy = place(graph(n, *ends))
    assert xy.shape == (n, 2) and xy.min() >= 0 and xy.max() <= 1
    assert not KDTree(xy).query_pairs(1e-3)


@given(st.integers(1, 400), st.integers(0, 1000))
def test_thinning_keeps_true_edges_and_each_nodes_strongest_first(most, seed):
    adjacency = planted(60, 3, np.random.default_rng(seed))
    dense, kept = adjacency.toarray(), strongest_edges(adjacency, most)
    assert kept.nnz == min(most, adjacency.nnz // 2)
    assert (kept.row < kept.col).all()
    assert np.array_equal(kept.data, dense[kept.row, kept.col])
    if most >= 60:
        assert np.array_equal((kept + kept.T).toarray().max(axis=1), dense.max(axis=1))
