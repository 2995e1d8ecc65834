"""R objects, which the tests write in R's serialisation format themselves."""

import csv
import gzip
import struct
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import scbiglasso as sb


@dataclass
class R:
    """A value with attributes. Without a value, it is an S4 object and they are its slots."""

    value: object
    attributes: dict


def ints(*numbers):
    return struct.pack(f">{len(numbers)}i", *numbers)


def chars(text):
    return ints(9, -1) if text is None else ints(9 | 8 << 12, len(text.encode())) + text.encode()


def pairs(items):
    return b"".join(ints(2 | 1 << 10, 1) + chars(key) + dump(item) for key, item in items.items()) + ints(254)


def dump(item):
    if isinstance(item, bytes):  # serialised already
        return item
    value, attributes = (item.value, item.attributes) if isinstance(item, R) else (item, {})
    if value is None:
        kind, body = 25, b""
    elif isinstance(value, dict):
        kind, body = 19, ints(len(value)) + b"".join(map(dump, value.values()))
        attributes = {"names": list(value), **attributes}
    elif isinstance(value, list):
        kind, body = 16, ints(len(value)) + b"".join(map(chars, value))
    else:
        kind, form = {"b": (10, ">i4"), "i": (13, ">i4"), "f": (14, ">f8")}[value.dtype.kind]
        body = ints(value.size) + value.astype(form).tobytes("F")
    return ints(kind | bool(attributes) << 9) + body + (pairs(attributes) if attributes else b"")


@pytest.fixture
def save(write):
    def as_r(item=None, **objects):
        head = b"X\n" + ints(2, 0x40200, 0x20300)
        content = b"RDX2\n" + head + pairs(objects) if objects else head + dump(item)
        return write(gzip.compress(content), "a.rda" if objects else "a.rds")

    return as_r


def names_of(table):
    return {"rows": list(table.index), "columns": list(table.columns)}


def dense(table):
    return R(table.to_numpy(), {"dim": np.array(table.shape), "dimnames": names_of(table)})


def dgc(table, named=True):
    matrix = sparse.csc_matrix(table.to_numpy(dtype=float))
    slots = {"i": matrix.indices, "p": matrix.indptr, "x": matrix.data, "Dim": np.array(table.shape)}
    return R(None, slots | ({"Dimnames": names_of(table)} if named else {}))


def metadata(table):
    kinds = R(np.resize([2, 1, -(2**31)], len(table)), {"levels": ["B", "Müller"], "class": ["factor"]})
    return R({"type": kinds}, {"class": ["data.frame"], "row.names": list(table.index)})


def seurat(table, **assays):
    assays = assays or {"RNA": R(None, {"counts": dgc(table.T), "data": dgc(np.log1p(table).T)})}
    return R(None, {"assays": assays, "meta.data": metadata(table), "active.assay": [list(assays)[-1]]})


def test_seurat_gives_the_rna_counts_unless_told_otherwise(blood, save, same):
    table, other = blood(), blood(1).iloc[:, :3]
    rna = R(None, {"counts": dgc(table.T), "data": dgc(np.log1p(table).T)})
    path = save(seurat(table, RNA=rna, ADT=R(None, {"counts": dense(other.T)})))
    same(adata := sb.read(path), table)
    assert list(adata.obs["type"].astype(object).fillna("")[:3]) == ["Müller", "B", ""]
    same(sb.read(path, assay="ADT"), other)
    same(sb.read(path, layer="data"), np.log1p(table))
    with pytest.raises(sb.InputError, match="Did you mean 'ADT'"):
        sb.read(path, assay="ADTs")


def test_seurat_5_with_split_layers(blood, save, same):
    table = blood()
    parts = {"counts.a": table[::2], "counts.b": table[1::2].iloc[:, 2:], "data.a": np.log1p(table[::2])}
    maps = {
        axis: dense(pd.DataFrame({name: every.isin(part.axes[at]) for name, part in parts.items()}, every))
        for at, (axis, every) in enumerate(zip(("cells", "features"), table.axes, strict=True))
    }
    layers = {name: dgc(part.T, named=False) for name, part in parts.items()}
    path = save(seurat(table, RNA=R(None, {"layers": layers, **maps})))
    same(sb.read(path, layer="counts.b"), parts["counts.b"])
    table.iloc[1::2, :2] = 0
    same(adata := sb.read(path), table)
    assert list(adata.obs["type"][:2]) == ["Müller", "B"]


def test_single_cell_experiment(blood, save, same):
    table = blood()
    layers = {"logcounts": dense(np.log2(1 + table).T), "counts": dgc(table.T, named=False)}
    slots = {
        "assays": R(None, {"data": R(None, {"listData": layers})}),
        "colData": R(None, {"rownames": list(table.index), "listData": metadata(table).value}),
        "NAMES": list(table),
    }
    same(adata := sb.read(path := save(R(None, slots))), table)
    assert list(adata.obs["type"][:2]) == ["Müller", "B"]
    assert sb.read(path, layer="logcounts").uns["reading"]["log_base"] == 2


def test_bare_matrices_and_data_frames(blood, save, same):
    table = blood()
    columns = {cell: row.to_numpy() for cell, row in table.iterrows()}
    frame = R({"gene": list(table), **columns}, {"class": ["data.frame"]})
    read_10x = {"Antibody Capture": dgc(table.T[:2]), "Gene Expression": dgc(table.T)}
    for item in (dgc(table.T), dense(table.T), dense(table), frame, read_10x):
        same(sb.read(save(item)), table)
    assert list(sb.read(save(counts=dgc(table.T), about=metadata(table[::-1]))).obs["type"][-2:]) == [
        "B",
        "Müller",
    ]


def test_a_list_is_samples_and_a_workspace_is_a_choice(blood, save, same):
    objects = {"a": seurat(blood()), "b": seurat(blood(1))}
    adata = sb.read(save(objects))
    assert list(adata.obs["sample"]) == ["a"] * 30 + ["b"] * 30
    np.testing.assert_array_equal(adata.X.toarray(), np.vstack([blood(), blood(1)]))
    with pytest.raises(sb.InputError, match=r"`sheet`.*'a', 'b'"):
        sb.read(save(**objects))
    same(sb.read(save(**objects), sheet="b"), blood(1))


@pytest.mark.parametrize(
    "odd", [ints(24, 3) + b"\0\1\xff", ints(250), ints(248, 0, 1) + chars("package:stats")], ids=len
)
def test_values_that_rdata_does_not_know_are_passed_over(odd, blood, save, same):
    item = seurat(blood())
    item.attributes = {"misc": {"model": odd}, **item.attributes}
    same(sb.read(save(item)), blood())
    same(sb.read(save(cells=item)), blood())


def test_refusals_name_the_cause(blood, save):
    on_disk = R(None, {"counts": R(None, {"dim": np.array([12, 30]), "class": ["MatrixDir"]})})
    for item, cause in (
        (["a"], "holds no Seurat object"),
        (seurat(blood(), RNA=on_disk), "MatrixDir that points to other files"),
    ):
        with pytest.raises(sb.InputError, match=cause):
            sb.read(save(item))
    path = save(seurat(blood()))
    path.write_bytes(gzip.decompress(path.read_bytes())[:-200])
    with pytest.raises(sb.InputError, match="truncated"):
        sb.read(path)


def test_objects_saved_by_r(data_dir):
    with (data_dir / "r_objects/expected.tsv").open() as lines:
        rows = list(csv.DictReader(lines, delimiter="\t"))
    assert rows
    for row in rows:
        adata = sb.read(data_dir / "r_objects" / row["file"])
        expected = tuple(int(row[key]) for key in ("n_cells", "n_genes", "total"))
        assert (*adata.shape, round(adata.X.sum(dtype=float))) == expected, row["file"]


def test_seurats_other_assays_and_reductions(blood, save, notes):
    table, other = blood(), blood(1).iloc[::-1, :2].set_axis(["CD3", "CD19"], axis=1)
    assays = {"RNA": table, "SCT": blood(2), "ADT": other, "HTO": other}
    value = seurat(table, **{name: R(None, {"counts": dgc(own.T)}) for name, own in assays.items()})
    value.attributes["reductions"] = {"harmony": R(None, {"cell.embeddings": dense(other / 3)})}
    adata = sb.read(save(value), modalities="all")
    assert adata.to_df().to_dict() == table.join(other).to_dict()
    assert list(adata.uns["reading"]["modalities"]) == ["RNA", "ADT"]
    assert "neither antibodies nor peaks: 'SCT', 'HTO'" in notes(adata)
    np.testing.assert_allclose(adata.obsm["harmony"], other[::-1] / 3)


def test_alternative_experiments_and_reduced_dimensions(blood, save):
    def listed(**items):
        return R(None, {"listData": items})

    def summarised(table, **slots):
        assays = R(None, {"data": listed(counts=dgc(table.T))})
        return R(None, {"assays": assays, "colData": R(None, {"rownames": list(table.index)}), **slots})

    table, other = blood(), blood(1).iloc[:, :2].set_axis(["CD3", "CD19"], axis=1)
    inner = listed(
        altExps=listed(**{"Antibody Capture": R(None, {"se": summarised(other)})}),
        reducedDims=listed(PCA=dense(other / 3)),
    )
    adata = sb.read(save(summarised(table, int_colData=inner)), modalities=["rna", "prot"])
    np.testing.assert_array_equal(adata.X.toarray(), table.join(other))
    np.testing.assert_allclose(adata.obsm["PCA"], other / 3)
