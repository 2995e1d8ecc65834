"""The manual's examples run as they are printed, and its links lead somewhere."""

import json
import re
import runpy
import shlex
import warnings
from importlib import import_module
from pathlib import Path
from unittest.mock import patch

import matplotlib.pyplot as plt
import numba
import numpy as np
import pandas as pd
import pytest
from anndata import AnnData

import scbiglasso as sb

ROOT = Path(__file__).parents[1]
README, TUTORIAL = ROOT / "README.md", ROOT / "docs/tutorial.md"
PAGES = [README, *sorted((ROOT / "docs").glob("*.md"))]
FENCE, steps, follow = map(runpy.run_path(str(ROOT / ".ci/follow_page.py")).get, ("FENCE", "steps", "follow"))
N_CELLS = 180


def prose(page):
    return FENCE.sub("", page.read_text(encoding="utf-8"))


def examples(page):
    """Installing, the module example and the cluster profiles have tests of their own."""
    return [
        (language, text)
        for language, text in steps(page)
        if (language == "python" and not text.startswith("module "))
        or (text.startswith("scbiglasso ") and "--profile" not in text)
    ]


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    plt.switch_backend("agg")
    yield tmp_path
    plt.close("all")


def skip_compiling_umaps_search():
    """Importing UMAP compiles its search for neighbours, which is slow, and unused when we supply them."""
    with patch.object(numba.config, "DISABLE_JIT", True):
        import_module("pynndescent")


def write_inputs():
    """The files that the manual's examples name."""
    rng, at = np.random.default_rng(0), np.arange(N_CELLS)
    kind, sample = at % 2, at // 30
    counts = rng.poisson(rng.gamma(2, 4, (2, 40))[kind])
    sheet = pd.DataFrame({"sample": list("abcdef"), "donor": list("xxyyzz")})
    sheet["condition"], sheet["path"] = ["control", "treated"] * 3, sheet["sample"] + ".h5ad"
    cells = sheet.iloc[sample, :3].set_axis([f"cell_{i}" for i in at])
    cells["cell_type"] = cells["cell_line"] = np.array(["A", "B"])[kind]
    genes = pd.DataFrame(index=[f"ENSG{j:011}" for j in range(40)])
    pd.DataFrame(counts.T, genes.index, cells.index).to_csv("counts.csv.gz")
    cells.to_csv("metadata.csv")
    sheet.to_csv("samples.csv", index=False)
    sheet.to_csv("samples.tsv", index=False, sep="\t")
    for number, path in enumerate(sheet["path"]):
        AnnData(counts[sample == number], cells.loc[sample == number, []], genes).write_h5ad(path)
    for name in ("cells.h5ad", "counts.h5ad"):
        AnnData(counts, cells, genes).write_h5ad(name)
    Path("pathways.gmt").write_text("\t".join(["First half", "", *genes.index[:20]]))
    proteins = AnnData(rng.poisson(rng.gamma(2, 30, (2, 8))[kind]), cells[[]])
    proteins.var_names = [f"CD{j}" for j in range(8)]
    with warnings.catch_warnings(action="ignore"):  # mudata warns of its own future defaults.
        from mudata import MuData

        MuData({"rna": AnnData(counts, cells, genes), "prot": proteins}).write("cite.h5mu")


def test_every_command_of_the_readme_is_run_here_or_is_an_install_or_a_make_target():
    assert sum(text.startswith("scbiglasso run") for _, text in examples(README)) >= 2
    targets = re.search(r"\.PHONY: (.*)", (ROOT / "Makefile").read_text())[1].split()
    for _, text in set(steps(README)) - set(examples(README)):
        program, action, *_ = shlex.split(text)
        assert (program == "make" and action in targets) or (program, action) == ("pip", "install"), text


@pytest.mark.parametrize(
    "page", [page for page in PAGES if page != TUTORIAL and examples(page)], ids=lambda page: page.stem
)
def test_a_pages_examples_run(page, folder, warm_programs):
    write_inputs()
    if page.stem == "python":
        skip_compiling_umaps_search()
    printed, names = follow(examples(page), warm_programs)
    for words in (shlex.split(text, comments=True) for language, text in examples(page) if language == "sh"):
        assert str(N_CELLS) in printed
        if "--out" in words:
            out = folder / words[words.index("--out") + 1]
            assert (out / "report.html").is_file()
            clusters = pd.read_csv(out / "cell_clusters.tsv", sep="\t")
            assert len(clusters) == N_CELLS
            assert ("label" in clusters) == ("--labels" in words)
            assert (out / "module_changes.tsv").exists() == (
                "Comparison: " in printed and "--group-by" in words
            )
            assert "--batch" not in words or re.search(r"Batches: \d, aligned", printed)
            assert "modalities=all" not in words or re.search(r"Modalities: rna .*prot \(weight", printed)
    results = [value for value in names.values() if isinstance(value, AnnData)]
    fits = [value for value in names.values() if isinstance(value, sb.Fit) or hasattr(value, "precisions")]
    assert not names or any("biglasso" in adata.uns for adata in results) or fits
    assert all(fit.converged for fit in fits)
    assert page.stem != "python" or np.isfinite(names["adata"].obsm["X_umap"]).all()


def test_the_tutorial_runs_and_finds_what_it_says(data_dir, folder, warm_programs):
    printed, _ = follow(steps(TUTORIAL), warm_programs)
    assert "4,984 cells and 300 genes" in printed
    comparison = json.loads((folder / "gbm/summary.json").read_text())["comparison"]
    assert (comparison["design"], comparison["reference"]) == ("paired", "ctrl")
    assert comparison["changed_clusters"] >= 1


def anchors(page):
    """As GitHub makes them from headings."""
    headings = re.findall(r"^#+ (.*)$", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize(
    "page", [*PAGES, ROOT / "CONTRIBUTING.md", ROOT / "CHANGELOG.md"], ids=lambda page: page.stem
)
def test_links_lead_somewhere(page):
    for link in re.findall(r"\]\((?!https?:)([^)]+)\)", prose(page)):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), link


def test_readme_lists_every_page():
    readme = prose(PAGES[0])
    assert [page.name for page in PAGES[1:] if f"](docs/{page.name}) |" not in readme] == []
