"""What a result keeps about its samples, and the report's view of them."""

import numpy as np
import pandas as pd
import pytest
from anndata import AnnData
from scipy import sparse

from scbiglasso._report.page import write_report
from scbiglasso._result.sample_similarity import sample_similarity

ODD = "<b>%{x}$ odd"


def study(n_samples=9, cells=60):
    """Two types and two arms. Sample 1 has the wrong arm, and the last is shallow and unlike the rest."""
    rng, p = np.random.default_rng(0), 80
    sample, kind = np.arange(n_samples * cells) // cells, np.arange(n_samples * cells) % 2
    last = sample == n_samples - 1
    logs = 2 + np.outer(kind, rng.normal(0, 0.8, p)) + np.outer(sample % 2, rng.normal(0, 0.2, p))
    logs += np.outer(last, rng.normal(-1.3, 0.7, p))
    names = np.array([*(f"s{k}" for k in range(n_samples - 1)), ODD])
    obs = pd.DataFrame({"tube": names[sample], "arm": np.where((sample % 2 == 0) | (sample == 1), "a", "b")})
    var = pd.DataFrame(index=["MT-CO1", *(f"g{j}" for j in range(1, p))])
    return AnnData(rng.poisson(np.exp(logs)).astype(np.float32), obs.rename(index=str), var)


@pytest.fixture(scope="module")
def sampled(run):
    result = run(study, batch="tube", cell_degrees=[8])
    result.adata.uns["biglasso"]["sample_columns"] = ["arm"]
    return result


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array])
def test_in_one_cluster_the_similarity_is_the_cosine_of_standardised_means(form):
    rng, samples = np.random.default_rng(0), np.arange(120) % 4
    values = rng.poisson(rng.uniform(1, 5, (4, 30))[samples]).astype(float)
    by_sample = pd.DataFrame(values).groupby(samples)
    profiles = ((by_sample.mean() - values.mean(axis=0)) / np.sqrt(by_sample.var().mean())).to_numpy()
    units = profiles / np.linalg.norm(profiles, axis=1, keepdims=True)
    found = sample_similarity(form(values), samples, np.zeros(120, int))
    assert found.correlations == pytest.approx(units @ units.T)


def test_neither_few_cells_nor_other_shares_of_the_clusters_make_a_sample_differ():
    rng, sizes = np.random.default_rng(0), [200, 20, 20, 200, 8, 8, 0, 3]
    samples, clusters = np.divmod(np.repeat(np.arange(8), sizes), 2)
    values = rng.normal(size=(len(samples), 500)) + rng.normal(0, 3, (2, 500))[clusters]
    found = sample_similarity(values, samples, clusters)
    assert found.distances[:3].max() < 0.12
    assert np.isnan(found.distances[3]) and np.isnan(found.correlations[3]).all()


def test_the_table_has_each_samples_figures(sampled):
    table, obs = sampled.adata.uns["biglasso"]["sample_summary"].set_index("sample"), sampled.adata.obs
    medians = obs.groupby("tube", observed=True)[
        ["biglasso_depth", "biglasso_mito_fraction", "biglasso_moved"]
    ].median()
    assert table.loc[medians.index, ["depth", "mito_fraction", "moved"]].to_numpy() == pytest.approx(
        medians.to_numpy()
    )
    assert table["cells"].eq(60).all() and table["distance"].idxmax() == ODD


def test_one_sample_has_no_view(result, tmp_path):
    write_report(result.adata, result.steps, tmp_path / "report.html")
    assert '<section id="samples"' not in (tmp_path / "report.html").read_text("utf-8")


def test_the_view_shows_an_outlier_and_a_swap(opened, sampled):
    with opened(sampled, width=420) as page:
        cells = [row.locator("td").all_inner_texts() for row in page.locator(".by-sample tbody tr").all()]
        rows = {row[0]: row for row in cells}
        assert [row[1] for row in cells] == ["a"] * 6 + ["b"] * 3
        assert rows["s1"][1] == "a" and rows[rows["s1"][-1]][1] == "b"
        marked = page.locator(".by-sample tr:has(mark)")
        assert marked.locator("td").first.inner_text() == ODD and marked.count() == 1
        assert page.locator(".by-cluster tbody tr").count() == sampled.summary["cells"]["clusters"]
        assert "align: false" in page.locator("#samples .advice").inner_text()
        for chart in ("sample-shares", "sample-correlations"):
            assert ODD in page.locator(f'[data-name="{chart}"] .ytick').all_text_contents()
        assert page.evaluate("document.documentElement.scrollWidth") <= 420


def test_a_hundred_samples_keep_legible_names(opened, run):
    with opened(run(lambda: study(100, 10), batch="tube", align=False, cell_degrees=[5])) as page:
        ticks = page.locator('[data-name="sample-correlations"] .ytick text')
        boxes = ticks.evaluate_all("all => all.map((each) => each.getBoundingClientRect().top)")
        assert len(boxes) == 100 and np.diff(np.sort(boxes)).min() >= 9
        assert page.locator("#samples .advice").count() == 0
