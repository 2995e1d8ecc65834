import numpy as np
import pandas as pd
import pytest

import scbiglasso as sb
from scbiglasso._reading.metadata.labels import find_labels
from scbiglasso._reading.names.cell_names import match_cells
from scbiglasso._settings import LabelSettings

KINDS = ["T cell", "B cell", "T cell", "Müller", "B cell", "T cell"]
SAVED = {
    "plain": lambda t: t.to_csv(),
    "shuffled": lambda t: t[::-1].to_csv(sep="\t", index_label="barcode"),
    "no header": lambda t: t.to_csv(header=False),
    "short header": lambda t: t.to_csv(index_label=False),
    "no suffix": lambda t: t.rename(index=lambda name: name[:-2]).to_csv(),
    "R's dots": lambda t: t.rename(index=lambda name: name.replace("-", ".")).to_csv(),
    "prefixed": lambda t: t.rename(index="pbmc_{}".format).to_csv(),
    "names second": lambda t: t.assign(cell=t.index).to_csv(index=False),
    "row numbers": lambda t: t.reset_index(names="cell").to_csv(),
    "windows": lambda t: ("Our labels\n\n" + t.to_csv(sep=";")).replace("\n", " \r\n").encode("cp1252"),
    "utf-16": lambda t: t.to_csv(sep="\t").encode("utf-16"),
    "other cells": lambda t: "TTTTTTTTTTTT-1,T cell\n" + t.to_csv(header=False),
}


def labels_of(obs, labels, column=None):
    return find_labels(obs, LabelSettings(labels=str(labels), label_column=column))


@pytest.fixture
def obs(counts):
    return pd.DataFrame({"kind": KINDS}, index=counts.index)


@pytest.mark.parametrize("how", SAVED)
def test_label_files(obs, write, how):
    labels, notes = labels_of(obs[[]], write(SAVED[how](obs)))
    assert list(labels) == KINDS
    assert labels.index.equals(obs.index)
    assert labels.name == ("label" if how in ("no header", "other cells") else "kind")
    assert notes[0].startswith("6 of 6 cells")


def test_missing_labels_are_allowed_and_counted(obs, write):
    obs.iloc[0], obs.iloc[1] = "NA", ""
    labels, notes = labels_of(obs[[]], write(obs[:5].to_csv()))
    assert list(labels.isna()) == [True, True, False, False, False, True]
    assert [note[:6] for note in notes] == ["5 of 6", "3 of 6"]


def test_a_column_of_the_data(obs):
    obs["cluster"] = [10.0, 2.0, np.nan, 2.0, 10.0, 2.0]
    assert list(labels_of(obs, "cluster")[0].cat.categories) == ["2", "10"]
    assert find_labels(obs, LabelSettings()) == (None, [])
    with pytest.raises(sb.InputError, match="Did you mean 'cluster'"):
        labels_of(obs, "clustr")


def test_choosing_among_columns(obs, write):
    path = write(obs.assign(donor=list("aabbab")).to_csv())
    assert list(labels_of(obs, path, "donor")[0]) == list("aabbab")
    with pytest.raises(sb.InputError, match=r"`label_column`.*'kind', 'donor'"):
        labels_of(obs, path)
    with pytest.raises(sb.InputError, match="Did you mean 'donor'"):
        labels_of(obs, path, "doner")


def test_bad_label_files(obs, write):
    with pytest.raises(sb.InputError, match="No cell in"):
        labels_of(obs, write("cell,kind\nx,T\ny,B\n"))
    with pytest.raises(sb.InputError, match="more than one label"):
        labels_of(obs, write(obs.to_csv() + f"{obs.index[0]},NK\n"))


def test_barcodes_of_different_samples_never_match():
    code = "AAACCTGAGC"
    assert match_cells([f"{code}-1"], [f"{code}-2"]) == {}
    assert match_cells([f"{code}-1", f"{code}-2"], [code]) == {}
    assert match_cells([f"a_{code}-1", f"b_{code}-1"], [f"{code}_b", f"{code}_a"]) == {
        f"a_{code}-1": f"{code}_a",
        f"b_{code}-1": f"{code}_b",
    }
    assert match_cells(["T_1", "T_2"], ["T_3", "T.2"]) == {"T_2": "T.2"}
    assert match_cells(["plate_1_2"], ["plate_2_1"]) == {}


def test_joined_samples_match_by_a_sample_column(counts, write):
    obs = sb.read([write(counts.to_csv(), "a.csv"), write((counts + 1).to_csv(), "b.csv")]).obs
    table = pd.DataFrame(
        {"barcode": [*counts.index] * 2, "sample": list("bbbbbbaaaaaa"), "label": list("xxxxxxyyyyyy")}
    )
    assert "".join(labels_of(obs, write(table.to_csv(index=False)))[0]) == "yyyyyyxxxxxx"


def test_cell_lines(data_dir):
    adata = sb.read(data_dir / "labelled/sc_celseq2.count.csv.gz")
    metadata = data_dir / "labelled/sc_celseq2.metadata.csv.gz"
    expected = pd.read_csv(metadata)["cell_line_demuxlet"]
    assert list(labels_of(adata.obs, metadata, expected.name)[0]) == list(expected[adata.obs_names])
