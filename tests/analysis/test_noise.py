"""Noise is no structure, and weak structure is no noise."""

import json

import numpy as np
import pandas as pd
import pytest
from anndata import AnnData
from scipy import sparse

import scbiglasso as sb
from scbiglasso._reading.public.datasets import FILES, dataset


def droplets(n, p=400, effect=0.0, seed=0):
    """Sparse counts at uneven depth, with two huge genes. `effect` adds to the log means."""
    rng = np.random.default_rng(seed)
    means, dispersions = rng.lognormal(-1, 1, p), rng.uniform(0.1, 1, p)
    means[:20], means[-2:], dispersions[-2:] = 1, 200, 4
    rates = np.outer(rng.lognormal(0, 0.5, n), means) * np.exp(effect)
    return AnnData(rng.poisson(rng.gamma(1 / dispersions, rates * dispersions)).astype(np.float32))


def raised(members, by, p=400):
    return np.outer(members, np.arange(p) < 20) * by


def analysed(adata, **settings):
    sb.tl.biglasso(adata, **settings)
    summary = json.loads(adata.uns["biglasso"]["summary"])
    return summary, [warning["kind"] for warning in summary["warnings"]]


@pytest.mark.parametrize("n", [200, 1200])
@pytest.mark.parametrize("logged", [False, True])
def test_noise_is_one_cluster_and_says_so(n, logged, caplog):
    adata = droplets(n)
    if logged:
        adata.X = np.log1p(adata.X / adata.X.sum(axis=1, keepdims=True) * 1e4)
    summary, warnings = analysed(adata)
    for level in ("biglasso_coarse", "biglasso", "biglasso_fine"):
        assert set(adata.obs[level]) == {"0"}
    assert summary["genes"]["edges"] <= 2 and warnings == ["no_structure"]
    assert "No structure" in summary["structure"]["message"] and "No structure" in caplog.text


@pytest.mark.parametrize("settings", [{"covariance": "spearman"}, {"beta": [0.12, 0.2]}])
def test_other_estimators_fit_noise_as_asked_and_warn(settings):
    summary, warnings = analysed(droplets(150), n_seeds=2, cell_penalty="global", **settings)
    assert summary["cells"]["clusters"] > 1 and warnings[0] == "no_structure"


def test_two_groups_that_differ_in_20_genes_are_told_apart():
    adata = droplets(600, effect=raised(group := np.arange(600) % 2, 1.1))
    summary, warnings = analysed(adata)
    assert summary["cells"]["clusters"] == 2 and not warnings
    assert pd.crosstab(adata.obs["biglasso"].to_numpy(), group).max(axis=1).sum() > 0.93 * 600


def test_a_population_of_one_percent_is_found_and_the_rest_left_whole():
    adata = droplets(5000, effect=raised(rare := np.arange(5000) < 50, 2))
    summary, _ = analysed(adata, cell_degrees=[20])
    found = (adata.obs["biglasso"] == "1").to_numpy()
    assert summary["cells"]["clusters"] == 2 and (found & rare).sum() >= 45 and found.sum() < 65


@pytest.mark.parametrize("signs", ["negative", "nonzero"])
def test_few_edges_touch_independent_genes_and_fdr_says_how_few(signs):
    rng = np.random.default_rng(1)
    loadings = (np.arange(400) // 15 == np.arange(20)[:, None]) * 0.6  # Genes from 300 on have none.
    adata = droplets(500, effect=rng.normal(size=(500, 20)) @ loadings)
    shares = {}
    for fdr in (0.05, 1):
        summary, _ = analysed(adata, fdr=fdr, edges=signs, cell_degrees=[10])
        edges = sparse.triu(adata.varp["biglasso_connectivities"])
        false = (edges.row // 15 != edges.col // 15) | (edges.col >= 300)
        shares[fdr] = false.mean(), summary["genes"]["expected_false_edges"] / edges.nnz
    assert max(shares[0.05]) <= 0.055 and min(shares[1]) > 0.3


def test_levels_nest_and_tell_a_continuum_from_a_separate_population():
    rng, time = np.random.default_rng(0), np.linspace(0, 1, 500)
    bumps = 2.5 * np.exp(-(((time[:, None] - rng.random(200)) / 0.15) ** 2))
    adata = droplets(600, 200, np.vstack([bumps, np.tile(2.5 * (rng.random(200) < 0.25), (100, 1))]))
    summary, _ = analysed(adata)
    obs, cells = adata.obs, summary["cells"]
    assert cells["coarse_clusters"] < cells["clusters"] < cells["fine_clusters"]
    for finer, coarser in (("biglasso_fine", "biglasso"), ("biglasso", "biglasso_coarse")):
        assert (obs.groupby(finer, observed=True)[coarser].nunique() == 1).all()
    table = adata.uns["biglasso"]["clusters"].query("level == 'default'")
    assert list(table["cluster"][table["set_apart"]].astype(str)) == list(set(obs["biglasso"].iloc[500:]))


def test_mesc_keeps_its_phases(data_dir):
    adata = dataset("mesc", {name: data_dir / name for name in FILES["mesc"]})
    summary, warnings = analysed(adata, labels="phase", genes=str(data_dir / "mesc/Nmythosis.txt"))
    assert summary["scores"]["ari"] >= 0.33 and not warnings


def test_clusters_of_damaged_cells_are_warned_of():
    adata = droplets(300, effect=raised(np.arange(300) < 60, 2.5))[:, :-2].copy()
    assert analysed(adata)[1] == []
    adata.var_names = [f"MT-{name}" if int(name) < 20 else f"G{name}" for name in adata.var_names]
    assert analysed(adata)[1] == ["follows_mitochondria"]


def test_more_clusters_than_the_signal_supports_are_warned_of():
    adata = droplets(400, effect=raised(np.arange(400) % 2, 1.5))
    assert "too_many_clusters" in analysed(adata, resolution=4)[1]
