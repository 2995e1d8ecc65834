import json
import os
import shutil
from contextlib import contextmanager
from functools import partial
from importlib.util import find_spec
from types import SimpleNamespace

import matplotlib as mpl
import numpy as np
import pandas as pd
import pytest
from anndata import AnnData

from scbiglasso._analysis.path import steps
from scbiglasso._analysis.preparation import select_for
from scbiglasso._analysis.run import analyse_study
from scbiglasso._modules.enrichment import GeneSets
from scbiglasso._reading.metadata.labels import find_labels
from scbiglasso._report.page import write_report
from scbiglasso._result.annotate import annotate
from scbiglasso._settings import Settings

mpl.use("Agg")

HOSTILE = SimpleNamespace(
    cell="</script><img src=x onerror=alert(1)>",
    gene="<b>$x^{$</b>%{y}&amp;",
    labels=["$\\frac{a$", "<a href='x'>_T</a>", "_细胞 β"],
    gene_set="<img src=x> $^$ %{x}",
    column="<b>kind $",
    name="<script>alert(2)</script> & {{ 7 * 7 }}",
)


def populations():
    """Counts of three populations of 30 cells, each with ten raised genes of 60."""
    rng = np.random.default_rng(0)
    kind = np.arange(90) % 3
    rates = np.where(np.arange(60) // 10 == kind[:, None], 25, 3)
    counts = rng.poisson(rates * rng.uniform(0.6, 1.6, (90, 1))).astype(np.float32)
    labels = pd.Categorical.from_codes(np.where(np.arange(90) < 87, kind, -1), HOSTILE.labels)
    obs = pd.DataFrame({HOSTILE.column: labels}, index=[HOSTILE.cell, *(f"cell{i}" for i in range(1, 90))])
    var = pd.DataFrame({"symbol": [HOSTILE.gene, *(f"Gene{i}" for i in range(1, 60))]})
    return AnnData(counts, obs, var.set_axis([f"ID{i}" for i in range(60)]))


def independent():
    rng = np.random.default_rng(0)
    counts = rng.poisson(rng.uniform(1, 6, 60) * rng.uniform(0.6, 1.6, (200, 1))).astype(np.float32)
    return AnnData(counts, *(pd.DataFrame(index=[f"n{i}" for i in range(n)]) for n in counts.shape))


def treated():
    """Six donors in two arms. Of three modules of five genes, one is in both arms and one in each."""
    rng = np.random.default_rng(0)
    arm = np.arange(600) % 2
    factors = rng.normal(size=(600, 3)) * np.column_stack([np.ones(600), arm, 1 - arm])
    counts = rng.poisson(8 * np.exp(np.hstack([0.6 * np.repeat(factors, 5, axis=1), np.zeros((600, 45))])))
    obs = pd.DataFrame({"arm": np.array(["control", "treated"])[arm], "donor": np.arange(600) // 100})
    return AnnData(counts * 1.0, obs.rename(index=str), pd.DataFrame(index=[f"g{j}" for j in range(60)]))


def analysed(make=populations, **flat):
    settings = Settings.from_flat({"genes": "all", "n_seeds": 3, **flat})
    source = make()
    adata = select_for(source, settings.select, settings.method, settings.covariance.batch)
    analysis = analyse_study(source, adata, settings)
    sets = GeneSets.matched(flat["gene_sets"], adata.var) if "gene_sets" in flat else None
    labels = find_labels(adata.obs, settings.label)
    summary = annotate(adata, analysis, settings, *labels, HOSTILE.name, gene_sets=sets)
    along = steps(analysis.grid, analysis.choice)
    return SimpleNamespace(adata=adata, steps=along, summary=summary)


@pytest.fixture(scope="session")
def hostile():
    return HOSTILE


@pytest.fixture(scope="session")
def run():
    """Analyse the three populations with the given settings."""
    return analysed


@pytest.fixture(scope="session")
def result():
    return analysed(labels=HOSTILE.column, cell_degrees=[5, 12, 20])


@pytest.fixture(scope="session")
def compared(tmp_path_factory):
    sets = {name: [f"g{5 * k + j}" for j in range(5)] for k, name in enumerate(["steady", "gained", "lost"])}
    path = tmp_path_factory.mktemp("sets") / "sets.gmt"
    path.write_text("\n".join("\t".join([name, "", *genes]) for name, genes in sets.items()))
    return analysed(treated, gene_sets=path, group_by="arm", replicate="donor", cell_degrees=[5])


def altered(result, **parts):
    """A copy, with parts of its summary replaced."""
    adata, summary = result.adata.copy(), result.summary | parts
    adata.uns["biglasso"]["summary"] = json.dumps(summary)
    return SimpleNamespace(adata=adata, steps=result.steps, summary=summary)


@pytest.fixture(scope="session")
def furnished(result):
    """The same, given known levels, gene sets, module scores and changes, under hostile names."""
    comparison = {"group_by": HOSTILE.column, "replicate": "donor", "design": "paired", "changed": 2}
    comparison |= {"groups": dict.fromkeys(HOSTILE.labels, 29), "message": "The test is <b>paired."}
    cells = result.summary["cells"] | {"coarse_clusters": 2, "fine_clusters": 4}
    copy = altered(result, comparison=comparison, cells=cells)
    adata, record = copy.adata, copy.adata.uns["biglasso"]
    default = adata.obs["biglasso"].astype(int).to_numpy()
    adata.obs["biglasso_coarse"] = pd.Categorical((default // 2).astype(str))
    adata.obs["biglasso_fine"] = pd.Categorical(
        (default + (default == 2) * (np.arange(90) >= 45)).astype(str)
    )
    record["clusters"] = pd.DataFrame(
        {
            "level": ["coarse"] * 2 + ["default"] * 3 + ["fine"] * 4,
            "cluster": [0, 1, 0, 1, 2, 0, 1, 2, 3],
            "size": [60, 30, 30, 30, 30, 30, 30, 15, 15],
            "parent": [-1, -1, 0, 0, 1, 0, 1, 2, 2],
            "set_apart": [True] * 7 + [False] * 2,
            "leak": [0] * 7 + [0.5] * 2,
            "nearest": [-1] * 7 + [3, 2],
        }
    )
    n_modules = result.summary["genes"]["clusters"]
    adata.obsm["biglasso_modules"] = np.random.default_rng(0).uniform(-1, 2, (90, n_modules))
    del record["markers"], record["modules"]  # These describe the clusters and sets that were replaced.
    record["enrichment"] = pd.DataFrame(
        {"module": [0, 0, 1], "gene_set": ["Second", HOSTILE.gene_set, "Chance"], "overlap": 5, "genes": "A"}
    ).assign(p=[1e-3, 1e-6, 0.1], q=[0.01, 1e-5, 0.3])
    first, second, third = HOSTILE.labels
    record["changed_edges"] = pd.DataFrame(
        {
            "source": ["ID0", "ID2", "ID4", "ID0", "ID2"],
            "target": ["ID1", "ID3", "ID5", "ID1", "ID3"],
            "group": [first] * 3 + [second] * 2,
            "reference": third,
            "change": [0.4, -0.3, 0.6, 0.1, -0.2],
            "p": [1e-4, 1e-3, 0.2, np.nan, np.nan],
            "q": [1e-3, 1e-2, 0.4, np.nan, np.nan],
        }
    )
    return copy


@pytest.fixture(scope="session")
def noise():
    return analysed(independent)


@pytest.fixture(scope="session")
def empty():
    """No edges and no labels."""
    return analysed(beta=[1, 1])


FLAGS = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-quic",
    "--no-first-run",
    "--disable-3d-apis",
]


@pytest.fixture(scope="module")
def browser():
    # The headless shell has no windows or tabs to set up, which saves two fifths of each page's work.
    names = ("chromium-headless-shell", "chromium", "chromium-browser")
    executable = next(filter(None, map(shutil.which, names)), None)
    if not (executable and find_spec("playwright")):
        stop = pytest.fail if os.environ.get("SCBIGLASSO_REQUIRE_BROWSER") == "1" else pytest.skip
        stop("needs chromium-headless-shell or chromium on PATH, and the playwright package")
    from playwright.sync_api import sync_playwright

    with (
        sync_playwright() as playwright,
        playwright.chromium.launch(executable_path=executable, args=FLAGS) as chromium,
    ):
        yield chromium


@contextmanager
def _opened(browser, folder, result, width=1200):
    """The loaded page, which must end having made no request, error or dialog."""
    path = folder / "report.html"
    write_report(result.adata, result.steps, path)
    requests, faults = [], []
    with browser.new_context(offline=True, viewport={"width": width, "height": 900}) as context:
        page = context.new_page()
        page.on("request", lambda request: requests.append(request.url))
        page.on("console", lambda message: message.type == "error" and faults.append(message.text))
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
        page.goto(path.as_uri())
        page.wait_for_selector("body[data-ready]")
        assert faults == []
        yield page
    assert faults == []
    assert [url for url in requests if not url.startswith(("data:", "blob:"))] == [path.as_uri()]


@pytest.fixture
def opened(browser, tmp_path):
    """`with opened(result) as page` loads a result's report in headless Chromium, with WebGL turned off."""
    return partial(_opened, browser, tmp_path)


@pytest.fixture(scope="session")
def alter():
    return altered
