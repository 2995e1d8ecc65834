"""Antibodies and peaks beside the RNA, and the embeddings that `use_rep` names."""

from types import SimpleNamespace

import anndata as ad
import h5py
import numpy as np
import pandas as pd
import pytest
from anndata.io import write_elem
from scipy import sparse

from scbiglasso import InputError, read
from scbiglasso._reading import load
from scbiglasso._reading.modalities.kinds import tag_or_control
from scbiglasso._reading.modalities.objects import as_loaded
from scbiglasso._selection import select
from scbiglasso._settings import ReadSettings, SelectSettings

ANTIBODIES = ["CD3", "CD74", "IgG1_control", "Hashtag_1", "IgM"]
PEAKS = ["chr1:100-200", "chr1:300-400", "chr2:5-90"]


def beside(table, names, seed=1):
    return pd.DataFrame(np.random.default_rng(seed).poisson(40, (len(table), len(names))), table.index, names)


@pytest.fixture
def mudata(blood, as_anndata):
    """The antibodies lack five cells, and every table lists the cells in an order of its own."""
    rna = blood()
    parts = {"prot": beside(rna, ANTIBODIES).iloc[:4:-1], "rna": rna, "hto": beside(rna, ["a", "b"])}
    obs = pd.DataFrame({"label": pd.Categorical(np.arange(30).astype(str))}, rna.index).iloc[::-1]
    mod = {name: as_anndata(table) for name, table in parts.items()}
    return SimpleNamespace(mod=mod, obs=obs, obsm={"X_mofa": np.arange(30.0)[::-1, None] * [1, 2]})


@pytest.fixture
def h5mu(mudata, tmp_path):
    with h5py.File(tmp_path / "data.h5mu", "w") as file:
        for key, value in vars(mudata).items():
            write_elem(file, key, value)
    return tmp_path / "data.h5mu"


@pytest.fixture
def cell_ranger(lay_out, write):
    def save(folder, rna, **others):
        parts = {"Gene Expression": rna} | {kind.replace("_", " "): table for kind, table in others.items()}
        path = lay_out({f"{folder}/": pd.concat(parts.values(), axis=1)}) / folder
        lines = [f"{kind[0]}{name}\t{name}\t{kind}\n" for kind, table in parts.items() for name in table]
        write("".join(lines), f"data/{folder}/features.tsv")
        return path

    return save


@pytest.mark.parametrize("wanted", ["all", ["rna", "prot"], "RNA, ADT", ["Antibody Capture"]])
def test_an_h5mu_gives_one_matrix(h5mu, blood, wanted, notes):
    adata, rna = read(h5mu, modalities=wanted), blood()
    expected = beside(rna, ANTIBODIES)[["CD3", "CD74", "IgM"]].to_numpy() * (np.arange(30) >= 5)[:, None]
    assert sparse.issparse(adata.X)
    np.testing.assert_array_equal(adata.X.toarray(), np.hstack([rna, expected]))
    assert list(adata.var_names) == [*rna, "CD3", "CD74_prot", "IgM"]
    assert list(adata.var["modality"]) == ["rna"] * 12 + ["prot"] * 3
    assert adata.uns["reading"]["modalities"]["prot"] == {"kind": "protein", "values": "counts"}
    assert all(text in notes(adata) for text in ("5 of the 30 cells", "CD74_prot", "hashtags (1)", "isotype"))


def test_unset_is_the_rna_with_the_shared_columns(h5mu, blood, same, notes):
    same(adata := read(h5mu), blood())
    assert list(adata.obs["label"]) == list(map(str, range(30)))
    np.testing.assert_array_equal(adata.obsm["X_mofa"][:, 0], np.arange(30))
    assert "also holds 'prot': set `modalities`" in notes(adata)


@pytest.mark.parametrize(
    ("wanted", "message"), [("atac", "does not hold.*'prot'"), ("hto", "only antibodies")]
)
def test_a_modality_that_cannot_be_used_is_refused(h5mu, wanted, message):
    with pytest.raises(InputError, match=message):
        read(h5mu, modalities=["rna", wanted])


def test_memory_and_file_agree(mudata, h5mu):
    expected = read(h5mu, modalities="all")
    for data, last in ((mudata, [0, 1, 4]), (expected, [12, 13, 14])):
        source, homes = as_loaded(data, "X", "auto", modalities="all", use_rep="X_mofa")
        pd.testing.assert_frame_equal(source.to_df(), expected.to_df())
        assert list(homes) == [*range(12), *last]
        assert list(source.obs["label"]) == list(expected.obs["label"])
        np.testing.assert_array_equal(source.obsm["X_mofa"], expected.obsm["X_mofa"])
    assert as_loaded(expected, "X", "auto")[0].n_vars == 12


def test_other_modalities_play_no_part_in_selection(mudata):
    mudata.mod["prot"].X = np.log1p(mudata.mod["prot"].X)
    alone, both = (
        select(as_loaded(mudata, "X", "auto", modalities=wanted)[0], SelectSettings(n_genes=8))
        for wanted in (None, "all")
    )
    pd.testing.assert_frame_equal(alone.to_df(), both.to_df())
    assert set(both.var["modality"]) == {"rna"}
    assert [own["values"] for own in both.uns["reading"]["modalities"].values()] == ["counts", "logged"]


def test_cell_rangers_types_across_samples(cell_ranger, blood, notes):
    first, second = blood(0), blood(1)
    guides = beside(first, ["KLF1-1"])
    one = cell_ranger(
        "a",
        first,
        Antibody_Capture=beside(first, ["CD3"]),
        CRISPR_Guide_Capture=guides,
        Peaks=beside(first, PEAKS),
    )
    two = cell_ranger("b", second, Peaks=beside(second, PEAKS[::-1], 2))
    adata = read([one, two], modalities="all")
    assert list(adata.var["modality"][12:]) == ["prot", "atac", "atac", "atac"]
    np.testing.assert_array_equal(adata.to_df()[PEAKS][30:], beside(second, PEAKS[::-1], 2)[PEAKS])
    assert not adata.to_df()["CD3"][30:].any()
    assert "30 cells are from samples without 'prot'" in notes(adata)
    three = cell_ranger("c", second, Peaks=beside(second, ["chr1:101-207", "chr3:1-9"]))
    with pytest.raises(InputError, match="different peaks"):
        read([one, three], modalities="all")


def test_tags_and_controls_are_known_by_name():
    controls = [
        "IgG2a",
        "Mouse-IgG1",
        "IgG1.K.Isotype.Control",
        "HTO_3",
        "TotalSeq-B0251",
        "RatIgG2bk",
        "sgRNA-1",
    ]
    assert all(map(tag_or_control, controls))
    assert not any(map(tag_or_control, ["IgG", "IgG-Fc", "IgD", "CD45RO", "CD3_TotalSeqB", "CD152-CTLA4"]))


@pytest.mark.parametrize("form", [np.asarray, sparse.csc_matrix, pd.DataFrame])
def test_the_named_embedding_follows_the_kept_cells(blood, as_anndata, tmp_path, form):
    paths, values = [tmp_path / "a.h5ad", tmp_path / "b.h5ad"], np.arange(180.0).reshape(2, 30, 3)
    for seed, path in enumerate(paths):
        table = blood(seed)
        table.iloc[3] = 0
        embedding = form(values[seed])
        if form is pd.DataFrame:
            embedding = embedding.set_axis(table.index).rename(columns=str)
        as_anndata(table, obsm={"X_scVI": embedding, "X_umap": values[seed, :, :2]}).write_h5ad(path)
    load(paths, ReadSettings(), tmp_path / "loaded.h5ad", "X_scVI")
    assert list(ad.read_h5ad(tmp_path / "loaded.h5ad").obsm) == ["X_scVI"]
    selected = select(tmp_path / "loaded.h5ad", SelectSettings())
    np.testing.assert_array_equal(selected.obsm["X_scVI"], np.delete(values, 3, axis=1).reshape(-1, 3))
    with pytest.raises(InputError, match="Choose from 'X_scVI', 'X_umap'"):
        load(paths[0], ReadSettings(), tmp_path / "loaded.h5ad", "scvi")
