"""The sample sheet, and the columns of the labels file that settings name."""

import datetime

import numpy as np
import openpyxl
import pandas as pd
import pytest

from scbiglasso import InputError, read
from scbiglasso._jobs.config.analyses import project
from scbiglasso._reading.joining.sample_columns import add_sample_columns
from scbiglasso._reading.joining.sample_sheet import read_sample_sheet
from scbiglasso._reading.metadata.labels import find_labels
from scbiglasso._selection import select
from scbiglasso._selection.cell_tables import CellTables
from scbiglasso._selection.columns import known, named_column
from scbiglasso._settings import LabelSettings, Settings

SHEET = pd.DataFrame(
    {
        "sample": ["01", "NA", "m 3"],
        "path": ["data/a.h5ad", "data/b.h5ad", "data/c.h5ad"],
        "genotype": ["null", "Müller, B", "None"],
        "dose": ["0.5", "12", "1.5"],
    }
)
PLAIN = SHEET.to_csv(index=False)
SAVED = {
    "plain": PLAIN,
    "German Excel": SHEET.replace({"0.5": "0,5", "12": "12,0"}).to_csv(index=False, sep=";").encode("cp1252"),
    "Windows": SHEET.to_csv(index=False, sep="\t").replace("/", "\\").replace("\n", "\r\n").encode("utf-16"),
    "titles, totals": f"Sample sheet,,,\nExported,2024,,\nSample,,Design,\n{PLAIN},,,mg\nTotal,,,14\n,,,\n",
    "row numbers": SHEET.to_csv(),
    "R": SHEET.set_axis([1, 2, 3]).to_csv(index_label=False, quoting=1),
    "reversed": SHEET.iloc[:, ::-1].to_csv(index=False),
    "comments": f"# made today\n#{PLAIN}#m4,data/d.h5ad,WT,1\n",
}


@pytest.fixture
def files(lay_out, blood):
    return lay_out({f"{name}.h5ad": blood(seed) for seed, name in enumerate("abc")})


def selected(adata, **flat):
    settings = Settings.from_flat(flat)
    return select(adata, settings.select, batch=settings.covariance.batch, tables=CellTables.of(settings))


@pytest.mark.parametrize("how", SAVED)
def test_sheets_as_people_save_them(write, tmp_path, how):
    sheet = read_sample_sheet(write(SAVED[how], "sheet.csv"))
    assert sheet.names == list(SHEET["sample"])
    assert sheet.paths == [str(tmp_path / path) for path in SHEET["path"]]
    assert {key: own for key, own in sheet.columns.items() if key not in ("sample", "path")} == {
        key: list(SHEET[key]) for key in ("genotype", "dose")
    }


def test_a_workbook_with_merged_cells_dates_and_other_sheets(tmp_path):
    book = openpyxl.Workbook()
    for line in ("Read me", "Ask the lab"):
        book.active.append([line])
    page = book.create_sheet("Design")
    page.append(["Sample ID", "arm", "day"])
    for number, arm in enumerate(["ctrl", None, "stim"]):
        page.append([number + 1, arm, datetime.date(2020 + number, 9, 2)])
    page.merge_cells("B2:B3")
    book.save(tmp_path / "sheet.xlsx")
    assert read_sample_sheet(tmp_path / "sheet.xlsx").columns == {
        "Sample ID": ["1", "2", "3"],
        "arm": ["ctrl", "ctrl", "stim"],
        "day": ["2020-09-02", "2021-09-02", "2022-09-02"],
    }


def test_a_sheet_of_paths_is_the_whole_input(files, write, blood):
    path = write(SHEET[::-1].to_csv(index=False), "sheet.csv")
    adata = read(samples=path)
    np.testing.assert_array_equal(adata[adata.obs["genotype"] == "null"].X.toarray(), blood(0))
    assert list(adata.obs["sample"].unique()) == ["m 3", "NA", "01"]
    (entry,) = project({"analyses": [{"name": "a", "samples": str(path)}]}).analyses
    assert (entry.counts[0], entry.sample_names[0]) == (str(files / "c.h5ad"), "m 3")
    # A folder of the same files is matched by their names.
    assert list(read(files, samples=path).obs["genotype"].unique()) == list(SHEET["genotype"])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (PLAIN.replace("NA,", "01,"), "'01' twice"),
        (PLAIN.replace("b.h5ad", "a.h5ad"), "'data/a.h5ad' twice"),
        (PLAIN.replace("data/b.h5ad", ""), "no path for the sample 'NA'"),
        (PLAIN.replace("b.h5ad", "bb.h5ad"), "'NA'.*does not exist"),
        (PLAIN.replace('"', ""), "has 5 fields"),
        (PLAIN.partition("\n")[2], "no row of headings"),
        (PLAIN.partition("\n")[0], "lists no samples"),
        ("sample,arm\na,x\n", "no column of paths"),
        ("sample,path\na,data\n", "holds 3 samples"),
    ],
)
def test_a_faulty_sheet_of_paths_is_refused(files, write, text, message):
    with pytest.raises(InputError, match=message):
        read(samples=write(text, "sheet.csv"))


def test_paths_name_the_samples_of_a_sheet_without_names(lay_out, blood, write):
    lay_out({"a/counts.csv": blood(0), "b/counts.csv": blood(1)})
    obs = read(samples=write("arm,file\nx,data/a/counts.csv\nx,data/b/counts.csv\n", "sheet.csv")).obs
    assert obs.value_counts().to_dict() == {("a", "x"): 30, ("b", "x"): 30}


def test_rows_and_samples_that_do_not_pair_up(write):
    def join(text):
        obs = pd.DataFrame({"cluster": [1, 2, 3], "orig.ident": ["GSM1_wt", "Dl", "dl"], "arm": list("xyz")})
        return obs, add_sample_columns(obs, read_sample_sheet(write(f"sample,arm\n{text}")))

    obs, joined = join("dl,a\nDl,b\nwt,B\nko,a\n")
    assert (joined.key, list(obs["arm"])) == ("orig.ident", list("Bba"))
    assert list(obs["original_arm"]) == list("xyz")
    assert "'ko'" in joined.doubts[0] and "spell them alike" in joined.doubts[1]
    for text, message in {
        "dl,a\nwt,b\nko,b\n": "no row for 1 sample.*'Dl'.*'ko' match no sample",
        "dl,a\nDl,a\nwt,b\nwt,a\n": "'wt' twice",
        "1,a\n2,b\n3,c\n": "No column of the data holds the samples",
    }.items():
        with pytest.raises(InputError, match=message):
            join(text)


def test_settings_name_columns_of_the_sheet_and_of_the_labels_file(files, write):
    adata = read(files)
    sheet = write("Sample,Genotype\na,null\nb,WT\nc,null\n", "sheet.csv")
    labels = write(pd.DataFrame({"lane": ["NA", "EU"] * 45, "label": "T"}, adata.obs_names).to_csv())
    kept = selected(adata, samples=sheet, labels=labels, batch="lane", subset={"genotype": "null"})
    assert list(kept.obs["sample"].unique()) == ["a", "c"]
    assert list(known(named_column(kept.obs, "lane", "batch"))) == ["NA", "EU"] * 30
    assert (kept.uns["sample_key"], kept.uns["sample_columns"]) == ("sample", ["genotype"])
    assert list(adata.obs) == ["sample"]
    # A file that no setting takes a column from must not make the fit run again.
    assert CellTables.of(Settings.from_flat({"labels": labels, "batch": "sample"})) == CellTables()


@pytest.mark.parametrize("name", ["{plate}_{well}", "{well}-{plate}", "{well}-{number}"])
@pytest.mark.parametrize("key", ["sample", "plate"])
def test_plates_with_the_same_wells_get_their_own_labels(write, name, key):
    rows = [(f"p{n}", f"A{well}", n, f"type {n} {well % 2}") for n in (1, 2, 3) for well in range(1, 13)]
    table = pd.DataFrame(rows, columns=["plate", "well", "number", "label"])
    obs = pd.DataFrame({key: list(table["plate"])}, [name.format(**row) for _, row in table.iterrows()])
    path = write(table.drop(columns="number").rename(columns={"plate": key})[::-1].to_csv(index=False))
    for cells in (slice(None), slice(12, 24)):
        assert list(find_labels(obs[cells], LabelSettings(labels=path))[0]) == list(table["label"][cells])
