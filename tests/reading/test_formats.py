import csv
import gzip
import hashlib
import io
import json
import shutil
import subprocess
import sys

import anndata as ad
import h5py
import numpy as np
import pandas as pd
import pytest
import scipy.io
from scipy import sparse

import scbiglasso as sb
from scbiglasso._reading import describe, load
from scbiglasso._settings import ReadSettings


def annotated(table, convert=np.asarray):
    obs, var = (pd.DataFrame(index=pd.Index(names, dtype=object)) for names in table.axes)
    return ad.AnnData(convert(table.to_numpy(dtype=np.float32)), obs, var)


def market(values):
    scipy.io.mmwrite(buffer := io.BytesIO(), sparse.coo_matrix(values), symmetry="general")
    return buffer.getvalue()


@pytest.fixture
def triplet(write):
    def save(table, prefix="tenx/", columns=3, genes="features", packed=False):
        features = "".join(
            "\t".join([f"ID{g}", g, "Gene Expression"][columns == 1 :][:columns]) + "\n" for g in table
        )
        files = {
            f"{genes}.tsv": features.encode(),
            "barcodes.tsv": "\n".join(table.index).encode(),
            "matrix.mtx": market(table.T),
        }
        for name, content in files.items():
            path = write(gzip.compress(content) if packed else content, prefix + name + ".gz" * packed)
        return path

    return save


def tenx_group(group, table):
    matrix = sparse.csr_matrix(table.to_numpy())
    group.update(data=matrix.data, indices=matrix.indices, indptr=matrix.indptr, shape=table.T.shape)
    group["barcodes"] = np.array(table.index, dtype="S")
    return np.array(table.columns, dtype="S")


@pytest.mark.filterwarnings("ignore:Writing zarr v2 data")
@pytest.mark.parametrize("convert", [np.asarray, sparse.csr_matrix, sparse.csc_matrix])
@pytest.mark.filterwarnings("ignore:Writing zarr v2 data")  # from the test's own writing
def test_h5ad_and_zarr(counts, tmp_path, same, convert):
    adata = annotated(counts, convert)
    adata.write_h5ad(tmp_path / "a.h5ad")
    (tmp_path / "a.h5ad.gz").write_bytes(gzip.compress((tmp_path / "a.h5ad").read_bytes()))
    adata.write_zarr(tmp_path / "a.zarr")
    shutil.make_archive(tmp_path / "a.zarr", "zip", tmp_path / "a.zarr")
    for name in ("a.h5ad", "a.h5ad.gz", "a.zarr", "a.zarr.zip"):
        same(result := sb.read(tmp_path / name), counts)
        assert sparse.issparse(result.X) == sparse.issparse(adata.X)


def test_h5ad_from_before_anndata_0_7(counts, tmp_path, same):
    with h5py.File(path := tmp_path / "old.h5ad", "w") as file:
        genes = tenx_group(file.create_group("X"), counts)
        file["X"].attrs.update(h5sparse_format="csr", h5sparse_shape=counts.shape)
        file["obs"] = np.rec.fromarrays([np.array(counts.index, dtype="S"), [0, 1] * 3], names="index,kind")
        file["var"] = np.rec.fromarrays([genes], names="index")
        file["uns/kind_categories"] = np.array(["T", "B"], dtype="S")
    same(adata := sb.read(path), counts)
    assert list(adata.obs["kind"]) == ["T", "B"] * 3


def test_choice_of_layer(counts, tmp_path, same):
    def read(adata, **settings):
        adata.write_h5ad(tmp_path / "a.h5ad")
        return sb.read(tmp_path / "a.h5ad", **settings)

    adata = annotated(counts - counts.mean())
    assert read(adata).uns["reading"]["values"] == "scaled"
    adata.raw = annotated(wider := counts.assign(XIST=1))
    same(read(adata), wider)
    adata.layers["counts"] = counts.to_numpy()
    same(result := read(adata), counts)
    assert "X holds scaled values, so 'counts' was read" in result.uns["reading"]["notes"][0]
    assert read(adata, layer="X").X.min() < 0
    adata.X = np.log1p(counts.to_numpy())
    result = read(adata)
    assert result.uns["reading"]["values"] == "logged"
    np.testing.assert_array_equal(result.layers["counts"], counts)
    with pytest.raises(sb.InputError, match="Did you mean 'counts'"):
        read(adata, layer="count")
    adata.X = None
    same(read(adata), counts)


def test_an_h5ad_saved_transposed_is_noticed(counts, tmp_path, same):
    annotated(counts.T).write_h5ad(path := tmp_path / "a.h5ad")
    with pytest.raises(sb.InputError, match=r"transposed.*`orientation`"):
        sb.read(path)
    same(sb.read(path, orientation="genes_in_rows"), counts)
    same(sb.read(path, orientation="cells_in_rows"), counts.T)


def test_loom(counts, tmp_path, same):
    with h5py.File(path := tmp_path / "a.loom", "w") as file:
        file["matrix"], file["layers/spliced"] = counts.T.to_numpy(), counts.T.to_numpy() // 2
        file["row_attrs/Gene"], file["col_attrs/CellID"] = (np.array(n, dtype="S") for n in counts.T.axes)
        file["col_attrs/Cluster"], file["col_attrs/tsne"] = np.arange(6), np.ones((6, 2))
    same(adata := sb.read(path), counts)
    assert list(adata.obs) == ["Cluster"]
    same(sb.read(path, layer="spliced"), counts // 2)


def test_tenx_h5_v2_with_two_genomes(counts, tmp_path, same):
    with h5py.File(path := tmp_path / "a.h5", "w") as file:
        for genome, table in {"hg19": counts, "mm10": counts + 1}.items():
            group = file.create_group(genome)
            group["genes"] = group["gene_names"] = tenx_group(group, table)
    with pytest.raises(sb.InputError, match=r"'hg19', 'mm10'.*`genome`"):
        sb.read(path)
    same(sb.read(path, genome="mm10"), counts + 1)


def test_tenx_h5_v3(counts, tmp_path, same):
    def read(types, genomes=None, **settings):
        with h5py.File(path := tmp_path / "a.h5", "w") as file:
            features = file.create_group("matrix/features")
            features["id"] = features["name"] = tenx_group(file["matrix"], counts)
            features["feature_type"] = np.array(types, dtype="S")
            if genomes:
                features["genome"] = np.array(genomes, dtype="S")
        return sb.read(path, **settings)

    same(read(["Gene Expression"] * 6 + ["Antibody Capture", "Peaks"]), counts.iloc[:, :6])
    same(read(["Gene Expression"] * 8, ["a"] * 5 + ["b"] * 3), counts)
    same(read(["Gene Expression"] * 8, ["a"] * 5 + ["b"] * 3, genome="b"), counts.iloc[:, 5:])
    with pytest.raises(sb.InputError, match="no gene expression"):
        read(["Peaks"] * 8)


@pytest.mark.parametrize("columns", [1, 2, 3])
@pytest.mark.parametrize(
    ("prefix", "genes", "packed"),
    [
        ("", "features", True),
        ("", "genes", False),
        ("GSM123_T_cells_", "genes", True),
        ("GSM1.gene-ko.", "features", False),
        ("s1", "genes", False),
    ],
)
def test_tenx_folders(counts, triplet, same, columns, prefix, genes, packed):
    matrix = triplet(counts, f"tenx/{prefix}", columns, genes, packed)
    same(sb.read(matrix.parent), counts)
    same(sb.read(matrix), counts)


def test_tenx_names_may_hold_spaces(counts, triplet, same):
    counts.index = [f"cell {n}" for n in range(len(counts))]
    same(sb.read(triplet(counts)), counts)


def test_matrix_market_as_r_writes_it(counts, triplet):
    path = triplet(counts)
    path.write_text("%%MatrixMarket matrix coordinate integer general\n8 6 2\n1 1 1e+05\n2 2 3 ")
    assert sb.read(path).X.sum() == 100_003
    path.write_bytes(path.read_bytes()[:-1] + bytes(50))
    with pytest.raises(sb.InputError, match="damaged"):
        sb.read(path)


def test_a_square_tenx_matrix_has_genes_in_rows(counts, triplet, same):
    same(sb.read(triplet(counts.iloc[:, :6])), counts.iloc[:, :6])


def test_cell_ranger_outs_and_their_archive(counts, triplet, tmp_path, same):
    triplet(counts + 1, "run/outs/raw_feature_bc_matrix/")
    triplet(counts, "run/outs/filtered_feature_bc_matrix/")
    same(sb.read(tmp_path / "run"), counts)
    same(sb.read(archive := shutil.make_archive(tmp_path / "run", "gztar", tmp_path, "run")), counts)
    load(archive, ReadSettings(), tmp_path / "out.h5ad")
    checksum = hashlib.sha256((tmp_path / "run.tar.gz").read_bytes()).hexdigest()
    assert ad.read_h5ad(tmp_path / "out.h5ad").uns["reading"]["sha256"] == checksum


def test_matrix_market_from_other_tools(counts, write, same):
    genes, cells = "\n".join(counts.columns), "\n".join(counts.index)
    tools = {
        "kallisto": {
            "cells_x_genes.mtx": market(counts),
            "cells_x_genes.genes.txt": genes,
            "cells_x_genes.barcodes.txt": cells,
        },
        "alevin": {
            "quants_mat.mtx": market(counts),
            "quants_mat_cols.txt": genes,
            "quants_mat_rows.txt": cells,
        },
        "atlas": {"E-1.mtx": market(counts.T), "E-1.mtx_rows": genes, "E-1.mtx_cols": cells},
        "parse": {
            "count_matrix.mtx": market(counts),
            "all_genes.csv": pd.DataFrame(
                {"gene_id": list("abcdefgh"), "gene_name": counts.columns, "genome": "hg38"}
            ).to_csv(index=False),
            "cell_metadata.csv": pd.DataFrame({"bc_wells": counts.index, "sample": "a"}).to_csv(index=False),
        },
        "r": {
            "counts.mtx": market(counts.T),
            "genes.csv": pd.DataFrame({"x": counts.columns}, range(1, 9)).to_csv(),
            "cells.csv": pd.DataFrame({"x": counts.index}, range(1, 7)).to_csv(),
        },
    }
    for tool, files in tools.items():
        paths = [write(content, f"{tool}/{name}") for name, content in files.items()]
        same(sb.read(paths[0].parent), counts)


def test_samples_in_one_folder_keep_their_own_names(counts, triplet):
    triplet(counts, "geo/GSM1_a_")
    folder = triplet(counts.iloc[:4, ::-1] + 1, "geo/GSM10_a_").parent
    adata = sb.read(folder)
    assert adata.obs["sample"].value_counts().to_dict() == {"GSM1_a": 6, "GSM10_a": 4}
    np.testing.assert_array_equal(
        adata.to_df().loc[f"GSM10_a_{counts.index[2]}", counts.columns], counts.iloc[2] + 1
    )


def test_files_join_by_gene_name(counts, write, same):
    paths = [write(counts[:3].T.to_csv(), "a.csv"), write(counts.iloc[3:, :0:-1].to_csv(), "b.csv")]
    counts.iloc[3:, 0] = 0
    same(adata := sb.read(paths), counts)
    assert list(adata.obs["sample"]) == list("aaabbb")
    with pytest.raises(sb.InputError, match="share few gene names"):
        sb.read([paths[0], write(counts.add_prefix("x").to_csv())])
    with pytest.raises(sb.InputError, match="holds logged values"):
        sb.read([paths[0], write(np.log1p(counts).to_csv())])
    with pytest.raises(sb.InputError, match="listed twice"):
        sb.read(paths * 2)


@pytest.mark.parametrize("packed", [False, True])
@pytest.mark.parametrize("part", ["matrix.mtx", "barcodes.tsv", "features.tsv"])
def test_a_truncated_or_missing_part_is_refused(counts, triplet, packed, part):
    path = triplet(counts, packed=packed).with_name(part + ".gz" * packed)
    path.write_bytes(path.read_bytes()[:-40])
    with pytest.raises(sb.InputError, match="truncated"):
        sb.read(path.parent)
    path.unlink()
    with pytest.raises(sb.InputError, match=f"no {part}"):
        sb.read(path.parent)


@pytest.mark.parametrize("size", [0, 5, 3000])
def test_a_truncated_h5ad_leaves_no_output(counts, tmp_path, size):
    annotated(counts).write_h5ad(path := tmp_path / "a.h5ad")
    path.write_bytes(path.read_bytes()[:size])
    with pytest.raises(sb.InputError, match="truncated"):
        load(path, ReadSettings(), tmp_path / "out.h5ad")
    assert list(tmp_path.iterdir()) == [path]


def test_load_keeps_awkward_text_exactly(counts, write, tmp_path, same):
    counts.index = ["=1+1", "a b", 'it\'s "x"', "${HOME}", "</script><img src=x>", "a/b"]
    path = write(counts.assign(**{"CD4/CD8 type": "=x"}).to_csv(), "my {data} $1.csv")
    load(path, ReadSettings(), tmp_path / "out.h5ad")
    same(adata := ad.read_h5ad(tmp_path / "out.h5ad"), counts)
    assert adata.uns["reading"]["sha256"] == hashlib.sha256(path.read_bytes()).hexdigest()
    assert json.loads(json.dumps(describe(path, ReadSettings())))["total"] == counts.to_numpy().sum()


def test_what_the_snakefile_imports_is_light():
    names = "_reading.files.own_results", "_reading.public.datasets", "_selection.genes"
    modules = ", ".join(f"scbiglasso.{name}" for name in names)
    code = f"import sys, {modules}; print(sorted({{'numpy', 'pandas', 'pooch'}} & set(sys.modules)))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"


def test_the_readers_import_no_more_than_anndata_does():
    code = (
        "import sys, anndata; before = set(sys.modules); import scbiglasso._reading.api; "
        "print(*{name.partition('.')[0] for name in set(sys.modules) - before})"
    )
    added = set(subprocess.check_output([sys.executable, "-c", code], text=True).split())
    assert "scbiglasso" in added
    assert not added & {"rdata", "xarray", "openpyxl", "scanpy", "matplotlib", "numba", "sklearn", "pooch"}


def test_files_from_other_tools(data_dir):
    refusals = {
        "10x_two_genomes.h5": "another_genome.*hg19_chr21.*`genome`",
        "10x_peaks_only.h5": "no gene expression",
        "no_matrix.h5ad": "no matrix",
    }
    with (data_dir / "formats/expected.tsv").open() as lines:
        rows = list(csv.DictReader(lines, delimiter="\t"))
    assert rows
    for row in rows:
        path = data_dir / "formats" / row["file"]
        if row["total"]:
            adata = sb.read(path)
            assert (*adata.shape, adata.X.sum()) == tuple(
                int(row[key]) for key in ("n_cells", "n_genes", "total")
            ), path
        else:
            with pytest.raises(sb.InputError, match=refusals.get(row["file"])):
                sb.read(path)
