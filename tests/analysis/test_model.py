"""The stored model, `use_rep`, and gene networks that are free of the samples' means."""

import anndata as ad
import numpy as np
import pandas as pd
import pytest
from scipy import integrate, sparse, stats

import scbiglasso as sb
from scbiglasso._covariances.margins import score_counts
from scbiglasso._covariances.observed import Observed
from scbiglasso._result.model import stored_margins
from scbiglasso._result.stored import Stored


def test_stored_margins_score_held_out_cells_as_numerical_integration_does(make_counts, tmp_path):
    whole = make_counts(n=124)
    whole.obs["run"] = np.tile(["b", "a"], 62)
    sb.tl.biglasso(whole[:120].copy(), batch="run", copy=True).write_h5ad(tmp_path / "result.h5ad")
    result = Stored.open(ad.read_h5ad(tmp_path / "result.h5ad"))
    margins, model = stored_margins(result), result.record["model"]
    counts, factors = whole[120:, model["genes"]].X, np.array([0.5, 1.0, 1.3, 2.0])
    batch = pd.Index(model["batches"]).get_indexer(whole.obs["run"][120:])
    found = score_counts(margins, Observed(np.array(counts), batch, factors))
    for cell, gene in np.ndindex(4, 15):
        mean, dispersion = factors[cell] * margins.means[batch[cell], gene], margins.dispersions[gene]
        margin = stats.nbinom(1 / dispersion, 1 / (1 + dispersion * mean))
        ends = stats.norm.ppf(margin.cdf([counts[cell, gene] - 1, counts[cell, gene]]))
        moment, mass = (integrate.quad(lambda z, k=k: z**k * stats.norm.pdf(z), *ends)[0] for k in (1, 0))
        expected = (np.clip(moment / mass, -5, 5) - margins.centres[batch[cell], gene]) * margins.scales[gene]
        assert found[cell, gene] == pytest.approx(expected, abs=5e-3)


def test_stored_margins_and_loadings_give_the_stored_components(result):
    stored = Stored.open(result)
    observed = Observed(result.X, None, result.obs["biglasso_size_factor"].to_numpy())
    places = score_counts(stored_margins(stored), observed) @ stored.record["model"]["loadings"]
    np.testing.assert_allclose(places, result.obsm["biglasso_components"], atol=1e-3)


def test_a_results_own_components_rebuild_its_cell_network(result):
    again = sb.tl.biglasso(result, use_rep="biglasso_components", copy=True)
    assert abs(again.obsp["biglasso_connectivities"] - result.obsp["biglasso_connectivities"]).max() < 1e-3
    assert again.obs["biglasso"].equals(result.obs["biglasso"])


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_matrix, pd.DataFrame])
def test_the_cell_network_follows_the_users_embedding(make_counts, form):
    adata, rng = make_counts(), np.random.default_rng(0)
    half = np.arange(120) // 60  # unrelated to the types in the counts
    embedding = form(rng.normal(size=(120, 6)) + 8 * np.eye(6)[half])
    adata.obsm["X_own"] = embedding.set_axis(adata.obs_names) if form is pd.DataFrame else embedding
    sb.tl.biglasso(adata, use_rep="X_own")
    edges = adata.obsp["biglasso_connectivities"].tocoo()
    assert edges.nnz > 500 and (half[edges.row] == half[edges.col]).all()
    assert isinstance(adata.obsm["X_own"], type(embedding))
    assert Stored.open(adata).summary["model"]["use_rep"] == "X_own"


@pytest.mark.parametrize(
    ("key", "settings", "message"),
    [
        ("X_missing", {}, "X_umap"),
        ("X_umap", {}, "only 2 column"),
        ("X_gaps", {}, "missing or infinite values in 1 "),
        ("X_flat", {}, "same for every cell"),
        ("X_flat", {"covariance": "spearman"}, "auto or counts"),
    ],
)
def test_an_embedding_that_cannot_serve_is_refused(make_counts, key, settings, message):
    adata = make_counts()
    adata.obsm = {"X_umap": adata.X[:, :2], "X_gaps": adata.X[:, :5].copy(), "X_flat": np.ones((120, 5))}
    adata.obsm["X_gaps"][3, 1] = np.nan
    with pytest.raises(sb.InputError, match=message):
        sb.tl.biglasso(adata, use_rep=key, **settings)


def donors(paired):
    """Eight donors whose means differ, sample by sample, in genes that are otherwise independent."""
    rng, sample = np.random.default_rng(1), np.arange(960) % (16 if paired else 8)
    means = rng.lognormal(0.5, 1, 150) * rng.lognormal(0, 0.4, (16, 150))
    counts = rng.poisson(rng.gamma(5, means[sample] * rng.lognormal(0, 0.3, (960, 1)) / 5))
    obs = pd.DataFrame({"donor": sample // 2 if paired else sample, "condition": sample % 2}).astype(str)
    return ad.AnnData(counts.astype(float), obs.set_axis(obs.index.astype(str)))


@pytest.mark.parametrize(
    ("paired", "settings"),
    [
        (False, {"batch": "donor"}),
        (False, {"replicate": "donor"}),
        (True, {"batch": ["donor", "condition"]}),
        (True, {"replicate": "donor", "group_by": "condition"}),
    ],
)
def test_means_that_differ_between_samples_make_no_gene_edges(paired, settings):
    adata = sb.tl.biglasso(donors(paired), copy=True, **settings)
    assert adata.varp["biglasso_connectivities"].nnz <= 2 * 5
    assert len(adata.uns["biglasso"].get("group_edges", ())) <= 5
    if "batch" in settings:
        assert adata.obs["biglasso"].nunique() == 1


def test_those_means_do_make_edges_if_the_samples_are_not_named():
    assert sb.tl.biglasso(donors(False), copy=True).varp["biglasso_connectivities"].nnz > 200
