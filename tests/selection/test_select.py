import tracemalloc

import anndata as ad
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

import scbiglasso as sb
from scbiglasso._reading import api, load
from scbiglasso._reading.matrices import source
from scbiglasso._reading.public import datasets, downloads
from scbiglasso._selection import select
from scbiglasso._settings import ReadSettings, SelectSettings

LAYOUTS = [np.asarray, sparse.csr_matrix, sparse.csc_matrix]


def simulated(n_cells=80, n_genes=300, seed=0, rate=3.0):
    rng = np.random.default_rng(seed)
    means = (
        rng.gamma(0.6, rate, n_genes)
        * rng.gamma(2, 0.5, (n_cells, n_genes))
        * rng.uniform(0.5, 2, (n_cells, 1))
    )
    adata = ad.AnnData(rng.poisson(means).astype(np.float32))
    adata.obs_names, adata.var_names = (
        [f"cell{n}" for n in range(n_cells)],
        [f"Gene{n}" for n in range(n_genes)],
    )
    return adata


def selected(data, **settings):
    return select(data, SelectSettings(**settings))


@pytest.mark.parametrize("logged", [False, True])
def test_equal_to_scanpy(logged):
    import scanpy as sc

    adata = simulated()
    expected = adata.copy()
    expected.X = expected.X.astype(np.float64)
    sc.pp.normalize_total(expected)
    sc.pp.log1p(expected)
    result = selected(expected.copy() if logged else adata, n_genes=60)
    sc.pp.filter_genes(expected, min_cells=3)
    sc.pp.highly_variable_genes(expected, n_top_genes=60, flavor="seurat", subset=True)
    assert list(result.var_names) == list(expected.var_names)
    np.testing.assert_allclose(result.X, expected.X, rtol=0 if logged else 1e-12)


@given(
    seed=st.integers(0, 999),
    n_genes=st.integers(30, 60),
    kind=st.sampled_from(["counts", "logged", "scaled"]),
)
def test_order_plays_no_part_even_with_ties(seed, n_genes, kind):
    adata, rng = simulated(30, 120, seed), np.random.default_rng(seed)
    adata.X[:, 60:] = rng.permuted(adata.X[:, :60], axis=0) if kind != "counts" else adata.X[:, :60]
    if kind != "counts":
        adata.X = np.log1p(adata.X, dtype=np.float64)
    if kind == "scaled":
        adata.X = (adata.X - adata.X.mean(0)) / np.maximum(adata.X.std(0), 1e-9)
    first = selected(adata, n_genes=n_genes)
    second = selected(adata[rng.permutation(30), rng.permutation(120)], n_genes=n_genes)
    assert first.n_vars == n_genes
    assert first.uns["reading"]["values"] == kind
    pd.testing.assert_frame_equal(first.to_df(), second.to_df(), check_like=True, check_exact=True)


@pytest.mark.parametrize("convert", LAYOUTS)
def test_every_storage_gives_the_same_and_is_left_alone(convert, tmp_path, monkeypatch):
    adata = simulated()
    adata.X[5] = 0
    expected = selected(adata, n_genes=40)
    monkeypatch.setattr(source, "TILE_VALUES", 2000)
    monkeypatch.setattr(api, "_LINK_BYTES", 0)
    adata.X = convert(adata.X)
    adata.write_h5ad(path := tmp_path / "in.h5ad")
    load(path, ReadSettings(), tmp_path / "loaded.h5ad")
    before, view, backed = adata.copy(), adata[:, :], ad.read_h5ad(path, backed="r")
    for data in (adata, view, backed, tmp_path / "loaded.h5ad"):
        result = selected(data, n_genes=40)
        pd.testing.assert_frame_equal(result.to_df(), expected.to_df(), check_exact=True)
        np.testing.assert_array_equal(
            result.layers["counts"], before.to_df().iloc[result.uns["kept_cells"], result.uns["kept_genes"]]
        )
    backed.file.close()
    assert view.is_view and not adata.uns and adata.obs.empty
    assert adata.to_df().equals(before.to_df())


@pytest.mark.parametrize("convert", LAYOUTS)
def test_a_large_h5ad_is_neither_copied_nor_held(convert, tmp_path, monkeypatch):
    monkeypatch.setattr(source, "TILE_VALUES", 30_000)
    monkeypatch.setattr(api, "_LINK_BYTES", 1_000_000)
    adata = simulated(2500, 1000, rate=10)
    size = adata.X.nbytes
    adata.layers["counts"], adata.X = convert(adata.X), convert(np.log1p(adata.X))
    adata.write_h5ad(path := tmp_path / "in.h5ad")
    tracemalloc.start()
    load(path, ReadSettings(), loaded := tmp_path / "loaded.h5ad")
    result = selected(loaded, n_genes=20)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < size / 2
    assert loaded.stat().st_size < size / 10
    np.testing.assert_allclose(np.log1p(result.layers["counts"]), result.X, rtol=1e-6)
    path.unlink()
    with pytest.raises(sb.InputError, match=r"in\.h5ad does not exist"):
        selected(loaded)


@pytest.mark.filterwarnings("ignore:Variable names are not unique")
@pytest.mark.parametrize("convert", LAYOUTS)
def test_each_drop_is_counted(convert):
    adata = simulated(40, 60)
    values = adata.X + 1 + np.arange(40)[:, None] % 2
    adata.var_names = [
        "ERCC-00002",
        "ERCC1",
        "mt-Co1",
        "Flat",
        "Off",
        "Rare",
        "Twin",
        "Twin",
        "CD3",
        *adata.var_names[9:],
    ]
    adata.var["feature_types"] = [
        "Antibody Capture" if name == "CD3" else "Gene Expression" for name in adata.var_names
    ]
    values[:, 3], values[:, 4], values[:, 5] = 7, 0, 0
    values[9, 5] = 1
    values[0, 1:], values[1, 3:], values[2, 2] = 0, 0, 10_000
    adata.X = convert(values)
    result = selected(adata, max_mito_fraction=0.5)
    counts = {key: value for key, value in result.uns["selection"].items() if value and key != "notes"}
    once = (
        "empty_cells low_gene_cells high_mito_cells other_features spike_ins rare_genes duplicate_gene_names"
    )
    assert counts == {
        "input_cells": 40,
        "input_genes": 60,
        "constant_genes": 2,
        **dict.fromkeys(once.split(), 1),
    }
    assert list(result.var_names[:4]) == ["ERCC1", "mt-Co1", "Twin", "Twin-1"]
    assert list(result.uns["kept_cells"]) == list(range(3, 40))
    np.testing.assert_array_equal(
        result.obs["biglasso_depth"], np.delete(values, [0, 8], axis=1)[3:].sum(axis=1)
    )


def test_empty_droplets_go_even_when_they_are_most_barcodes():
    adata = simulated(600, 400)
    adata.X[50:] = np.random.default_rng(0).poisson(0.01, (550, 400))
    assert list(selected(adata).uns["kept_cells"]) == list(range(50))


def test_cells_silent_in_the_chosen_genes_go():
    adata = simulated(20, 40)
    adata.X += 1
    adata.X[3, :6] = 0
    result = select(adata, SelectSettings(), mask_var=np.arange(40) < 6)
    assert result.shape == (19, 6)
    assert result.uns["selection"]["silent_cells"] == 1


def test_values_changed_after_reading_are_not_logged_twice(tmp_path):
    simulated().write_h5ad(path := tmp_path / "in.h5ad")
    adata = sb.read(path)
    adata.X = np.log1p(adata.X)
    result = selected(adata, genes="all")
    np.testing.assert_array_equal(result.X, adata[:, result.var_names].X)
    adata.uns["reading"]["values_detected"], adata.uns["log1p"] = False, {"base": None}
    np.testing.assert_array_equal(selected(adata, genes="all").X, result.X)
    declared = selected(sb.read(path, values="logged"), genes="all")
    np.testing.assert_array_equal(declared.X, simulated()[:, declared.var_names].X)


def test_refusals(monkeypatch):
    with pytest.raises(sb.InputError, match=r"Too few cells.*9 cells"):
        selected(simulated(9))
    with pytest.raises(sb.InputError, match=r"Too few genes.*`min_cells_per_gene`"):
        selected(simulated(), min_cells_per_gene=81)
    with pytest.raises(sb.InputError, match="`mask_var`"):
        select(simulated(), SelectSettings(), mask_var=np.arange(300))
    (adata := simulated()).X[3, 4] = np.nan
    with pytest.raises(sb.InputError, match="NaN"):
        selected(adata)
    monkeypatch.setattr("scbiglasso._selection.taking.memory_at_hand_mb", lambda: 1e-3)
    with pytest.raises(sb.InputError, match=r"GB.*`n_genes`"):
        selected(simulated())


def test_the_demonstrations_lose_nothing(data_dir):
    mesc = datasets.dataset("mesc", {path: downloads.fetch(path) for path in datasets.FILES["mesc"]})
    result = selected(mesc, genes=str(data_dir / "mesc/Nmythosis.txt"), normalise=False)
    assert result.shape == (182, 167)
    assert result.X.dtype == np.float64
    np.testing.assert_array_equal(result.X, mesc[:, result.var_names].X)
    assert selected(mesc, genes="all").shape == (182, 778)
    assert selected(datasets.dataset("pbmc68k", {})).shape == (700, 765)
    assert {"Pcna", "Mcm2"} <= set(selected(mesc, genes="cell_cycle_s").var["symbol"])
