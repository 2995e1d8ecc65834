"""The report and figures of studies with a sample sheet, several modalities, or an older format."""

import gzip
import json
from pathlib import Path
from types import SimpleNamespace

import anndata as ad
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from matplotlib.markers import MarkerStyle

import scbiglasso as sb
from scbiglasso._figures.view import Network
from scbiglasso._report import account
from scbiglasso._report.colourings import colourings
from scbiglasso._report.methods import Methods
from scbiglasso._report.page import write_report

MODALITIES = [
    {"name": "rna", "kind": "rna", "features": 50, "components": 2, "weight": 0.7, "cells_missing": 0},
    {"name": "<b>adt", "kind": "protein", "features": 10, "components": 3, "weight": 0.3, "cells_missing": 4},
]


@pytest.fixture(scope="module")
def study(result, alter):
    """45 samples in a sheet, two columns of batches, two modalities, and genes outside the network."""
    settings = result.summary["settings"] | {"batch": ["site", "lane"]}
    model = result.summary["model"] | {"batches": 6, "aligned": True, "centred_within": ["site", "lane"]}
    made = alter(result, modalities=MODALITIES, settings=settings, model=model)
    obs, record, sample = made.adata.obs, made.adata.uns["biglasso"], np.arange(90) // 2
    obs["sample"] = pd.Categorical([f"s{k}" for k in sample])
    obs["site"], obs["lane"] = np.array(["north", "south"])[sample % 2], sample % 3
    obs["age"] = np.where(sample == 0, np.nan, 20.5 + sample)
    record |= {"sample_columns": np.array(["sample", "site", "age"]), "batch_key": np.array(["site", "lane"])}
    made.adata.var["biglasso_modality"] = ["rna"] * 50 + ["<b>adt"] * 10
    record["gene_modules"] = pd.DataFrame(
        {
            "gene": ["FAR1", "FAR2", "FAR3"],
            "symbol": ["<i>Rare", "Weak", None],
            "module": pd.array([1, 0, None], "Int64"),
            "membership": [0.42, 0.03, np.nan],
            "q": [1e-8, 0.4, np.nan],
            "in_network": False,
        }
    )
    record["markers"] = pd.DataFrame(
        {"level": "default", "cluster": [0, 1, 2], "gene": "FAR1", "symbol": "<i>Rare", "effect": [-1, 2, -1]}
    ).assign(score=[-0.5, 1, -0.5], detected=0.5, detected_in_rest=0.1)
    return made


def test_each_cell_gets_its_own_values_from_the_shared_rows(study):
    kept = np.random.default_rng(0).permutation(90)[:70]
    data = colourings(Network.of(study.adata, "cells"), kept)
    shown = {}
    for column in (each for each in data["columns"] if each["shared"]):
        values = [column["values"][row] for row in data["rows"]]
        shown[column["title"]] = [column["names"][v] for v in values] if column["names"] else values
    obs = study.adata.obs.iloc[kept]
    assert shown["sample"] == obs["sample"].tolist()
    assert shown["site / lane"] == (obs["site"] + " / " + obs["lane"].astype(str)).tolist()
    assert np.array_equal(np.array(shown["age"], float), obs["age"], equal_nan=True)
    json.dumps(data, allow_nan=False)


def test_a_reader_explores_a_study(opened, study):
    with opened(study, width=420) as page:
        assert page.evaluate("document.documentElement.scrollWidth") <= 420
        assert "6 batches of “site” and “lane” were aligned" in page.inner_text("#found")
        assert "rna 70% and <b>adt 30%" in page.inner_text("#found")

        page.select_option("#cells select", label="sample")
        assert page.locator("#cells .key .entry").count() == 45
        page.click("#cells .key .entry:has-text('s44')")
        picked = page.locator("#cells .plot").evaluate("plot => plot.data[2].hovertext")
        assert sorted(text[3:9] for text in picked) == ["cell88", "cell89"]
        page.select_option("#cells select", label="age")
        assert page.locator("#cells .key .entry span").all_inner_texts() == ["21.5", "64.5"]

        assert page.inner_text("#gene-network h2") == "Feature network"
        assert (
            page.locator("#genes .plot").evaluate("plot => plot.data[2].marker.symbol").count("diamond") == 10
        )
        for query, said in (
            ("weak", "no module at q ≤ 0.05"),
            ("FAR3", "follows no module."),
            ("far1", "0.42"),
        ):
            page.fill("#genes [type=search]", query)
            assert "not in the network" in page.inner_text("#genes .card")
            assert said in page.inner_text("#genes .card")
        members = (study.adata.var["biglasso"] == "1").sum()
        assert page.locator("#genes .plot").evaluate("plot => plot.data[2].x.length") == members

        page.fill("#genes [type=search]", "")
        assert page.locator("#clusters [data-gene]").all_inner_texts() == ["<i>Rare"]
        page.click("#clusters [data-gene=FAR1]")
        assert page.inner_text("#genes .card h3") == "<i>Rare"


def test_the_figure_gives_each_modality_a_shape(study):
    ax = sb.pl.network(study.adata, "genes", ax=Figure().add_subplot())
    diamond = MarkerStyle("D").get_path().transformed(MarkerStyle("D").get_transform()).vertices
    drawn = [each for each in ax.collections[1:] if np.array_equal(each.get_paths()[0].vertices, diamond)]
    assert sum(len(each.get_offsets()) for each in drawn) == 10
    text = " ".join(each.get_text() for each in ax.texts)
    assert "60 features" in text and "◆ <b>adt" in text


def test_tiny_modules_are_not_coloured_or_named(result):
    adata = result.adata.copy()
    modules = np.concatenate([np.zeros(20, int), np.arange(40) // 4 + 1])
    adata.var["biglasso"] = pd.Categorical(modules.astype(str))
    ax = sb.pl.network(adata, "genes", ax=Figure().add_subplot())
    assert [len(each.get_offsets()) for each in ax.collections[1:]] == [40, 20]
    assert len(ax.get_legend().get_texts()) == 1
    assert any("10 tiny modules" in each.get_text() for each in ax.texts)


@pytest.mark.parametrize(
    ("model", "said", "unsaid", "on_top"),
    [
        ({}, ["Haghverdi", "the 6 batches", "50 genes", "0.30 for <b>adt"], "embedding", "were aligned"),
        ({"aligned": False}, ["centred within each of the 6"], "Haghverdi", "not aligned"),
        (
            {"aligned": False, "use_rep": "X_scvi"},
            ["“X_scvi”", "For the gene network"],
            "principal",
            "as it is",
        ),
        (
            {"centred_within": ["site", "donor"]},
            ["combination of “site” and “donor”"],
            "embedding",
            "aligned",
        ),
    ],
)
def test_the_text_says_what_was_done_about_batches(study, model, said, unsaid, on_top):
    summary = study.summary | {"model": study.summary["model"] | model}
    paragraph = Methods(summary, 1).paragraph
    assert all(words in paragraph for words in said) and unsaid not in paragraph
    assert on_top in account.alignment(summary)


def test_methods_claim_control_only_of_chance_edges(result):
    paragraph = Methods(result.summary, 1).paragraph
    assert "two independent genes" in paragraph and "does not control indirect edges" in paragraph
    assert "false discovery" not in paragraph


@pytest.mark.parametrize("version", [1, 2])
def test_an_older_result_gets_a_report(opened, version, tmp_path):
    packed = Path(__file__).parents[1] / f"analysis/stored/format_{version}.h5ad.gz"
    (path := tmp_path / "old.h5ad").write_bytes(gzip.decompress(packed.read_bytes()))
    with opened(SimpleNamespace(adata=ad.read_h5ad(path), steps=None)) as page:
        assert page.locator("#cells .point").count() == 30
        assert "2 modules" in page.inner_text("#found")


def test_a_result_under_another_key_with_cells_left_out(result, hostile, tmp_path):
    adata = ad.AnnData(result.adata.layers["counts"].copy(), result.adata.obs[[hostile.column]])
    adata.X[0], adata.X[:, 0] = 0, 0
    sb.tl.biglasso(adata, key_added="other", genes="all", n_seeds=2, labels=hostile.column)
    write_report(adata, None, tmp_path / "report.html", key="other")
    assert "among 89 cells" in (tmp_path / "report.html").read_text("utf-8")
    for name in sb.pl.__all__:
        assert getattr(sb.pl, name)(adata, key="other", ax=Figure().add_subplot()).has_data()
    assert sb.pl.network(adata, "genes", key="other", ax=Figure().add_subplot()).get_legend()
