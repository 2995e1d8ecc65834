import tracemalloc

import numpy as np
import pytest

from scbiglasso._analysis.preparation import observe, select_for
from scbiglasso._analysis.run import analyse
from scbiglasso._clusters.partitions import singletons
from scbiglasso._covariances.method import method_named
from scbiglasso._covariances.observed import Observed
from scbiglasso._fit.blockwise import blocks, candidates, neighbours
from scbiglasso._reading.public.datasets import dataset
from scbiglasso._result.scores import agreement
from scbiglasso._settings import Settings

SCORES = method_named("normal_scores")


def f1(first, second):
    return 2 * first.multiply(second).nnz / (first.nnz + second.nnz)


@pytest.fixture(scope="module")
def factor():
    rows = np.random.default_rng(0).normal(size=(2300, 12)).astype(np.float32)
    return rows / np.linalg.norm(rows, axis=1, keepdims=True)


@pytest.mark.parametrize("shares", [1, 4, 9])
def test_tiles_find_each_cells_strongest_correlations(factor, shares):
    found = candidates.merge(candidates.scan(factor, 5, share, shares) for share in range(shares))
    T = factor @ factor.T
    np.fill_diagonal(T, 0)
    for heaps, matrix in ((found.alike, T), (found.opposite, -T)):
        width = heaps.values.shape[1]
        np.testing.assert_allclose(np.sort(heaps.values), np.sort(matrix)[:, -width:], atol=1e-6)
        np.testing.assert_allclose(np.take_along_axis(matrix, heaps.cells, 1), heaps.values, atol=1e-6)


def test_every_cell_is_in_one_core_with_its_likely_neighbours(factor):
    found = candidates.scan(factor, 5, 0, 1)
    beta = found.strongest()[0][:, 7:9].mean(axis=1)
    cover = blocks.cover(found, beta, 100)
    likely = np.abs(factor @ factor.T) > np.sqrt(np.outer(beta, beta)) + 1e-6
    cores, left_out = [], 0
    for members, core in zip(np.split(cover.members, cover.starts[1:-1]), cover.cores, strict=True):
        assert len(set(members)) == len(members) <= 100
        cores += list(members[:core])
        left_out += likely[members[:core]].sum() - likely[np.ix_(members[:core], members)].sum()
    assert sorted(cores) == list(range(2300))
    assert left_out < 0.005 * likely.sum()  # Only the anticorrelated pairs beyond the few that are kept.


@pytest.mark.parametrize("settings", [{"cell_degrees": [32], "gene_degrees": [10]}, {"beta": [0.2, 0.2]}])
def test_blocks_match_the_exact_fit_on_real_cells(settings):
    values = dataset("pbmc68k", {}).X[:, :400].toarray()
    exact, approximate = (
        analyse(SCORES, Observed(values), Settings.from_flat({"mode": m, **settings}))
        for m in ("exact", "blockwise")
    )
    for axis, least in (("cells", 0.95), ("genes", 0.90)):
        ours, truth = (run.choice.clusters[axis].edges[0] for run in (approximate, exact))
        assert f1(ours, truth) >= least
    assert (
        agreement(
            approximate.choice.clusters["cells"].labels[0],
            singletons(exact.choice.clusters["cells"].labels[0]),
        )[0]
        >= 0.9
    )
    point = approximate.grid.points[0]
    assert 0.9 < point.block_agreement < 1
    assert point.objective == pytest.approx(exact.grid.points[0].objective, rel=0.01)
    assert all(
        np.linalg.eigvalsh(point.precisions[axis].whole().toarray())[0] > 0 for axis in ("cells", "genes")
    )


def test_cell_edges_follow_the_gene_penalty_as_in_the_exact_fit():
    values = dataset("pbmc68k", {}).X[:300, :400].toarray()
    settings = {"cell_degrees": [15], "gene_degrees": [3, 40]}
    exact, approximate = (
        analyse(SCORES, Observed(values), Settings.from_flat({"mode": mode, **settings}))
        .choice.clusters["cells"]
        .edges
        for mode in ("exact", "blockwise")
    )
    assert f1(*exact) < 0.95  # so no one cell network would do for both
    assert min(map(f1, exact, approximate)) >= 0.98


def test_no_dense_cell_matrix_is_formed(make_counts):
    n = 12_000
    values = make_counts(n, 30).X
    settings = Settings.from_flat({"cell_degrees": [3], "gene_degrees": [3], "n_seeds": 1, "block_size": 100})
    tracemalloc.start()
    result = analyse(SCORES, Observed(values), settings)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert result.grid.info.shape.blockwise and peak < n * n * 4 / 3


def test_blocks_match_the_exact_fit_of_a_denoised_t():
    settings = Settings.from_flat({"n_genes": 200})
    selected = select_for(dataset("pbmc68k", {}), settings.select, "auto", None)
    exact, approximate = (
        analyse(*observe(selected, Settings.from_flat({})), Settings.from_flat({"mode": mode})).choice
        for mode in ("exact", "blockwise")
    )
    for axis in ("cells", "genes"):
        assert min(map(f1, exact.clusters[axis].edges, approximate.clusters[axis].edges)) >= 0.95
    assert approximate.levels["default"].labels.min() == 0  # None is isolated.


def test_the_inverted_file_finds_nearly_all_neighbours(monkeypatch):
    monkeypatch.setattr(neighbours, "_LIST", 16)
    monkeypatch.setattr(neighbours, "_QUERIES", 1000)
    rows = np.random.default_rng(0).normal(size=(5000, 10)).astype(np.float32)
    rows /= np.linalg.norm(rows, axis=1, keepdims=True)
    values, cells = neighbours.search(rows, 21).strongest()
    T = rows @ rows.T
    np.fill_diagonal(T, -1)
    np.testing.assert_allclose(np.take_along_axis(T, cells, 1), values, atol=1e-6)
    assert (np.diff(np.sort(cells)) > 0).all()
    assert (values[:, :20] >= np.sort(T)[:, [-20]] - 1e-6).mean() > 0.99
