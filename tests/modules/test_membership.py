import numpy as np
import pandas as pd
import pytest
import scanpy as sc
from anndata import AnnData
from scipy import sparse

import scbiglasso as sb
from scbiglasso._analysis import whole_input
from scbiglasso._covariances.depth import depth_trends
from scbiglasso._covariances.observed import Observed
from scbiglasso._modules.activity import module_scores
from scbiglasso._modules.membership import ModuleTest


def members(adata):
    return adata.uns["biglasso"]["gene_modules"].set_index("gene")


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array])
def test_membership_is_the_partial_correlation_with_the_other_genes(form):
    rng, n = np.random.default_rng(0), 120
    strata, depth, modules = np.arange(n) % 3, rng.lognormal(size=n), np.array([0, 0, 0, 1, 1, 1, -1])
    rates = np.exp(rng.normal(size=(n, 2))[:, modules] / 2 + strata[:, None] / 3)
    values = np.log1p(rng.poisson(rates * depth[:, None]))
    test = ModuleTest.of(
        module_scores(values, modules), strata, [depth_trends(Observed(values, strata, depth), True)]
    )
    found = test.membership(sum(test.sums(form(values[s]), s) for s in (slice(50), slice(50, n))), modules)

    design = np.column_stack([np.eye(3)[strata], np.log(depth), np.log(depth) ** 2])
    left = (values - design @ np.linalg.lstsq(design, values)[0]) / values.std(axis=0)
    for gene, module in enumerate([0, 0, 0, 1, 1, 1, 1]):
        others = left[:, (modules == module) & (np.arange(7) != gene)].sum(axis=1)
        assert found.module[gene] == module
        assert found.correlation[gene] == pytest.approx(np.corrcoef(left[:, gene], others)[0, 1], abs=1e-5)


def test_p_values_hold_for_rare_genes_against_a_rare_cell_type():
    rng, n = np.random.default_rng(0), 2000
    rare = (np.arange(n) < 20) * 8 + rng.normal(size=n)
    test = ModuleTest.of(np.column_stack([rare, -rare]), np.zeros(n, int), [np.zeros((n, 0))])
    genes = sparse.random_array((n, 4000), density=0.003, format="csr", rng=rng).sign()
    assert (test.membership(test.sums(genes, slice(n))).p < 0.01).mean() <= 0.01
    marker = (np.arange(n) < 9)[:, None] * 1.0
    assert test.membership(test.sums(marker, slice(n))).p[0] < 0.001


def test_genes_outside_the_network_find_their_module_and_noise_does_not(typed):
    table, own = members(typed), typed.var["biglasso"].dropna()
    assert sorted(table.index) == sorted(typed.var_names)
    assert set(table.index[table["in_network"]]) == set(own.index)
    own = own[own != "isolated"].astype(str).astype(int)
    assert (table["module"][own.index] == own).all()
    for part in "ab":
        outside = table[table.index.str.startswith(part) & ~table["in_network"]]
        assert (
            len(outside) > 3 and (outside["q"] < 0.05).all() and (outside["module"] == own[f"{part}0"]).all()
        )
    assert (table["q"][table.index.str.startswith("n")] <= 0.05).mean() <= 0.03


def test_markers_come_from_all_genes(typed):
    table = typed.uns["biglasso"]["markers"].query("level == 'default' and cluster == 0").set_index("gene")
    assert typed.var["biglasso"][table.index].isna().any()
    logged = sc.pp.log1p(sc.pp.normalize_total(typed, copy=True), copy=True)[:, table.index].X.toarray()
    inside, rest = logged[typed.obs["biglasso"] == "0"], logged[typed.obs["biglasso"] != "0"]
    effect = (inside.mean(axis=0) - rest.mean(axis=0)) / np.sqrt((inside.var(axis=0) + rest.var(axis=0)) / 2)
    assert table["effect"].to_numpy() == pytest.approx(effect, abs=1e-3)


@pytest.mark.parametrize("logged", [False, True])
def test_a_gene_that_differs_only_between_replicates_has_no_module(make_types, logged):
    adata = make_types()
    rng, is_a = np.random.default_rng(1), (adata.obs["type"] == "A").to_numpy()
    adata.obs["donor"] = np.where(is_a ^ (rng.random(adata.n_obs) < 0.25), "d1", "d2")
    extra = np.column_stack(
        [rng.poisson(np.where(adata.obs["donor"] == "d1", 2, 0.5)), np.zeros(adata.n_obs)]
    )
    var = pd.DataFrame(index=[*adata.var_names, "donor_gene", "silent"])
    adata = AnnData(np.hstack([adata.X.toarray(), extra]), adata.obs, var)
    if logged:
        sc.pp.normalize_total(adata)
        sc.pp.log1p(adata)
    genes = [f"{part}{j}" for part in "ab" for j in range(12)]
    pooled, centred = (
        members(sb.tl.biglasso(adata, genes=genes, replicate=by, copy=True)) for by in (None, "donor")
    )
    assert pooled["q"]["donor_gene"] < 0.001 < 0.05 < centred["q"]["donor_gene"]
    assert centred["q"]["a12"] < 0.05 and "silent" not in centred.index


def test_a_sample_of_many_cells_does_not_depend_on_their_order_or_storage(make_types, typed, monkeypatch):
    monkeypatch.setattr(whole_input, "_FEWEST_CELLS", 100)
    monkeypatch.setattr(whole_input, "_MOST_CELLS", 100)
    monkeypatch.setattr("scbiglasso._reading.matrices.source.TILE_VALUES", 20_000)
    adata = make_types()
    shuffled = adata[np.random.default_rng(0).permutation(adata.n_obs)].copy()
    shuffled.X = shuffled.X.tocsc()
    first, second = (members(sb.tl.biglasso(each, n_genes=35, copy=True)) for each in (adata, shuffled))
    pd.testing.assert_frame_equal(first, second, atol=1e-5, rtol=1e-3)
    assert 0 < (first["membership"] - members(typed)["membership"]).abs().max() < 0.2
