"""Genes and cells whose names differ between files."""

import numpy as np
import pandas as pd
import pytest

import scbiglasso as sb
from scbiglasso._reading.metadata.labels import find_labels
from scbiglasso._selection import features
from scbiglasso._selection.genes import find_genes
from scbiglasso._settings import LabelSettings

IDS = [f"ENSG{n:011}" for n in range(1, 13)]


def labels_of(obs, path):
    return list(find_labels(obs, LabelSettings(labels=str(path), label_column="type"))[0])


def test_genes_join_across_versions_spellings_and_kinds_of_name(blood, lay_out, as_anndata):
    symbols = list(blood())
    with_both = as_anndata(blood(1).set_axis(IDS, axis=1))
    with_both.var["feature_name"] = symbols
    pairs = {
        "versions": [
            blood(n).set_axis([f"{gene}.{n + at % 2}" for at, gene in enumerate(IDS)], axis=1) for n in (0, 1)
        ],
        "R's dots": [blood(), blood(1).rename(columns={"HLA-A": "HLA.A"})],
        "IDs and symbols": [blood(), with_both],
    }
    for name, (first, second) in pairs.items():
        adata = sb.read(lay_out({"a.h5ad": first, "b.h5ad": second}, name))
        np.testing.assert_array_equal(adata.X.toarray(), np.vstack([blood(), blood(1)]), name)


def test_spellings_that_one_file_tells_apart_stay_apart(blood, lay_out):
    adata = sb.read(lay_out({"a.csv": blood().assign(**{"HLA.A": 1}), "b.csv": blood(1)}))
    np.testing.assert_array_equal(adata.to_df()["HLA.A"], [1] * 30 + [0] * 30)


@pytest.mark.parametrize(
    "make",
    [
        *(
            lambda s, key=key: pd.DataFrame({key: s}, IDS)
            for key in ("feature_name", "Gene", "Description", "V2")
        ),
        *(
            lambda s, form=form: pd.DataFrame(
                index=[form.format(i=i, s=one) for i, one in zip(IDS, s, strict=True)]
            )
            for form in ("{i}_{s}", "{s}|{i}", "{s} ({i})", "{s}|NM_000732.4|Reference_end", "{s}__chr1")
        ),
    ],
)
def test_symbols_are_found_wherever_they_are(make, blood):
    symbols = list(blood())
    var = make(symbols).assign(biotype="protein_coding", chromosome=list("123456789XYM"))
    assert features.symbols(var) == symbols
    assert find_genes([*symbols[:5], "HLA.A"], features.aliases(var), None).positions == [0, 1, 2, 3, 4, 7]


def test_symbols_from_beside_the_matrix_or_from_var(blood, lay_out, as_anndata):
    table = blood()
    files = {"m.mtx": table, "m.genes.txt": "\n".join(IDS), "m.barcodes.txt": "\n".join(table.index)}
    adata = sb.read(lay_out(files | {"m.genes.names.txt": "\n".join(table)}))
    assert (list(adata.var_names), features.symbols(adata.var)) == (IDS, list(table))
    adata = as_anndata(table.set_axis(IDS, axis=1))
    adata.raw = adata
    adata.var["feature_name"] = list(table)
    assert features.symbols(sb.read(lay_out({"a.h5ad": adata}, "raw"), layer="raw").var) == list(table)


def test_cells_are_named_by_their_barcodes_in_any_column(blood, lay_out, same):
    table = blood()
    cells = pd.DataFrame({"orig.ident": "blood", "nCount_RNA": range(100, 130), "barcode": table.index})
    files = {
        "counts.mtx": table.T,
        "gene_names.csv": "\n".join(table),
        "metadata.csv": cells.to_csv(index=False),
    }
    same(sb.read(lay_out(files)), table)


def test_row_numbers_are_not_names(write):
    obs = pd.DataFrame(index=list(map(str, range(12))))
    table = pd.DataFrame({"cell_id": range(12), "type": list("aabbbccccddd")})
    shuffled = table.sample(frac=1, random_state=0).reset_index(drop=True)
    for saved in (shuffled, table[["type"]]):
        assert labels_of(obs, write(saved.to_csv())) == list(table["type"])
    for saved in (table[["type"]].set_axis(range(1, 13)), shuffled.assign(cell_id=list("ABCDEFGHIJKL"))):
        with pytest.raises(sb.InputError, match="Only the row numbers"):
            labels_of(obs, write(saved.to_csv()))
    obs["barcode"] = [f"well{n}" for n in range(12)]
    named = shuffled.assign(cell_id="well" + shuffled["cell_id"].astype(str))
    assert labels_of(obs, write(named.to_csv())) == list(table["type"])


@pytest.mark.parametrize("form", ["{code}-1_{n}", "{code}-{n}", "{code}-1-{n}", "run{n}_{code}"])
@pytest.mark.parametrize("shared", [2, 30])
def test_labels_of_merged_samples(form, shared, blood, lay_out, write):
    """Barcodes tell which sample is which, unless the samples have them all in common."""
    first, second = blood(), blood(1, 60)[30 - shared : 60 - shared]
    obs = sb.read(lay_out({"GSM1_control/": first, "GSM2_treated/": second})).obs
    names = [form.format(code=cell[:-2], n=n) for n, part in ((1, first), (2, second)) for cell in part.index]
    kinds = [f"type {at % 7}" for at in range(60)]
    table = pd.DataFrame({"orig.ident": ["control"] * 30 + ["treated"] * 30, "type": kinds}, names)[::-1]
    assert labels_of(obs, write(table.to_csv())) == kinds
    if shared == 2:
        assert labels_of(obs, write(table[["type"]].to_csv())) == kinds
    else:
        with pytest.raises(sb.InputError, match="names differ"):
            labels_of(obs, write(table[["type"]].to_csv()))


def test_labels_for_velocyto_and_cosmx(blood, write):
    kinds = [f"type {at % 7}" for at in range(30)]
    obs = blood()[[]].rename(index=lambda cell: f"run:{cell[:-2]}x")
    assert labels_of(obs, write(pd.DataFrame({"type": kinds}, blood().index)[::-1].to_csv())) == kinds
    places = pd.MultiIndex.from_product([[1, 2], range(1, 16)], names=["fov", "cell_ID"])
    obs = sb.read(write(blood().set_axis(places).to_csv())).obs
    assert labels_of(obs, write(pd.DataFrame({"type": kinds}, places)[::-1].to_csv())) == kinds


def test_names_in_a_last_column_with_no_heading(blood, write, same):
    table = blood()
    same(sb.read(write(table.T.assign(**{"": list(table)}).to_csv(index=False))), table)
    labels = pd.DataFrame({"type": list("abc") * 10, "donor": "x", "": table.index})
    assert labels_of(table[[]], write(labels.to_csv(index=False))) == list(labels["type"])


def test_another_samples_labels_do_not_match_by_chance(blood, write):
    theirs = pd.DataFrame({"type": "T"}, blood(n_cells=60).index[28:])
    with pytest.raises(sb.InputError, match="by chance"):
        labels_of(blood()[[]], write(theirs.to_csv()))
