"""Files that pass for counts and are not, and settings that cannot act."""

import numpy as np
import pandas as pd
import pytest

from scbiglasso import read
from scbiglasso._selection import select
from scbiglasso._settings import SelectSettings

WRONG = {
    "metadata": lambda t: t.iloc[:, :5].set_axis(
        ["passage", "days in culture", "reads_mapped", "rin", "viability"], axis=1
    ),
    "embedding": lambda t: (t - 4.5).set_axis([f"PC_{n}" for n in range(12)], axis=1),
    "correlations": lambda t: t.T.corr(),
    "binarised": lambda t: (t > 2).astype(int),
    "included twice": lambda t: pd.concat([t + 1, t.rename(index="x{}".format)[::-1] + 1]),
}


@pytest.mark.parametrize("sign", WRONG)
def test_a_wrong_matrix_is_doubted_in_a_file_and_in_memory(blood, write, as_anndata, sign):
    table = WRONG[sign](blood())
    from_file = read(write(table.to_csv()), orientation="cells_in_rows")
    for adata in (from_file, select(as_anndata(table), SelectSettings())):
        (doubt,) = adata.uns["reading"]["doubts"]
        assert sign in doubt and doubt in adata.uns["reading"]["notes"]


def test_one_matrix_in_two_files_under_other_names(blood, write):
    table = blood() + 1
    copy = table.set_axis([f"cell_{n}" for n in range(30)]).iloc[::-1, ::-1]
    one, two, other = (write(own.to_csv(), f"{n}.csv") for n, own in enumerate([table, copy, blood(1)]))
    assert read([one, two]).uns["reading"]["doubts"][0].startswith("30 cells have the same values")
    assert "doubts" not in read([one, other]).uns["reading"]


@pytest.mark.parametrize("normalise", [False, True])
def test_square_roots_are_not_logged(blood, write, notes, normalise):
    table = blood().div(blood().sum(axis=1), axis=0) * 1e4 if normalise else blood()
    adata = read(write(np.sqrt(table).to_csv()))
    assert adata.uns["reading"]["values"] == "scaled" and "square roots" in notes(adata)


def test_whole_rows_above_unnamed_logs_are_not_genes(blood, write):
    logs = np.log1p(blood().T / blood().sum(axis=1) * 1e4)
    depth = ",".join(map(str, blood().sum(axis=1)))
    header, body = logs.to_csv(index=False).split("\n", 1)
    assert read(write(f"{header}\n{depth}\n{body}")).shape == (30, 12)


def test_starsolos_other_matrices_share_its_lists(blood, lay_out, same):
    folder = lay_out({"raw/": blood(), "raw/UniqueAndMult-EM.mtx": blood().T + 0.5})
    same(read(folder / "raw/UniqueAndMult-EM.mtx"), blood() + 0.5)
    same(read(folder), blood())


@pytest.mark.parametrize(
    ("key", "value"), [("assay", "ADT"), ("sheet", "a"), ("orientation", "cells_in_rows")]
)
def test_a_reading_setting_that_cannot_act_says_so(blood, lay_out, notes, key, value):
    assert f"`{key}` had no effect" in notes(read(lay_out({"a.h5": blood()}) / "a.h5", **{key: value}))


def test_n_genes_beside_a_list_says_so(blood, as_anndata):
    selected = select(as_anndata(blood()), SelectSettings(genes="all", n_genes=6))
    assert "`n_genes` had no effect" in " ".join(selected.uns["selection"]["notes"])
