"""AnnData as other programs write it, and sound files that were once awkward."""

import subprocess
import sys

import h5py
import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import scbiglasso as sb
from scbiglasso._reading import api, load
from scbiglasso._reading.matrices import source
from scbiglasso._reading.matrices.in_memory import as_source, chosen_layer
from scbiglasso._settings import ReadSettings


def test_unsigned_matrix_market(blood, lay_out, same):
    path = lay_out({"a/": blood()}) / "a/matrix.mtx"
    path.write_text(path.read_text().replace("integer", "unsigned-integer"))
    same(sb.read(path), blood())


@pytest.mark.parametrize("form", ["csr", "csc"])
def test_unsigned_indices_and_repeated_entries(form, blood, as_anndata, lay_out, same, monkeypatch):
    adata = as_anndata(blood())
    adata.X = matrix = adata.X.asformat(form)
    path = lay_out({"a.h5ad": adata}) / "a.h5ad"
    with h5py.File(path, "r+") as file:
        for key in ("data", "indices", "indptr"):
            del file["X"][key]
        file["X/data"] = np.column_stack([matrix.data - 1, np.ones(matrix.nnz)]).ravel()
        file["X/indices"], file["X/indptr"] = (
            matrix.indices.repeat(2).astype("u8"),
            2 * matrix.indptr.astype("u8"),
        )
    same(sb.read(path)[3:9], blood()[3:9])
    monkeypatch.setattr(source, "TILE_VALUES", 100)
    monkeypatch.setattr(api, "_LINK_BYTES", 0)
    load(path, ReadSettings(), path.with_name("loaded.h5ad"))
    with api.open_loaded(path.with_name("loaded.h5ad")) as (data, _):
        squares = sum((tile.data**2).sum() for _, _, tile in source.tiles(data.matrix))
    assert squares == (blood() ** 2).sum().sum()


def test_groups_that_do_not_declare_their_encoding(blood, as_anndata, lay_out, same):
    adata = as_anndata(blood() - blood().mean())
    adata.raw = as_anndata(blood())
    adata.obs["type"] = pd.Categorical(list("abc") * 10)
    with h5py.File(path := lay_out({"a.h5ad": adata}) / "a.h5ad", "r+") as file:
        for place in ("raw/var", "raw/X", "obs"):
            del file[place].attrs["encoding-type"], file[place].attrs["encoding-version"]
    same(result := sb.read(path), blood())
    assert list(result.obs["type"]) == list("abc") * 10


def test_a_file_in_use_is_not_called_damaged(blood, lay_out, monkeypatch):
    monkeypatch.delenv("HDF5_USE_FILE_LOCKING", raising=False)
    path = lay_out({"a.h5ad": blood()}) / "a.h5ad"
    code = "import sys, h5py; file = h5py.File(sys.argv[1], 'r+'); print(flush=True); sys.stdin.read()"
    with subprocess.Popen(
        [sys.executable, "-c", code, path], stdin=subprocess.PIPE, stdout=subprocess.PIPE
    ) as writer:
        writer.stdout.readline()
        with pytest.raises(sb.InputError, match="is in use"):
            sb.read(path)


def test_a_compression_that_needs_a_plugin_is_named(blood, lay_out):
    with h5py.File(path := lay_out({"a.h5ad": blood()}) / "a.h5ad", "r+") as file:
        del file["X"]
        file.create_dataset("X", (30, 12), "f4", compression=32099, allow_unknown_filter=True)
    with pytest.raises(sb.InputError, match=r"compressed with HDF5 filter 32099.*hdf5plugin"):
        sb.read(path)


def test_lazy_data_is_refused_with_the_remedy(blood, as_anndata):
    class Lazy(sparse.csr_matrix):
        dask = True

    adata = as_anndata(blood())
    adata.X = Lazy(adata.X)
    with pytest.raises(sb.InputError, match="to_memory"):
        chosen_layer(adata, None, None)


@pytest.mark.parametrize(
    ("place", "scale", "expected"),
    [
        ("counts_RNA", 1, True),
        ("original", 1, True),
        ("raw", 1, True),
        ("counts", 0.9, False),
        ("spliced", 1, False),
    ],
)
def test_the_counts_behind_logs_are_real_counts(place, scale, expected, blood, as_anndata, lay_out):
    adata = as_anndata(np.log1p(blood()))
    if place == "raw":
        adata.raw = as_anndata(blood())
    else:
        adata.layers[place] = scale * blood().to_numpy()
    folder = lay_out({"a.h5ad": adata})
    for result in (sb.read(folder), as_source(adata, "X", "auto")[0]):
        assert ("counts" in result.layers) == expected
        assert not expected or result.to_df("counts").eq(blood()).all(axis=None)
    for result in (sb.read(folder, layer="X"), as_source(adata, "X", "auto", named=True)[0]):
        assert "counts" not in result.layers


def test_counts_of_other_genes_are_only_mentioned(blood, as_anndata, lay_out, notes):
    adata = as_anndata(np.log1p(blood().iloc[:, :8]))
    adata.raw = as_anndata(blood())
    assert "counts" not in as_source(adata, "X", "auto")[0].layers
    assert "counts" not in (result := sb.read(lay_out({"a.h5ad": adata}))).layers
    assert "'raw' holds counts" in notes(result)


def test_scaled_values_give_way_to_counts_of_any_name(blood, as_anndata, lay_out, same):
    layers = {"lognorm": np.log1p(blood()), "counts_RNA": blood()}
    same(sb.read(lay_out({"a.h5ad": as_anndata(blood() - blood().mean(), layers=layers)})), blood())


def test_joined_samples_keep_their_counts_and_one_base(blood, as_anndata, lay_out):
    def logged(seed, log):
        return as_anndata(log(1 + blood(seed)), layers={"counts": blood(seed).to_numpy()})

    adata = sb.read(lay_out({"a.h5ad": logged(0, np.log2), "b.h5ad": logged(1, np.log2)}))
    np.testing.assert_array_equal(adata.layers["counts"].toarray(), np.vstack([blood(0), blood(1)]))
    assert adata.uns["reading"]["log_base"] == 2
    with pytest.raises(sb.InputError, match=r"base 2 and .* base e"):
        sb.read(lay_out({"b.h5ad": logged(1, np.log)}))


def test_the_files_record_gives_the_base(as_anndata, lay_out):
    table = pd.DataFrame(np.random.default_rng(0).uniform(0, 9, (20, 30))).rename(
        index=str, columns="g{}".format
    )
    adata = as_anndata(table, uns={"log1p": {"base": 2}})
    assert sb.read(lay_out({"a.h5ad": adata})).uns["reading"]["log_base"] == 2
    assert as_source(adata, "X", "logged")[0].uns["reading"]["log_base"] == 2
