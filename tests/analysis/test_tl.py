import json

import anndata as ad
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import scbiglasso as sb

ONE_FIT = {"cell_degrees": [12], "gene_degrees": [5], "n_seeds": 3}


def summary_of(adata, key="biglasso"):
    return json.loads(adata.uns[key]["summary"])


def edges_of(adata, axis):
    return {frozenset(edge) for edge in sb.to_networkx(adata, axis).edges}


def test_planted_populations_and_modules_are_found(result):
    summary = summary_of(result)
    assert summary["scores"]["ari"] > 0.95 and summary["mode"]["name"] == "exact"
    assert result.obs["biglasso_stability"].between(0.8, 1).mean() > 0.9
    markers = [result.var["biglasso"].iloc[start::6] for start in range(3)]
    assert [module.nunique() for module in markers] == [1, 1, 1]
    assert len({module.iloc[0] for module in markers}) == 3


def test_stored_matrices_are_the_optimum_for_the_stated_beta(make_counts):
    adata = make_counts()
    sb.tl.biglasso(adata, beta=[0.35, 0.25], normalise=False, tol=1e-7)
    fit = sb.solve(*sb.covariances(adata.X), (0.35, 0.25), tol=1e-7)
    np.testing.assert_allclose(adata.obsp["biglasso_precision"].toarray(), fit.psi, atol=1e-5)
    np.testing.assert_allclose(adata.varp["biglasso_precision"].toarray(), fit.theta, atol=1e-5)
    assert ((adata.obsp["biglasso_connectivities"].toarray() > 0) == (fit.psi < 0)).all()


def test_scanpy_takes_the_graph(result):
    """UMAP, which is slow to compile, is checked once, with the manual's examples."""
    import scanpy as sc

    adata = result.copy()
    sc.tl.leiden(adata, neighbors_key="biglasso", flavor="igraph", n_iterations=2)
    sc.tl.paga(adata, groups="biglasso", neighbors_key="biglasso")
    assert (pd.crosstab(adata.obs["leiden"], adata.obs["type"]).max(axis=1).sum()) >= 115
    assert adata.uns["paga"]["connectivities"].shape == (3, 3)


@pytest.mark.parametrize("groups", [1, 3])
def test_scanpy_takes_a_result_with_a_filtered_cell(make_counts, groups):
    import scanpy as sc

    adata = make_counts(groups=groups)
    adata.X[7] = 0
    sb.tl.biglasso(adata)
    for level in ("biglasso_coarse", "biglasso", "biglasso_fine"):
        sc.tl.paga(adata, groups=level, neighbors_key="biglasso")
        assert adata.uns["paga"]["connectivities"].shape == (groups + 1,) * 2
    assert np.isfinite(adata.obsm["X_biglasso"]).all()


def test_progress_is_shown_unless_the_logger_is_set(make_counts, monkeypatch, capsys, caplog):
    monkeypatch.setattr("scbiglasso._base.progress._QUIET_SECONDS", -1)
    sb.tl.biglasso(make_counts(), **ONE_FIT)
    assert "scbiglasso: Clustering" in capsys.readouterr().err
    with caplog.at_level("WARNING", "scbiglasso"):
        sb.tl.biglasso(make_counts(), **ONE_FIT)
    assert not capsys.readouterr().err


@pytest.mark.parametrize("mode", ["exact", "blockwise"])
def test_order_and_names_do_not_matter(make_counts, mode):
    adata = make_counts()
    adata.X += np.random.default_rng(1).poisson(4, adata.shape)
    rng = np.random.default_rng(0)
    shuffled = adata[rng.permutation(120), rng.permutation(60)].copy()
    for data in (adata, shuffled):
        sb.tl.biglasso(data, mode=mode, block_size=60)
    for axis in ("cells", "genes"):
        assert edges_of(adata, axis) == edges_of(shuffled, axis) != set()
    pd.testing.assert_series_equal(adata.obs["biglasso"], shuffled.obs["biglasso"][adata.obs_names])


def test_labels_never_choose(make_counts, result):
    adata = make_counts()
    adata.obs["noise"] = np.random.default_rng(0).choice(["a", "b", None], 120)
    sb.tl.biglasso(adata, labels="noise")
    pd.testing.assert_series_equal(adata.obs["biglasso"], result.obs["biglasso"])
    assert summary_of(adata)["chosen"] == summary_of(result)["chosen"]
    assert abs(summary_of(adata)["scores"]["ari"]) < 0.1


def test_layers_raw_sparse_input_and_views_agree(make_counts):
    counts = make_counts()
    expected = sb.tl.biglasso(counts, copy=True, **ONE_FIT)
    assert "biglasso" not in counts.obs
    scaled = counts.copy()
    scaled.raw = counts
    scaled.layers["umi_matrix"] = sparse.csc_matrix(counts.X)
    scaled.X = (counts.X - counts.X.mean(axis=0)) / counts.X.std(axis=0)
    before = scaled.X.copy()
    for where in ({}, {"use_raw": True}, {"layer": "umi_matrix"}):
        assert sb.tl.biglasso(scaled, **where, **ONE_FIT) is None
        assert edges_of(scaled, "cells") == edges_of(expected, "cells")
    assert (before == scaled.X).all()
    sb.tl.biglasso(scaled, layer="X", **ONE_FIT)
    assert summary_of(scaled)["input"]["values"] == "scaled"
    view = counts[:90]
    with pytest.warns(ad.ImplicitModificationWarning):
        sb.tl.biglasso(view, **ONE_FIT)
    assert view.obs["biglasso"].notna().all() and "biglasso" not in counts.obs


def test_what_is_left_out_has_no_cluster_and_no_edge(make_counts, tmp_path):
    adata = make_counts()
    adata.X[7] = 0
    adata.var["use"] = np.arange(60) >= 12
    sb.tl.biglasso(adata, mask_var="use", key_added="mine", **ONE_FIT)
    assert (adata.obs["mine"] == "filtered").tolist() == [i == 7 for i in range(120)]
    assert (adata.var["mine"].notna() == adata.var["use"]).all()
    assert adata.obsp["mine_connectivities"][7].nnz == adata.varp["mine_precision"][:12].nnz == 0
    assert not any("biglasso" in name for name in [*adata.obs, *adata.obsp, *adata.uns])
    adata.write_h5ad(tmp_path / "a.h5ad")
    assert len(sb.to_networkx(ad.read_h5ad(tmp_path / "a.h5ad"), key="mine")) == 119


def test_genes_that_are_only_in_raw_are_reported(make_counts):
    adata = make_counts()
    adata.raw = adata
    adata = adata[:, 10:].copy()
    with pytest.warns(UserWarning, match="10 of the analysed genes are only in `raw`"):
        sb.tl.biglasso(adata, use_raw=True, **ONE_FIT)
    assert adata.varp["biglasso_precision"].shape == (50, 50) and adata.var["biglasso"].notna().all()


def test_a_batch_column_removes_the_batch(make_counts):
    adata = make_counts(180)
    adata.obs["plate"] = np.repeat(["a", "b"], 90)
    adata.X[90:] *= np.random.default_rng(0).choice([1, 4], 60)
    scores = [
        summary_of(sb.tl.biglasso(adata, labels="type", batch=b, copy=True, **ONE_FIT))
        for b in (None, "plate")
    ]
    assert scores[0]["scores"]["ari"] < 0.7 < 0.95 < scores[1]["scores"]["ari"]


@pytest.mark.parametrize("criterion", ["bic", "ebic"])
def test_information_criteria_choose_their_minimum(make_counts, criterion):
    adata = sb.tl.biglasso(
        make_counts(), cell_betas=[0.3, 0.9], gene_betas=[0.9, 0.2], choose_by=criterion, copy=True
    )
    grid = adata.uns["biglasso"]["grid"]
    assert len(grid) == 4 and grid.loc[grid["chosen"], criterion].item() == grid[criterion].min()


@pytest.mark.parametrize(
    "settings",
    [{"clustering": "leiden"}, {"covariance": "gaussian"}, {"cell_penalty": "global"}, {"resolution": 0}],
)
def test_other_methods_find_the_populations_too(make_counts, settings):
    adata = sb.tl.biglasso(make_counts(), labels="type", copy=True, **settings)
    assert summary_of(adata)["scores"]["ari"] > 0.85


def test_nonzero_edges_add_the_negative_partial_correlations(make_counts):
    adata = sb.tl.biglasso(make_counts(), beta=[0.25, 0.25], edges="nonzero", copy=True)
    weights = np.array(list(nx.get_edge_attributes(sb.to_networkx(adata), "weight").values()))
    upper = sparse.triu(adata.obsp["biglasso_precision"], 1)
    assert len(weights) == upper.nnz and (weights < 0).sum() == (upper.data > 0).sum() > 0
    assert adata.obsp["biglasso_connectivities"].min() >= 0


@pytest.mark.parametrize("mode", ["exact", "blockwise"])
def test_stability_selection_separates_planted_edges_from_chance_ones(make_counts, mode):
    adata = sb.tl.biglasso(
        make_counts(), beta=[0.4, 0.17], subsamples=12, normalise=False, mode=mode, copy=True
    )
    planted, chance = [], []
    for a, b, frequency in sb.to_networkx(adata, "genes").edges(data="frequency"):
        (planted if int(a[1:]) % 6 == int(b[1:]) % 6 < 3 else chance).append(frequency)
    assert np.mean(planted) > 0.8 and np.mean(chance) < 0.65


def test_subsamples_keep_to_the_tolerance_and_leave_out_fits_that_miss_it(make_counts):
    fixed = {"beta": [0.4, 0.17], "subsamples": 3, "max_iter": 25, "copy": True}
    reached = sb.tl.biglasso(make_counts(), **fixed)
    assert "biglasso_frequency" in reached.varp and not summary_of(reached)["notes"]
    with pytest.warns(sb.ConvergenceWarning):
        missed = sb.tl.biglasso(make_counts(), tol=1e-16, **fixed)
    assert "biglasso_frequency" not in missed.varp
    assert "3 of the 3 subsample fits did not converge" in summary_of(missed)["notes"][0]


def test_no_edges_is_a_result_with_a_warning(make_counts):
    adata = sb.tl.biglasso(make_counts(), beta=[1, 1], labels="type", copy=True)
    assert set(adata.obs["biglasso"]) == {"isolated"} and summary_of(adata)["scores"]["ari"] == 0
    assert "isolated_cells" in [warning["kind"] for warning in summary_of(adata)["warnings"]]


@pytest.mark.parametrize("mode", ["exact", "blockwise"])
def test_the_smallest_dataset_runs(make_counts, mode):
    adata = sb.tl.biglasso(make_counts(10, 5), mode=mode, copy=True)
    assert summary_of(adata)["fit"]["converged"] and adata.obs["biglasso"].notna().all()


def test_not_converging_warns(make_counts):
    with pytest.warns(sb.ConvergenceWarning, match="max_iter"):
        sb.tl.biglasso(make_counts(), max_iter=1, **ONE_FIT)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"n_gene": 5}, "Did you mean 'n_genes'"),
        ({"layer": "count"}, "no layer"),
        ({"use_raw": True}, "no `raw`"),
        ({"mask_var": "hvg"}, "not a column"),
        ({"batch": "typ"}, "Did you mean 'type'"),
        ({"beta": [0.1, 0.1], "cell_degrees": [3]}, "Keep one"),
        ({"solver": "paper"}, "own scale"),
        ({"covariance": "kendall", "mode": "blockwise"}, "does not work with"),
        ({"max_memory_mb": 10}, "`max_memory_mb` allows 10 MB"),
        ({"sheet": "a"}, "scbiglasso.read"),
    ],
)
def test_refusals_leave_the_data_alone(make_counts, arguments, message):
    adata = make_counts()
    with pytest.raises(sb.InputError, match=message):
        sb.tl.biglasso(adata, **arguments)
    assert list(adata.obs) == ["type"] and not adata.uns
