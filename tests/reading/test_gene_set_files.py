"""Gene sets in the layouts that people keep them in."""

import json

import pandas as pd
import pytest

from scbiglasso import InputError
from scbiglasso._reading.metadata.gene_sets import read_gene_sets

SETS = {
    "T cell": ["CD3D", "CD3E", "IL7R", "CCL5"],
    "B_cell": ["MS4A1", "CD79A"],
    "NK": ["NKG7", "GNLY", "CCL5"],
}
LONG = pd.DataFrame([(name, gene) for name, genes in SETS.items() for gene in genes], columns=["set", "gene"])
WIDE = pd.DataFrame({name: pd.Series(genes) for name, genes in SETS.items()})


def lines(*between, delimiter="\t"):
    return "".join(delimiter.join([name, *between, *genes]) + "\n" for name, genes in SETS.items())


FILES = {
    "described.gmt": lines('the "best, we think') + "Empty\tna\nBare\n",
    "blank descriptions.gmt": lines(""),
    "accessions.gmt": lines("R-HSA-1640170").replace("1640170", "69278", 1),
    "no descriptions.gmt": lines(),
    "no descriptions.txt": lines(),
    "commas.gmt": lines("na", delimiter=","),
    "sets.gmx": pd.concat([WIDE[:1].map(lambda _: "na"), WIDE]).to_csv(sep="\t", index=False),
    "columns.gmt": WIDE.to_csv(sep="\t", index=False),
    "columns.csv": WIDE.to_csv(index=False),
    "from R.csv": WIDE.to_csv(na_rep="NA"),
    "long.csv": LONG.to_csv(index=False),
    "long, no headings.tsv": LONG.to_csv(sep="\t", index=False, header=False),
    "long, reversed.csv": LONG[["gene", "set"]].to_csv(index=False, header=False),
    "decoupler.csv": LONG.set_axis(["source", "target"], axis=1).assign(weight=0.5).to_csv(),
    "msigdbr.csv": LONG.set_axis(["gs_name", "gene_symbol"], axis=1).assign(entrez_gene=1).to_csv(sep=";"),
    "lists.csv": LONG.groupby("set", sort=False).agg(", ".join).to_csv(),
    "lists, no headings.tsv": LONG.groupby("set", sort=False).agg(",".join).to_csv(sep="\t", header=False),
    "sets.json": json.dumps(SETS),
    "msigdb.json": json.dumps({name: {"geneSymbols": genes} for name, genes in SETS.items()}),
}


@pytest.mark.parametrize("name", FILES)
def test_layouts(write, name):
    assert read_gene_sets(write(FILES[name], name)) == SETS


@pytest.mark.parametrize("table", [LONG, WIDE])
def test_workbooks(tmp_path, table):
    table.to_excel(tmp_path / "sets.xlsx", index=False)
    assert read_gene_sets(tmp_path / "sets.xlsx") == SETS


def test_a_description_that_repeats_the_name_is_no_gene(write):
    path = write("MYC_UP\tMYC\tNCL\tNPM1\nTP53_UP\tTP53\tMDM2\tBAX\n", "sets.gmt")
    assert read_gene_sets(path) == {"MYC_UP": ["NCL", "NPM1"], "TP53_UP": ["MDM2", "BAX"]}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("CD3D\nCD3E\n", "one column.*GMT"),
        ("A,B,C\nD,E,F\nG,H,I\n", "rows or its columns"),
        ("{1", "not JSON"),
    ],
)
def test_an_unclear_layout_is_refused(write, text, message):
    with pytest.raises(InputError, match=message):
        read_gene_sets(write(text, "sets.csv"))
