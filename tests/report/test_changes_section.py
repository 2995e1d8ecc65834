"""The map of changes in a browser."""

import numpy as np
import pandas as pd
import pytest
from anndata import AnnData

import scbiglasso as sb

GROUPS = ["<b>control", "%{x}<img src=x>"]


def study():
    """Five donors in two arms, and two cell types. Genes 20 to 29 are tripled in the second arm."""
    rng, cells, block = np.random.default_rng(0), np.arange(500), np.arange(80) // 10
    arm, kind = cells % 2, cells // 2 % 2
    logs = 2 * (block == kind[:, None]) + (1.1 * arm + rng.normal(0, 0.4, 500))[:, None] * (block == 2)
    obs = pd.DataFrame(
        {"arm": pd.Categorical.from_codes(arm, GROUPS), "donor": [f"<i>{i // 100}" for i in cells]}
    )
    counts = rng.poisson(np.where(block < 3, 4, 20) * np.exp(logs)) * 1.0
    return AnnData(counts, obs.rename(index=str), pd.DataFrame(index=[f"g{j}" for j in range(80)]))


@pytest.fixture(scope="module")
def paired(run):
    return run(study, group_by="arm", replicate="donor", batch="arm", cell_degrees=[8])


def traces(page):
    return page.evaluate("document.querySelector('#changes .values').data")


def test_the_map_shows_the_tables_and_a_click_shows_the_replicates(opened, paired):
    adata, record = paired.adata, paired.adata.uns["biglasso"]
    module, table = int(adata.var["biglasso"]["g20"]), record["module_changes"]
    levels = table.query("measure == 'level'")
    with opened(paired) as page:
        assert f"in {GROUPS[1]} than in {GROUPS[0]}" in page.inner_text("#changes .legend")
        assert page.locator("#changes .map tr:not(.share) .found").count() == (levels["q"] <= 0.05).sum() > 0
        assert page.inner_text("#changes .replicates strong").startswith(f"Module {module} ")

        square = page.locator("#changes .map tr", has_text=f"{module}: g").locator("button").nth(2)
        square.click()
        change = levels.query("module == @module and cluster == '1'")["change"].item()
        assert square.inner_text() == f"{change:+.2f}*"
        assert f"Higher in {GROUPS[1]} than in {GROUPS[0]}" in page.inner_text("#changes .replicates")
        inside = adata[adata.obs["biglasso"] == "1"]
        scores = inside.obs.assign(score=np.array(inside.obsm["biglasso_modules"][:, module], float))
        samples = scores.groupby(["donor", "arm"], observed=True)["score"]
        means = samples.mean().where(samples.size() >= 10).unstack()
        lines, points = traces(page)
        assert points["y"] == pytest.approx(means.unstack().dropna().to_numpy(), abs=1e-3)
        joined = np.array(lines["y"], float).reshape(-1, 3)[:, :2]
        assert len(joined) >= 3 and joined == pytest.approx(means.dropna().to_numpy(), abs=1e-3)

        page.click("#changes .measures >> text=Spread")
        assert "varies more" in page.inner_text("#changes .legend")
        spreads = record["module_values"].query("module == @module and cluster == '1'")
        assert sorted(traces(page)[1]["y"]) == pytest.approx(sorted(spreads["spread"].dropna()), abs=1e-3)
        page.locator("#changes .share button").first.click()
        shares = (adata.obs["biglasso"] == "0").groupby([adata.obs["arm"], adata.obs["donor"]], observed=True)
        assert traces(page)[1]["y"] == pytest.approx(shares.mean().to_numpy(), abs=1e-3)
        assert page.locator("#changes img, #changes b, #changes .replicates i").count() == 0


def test_three_untested_groups_fit_a_phone(opened, paired, alter):
    result = alter(paired)
    result.adata.obs["third"] = np.array(["x", "y", "z"])[np.arange(500) % 3]
    sb.tl.compare(result.adata, "third")
    with opened(result, width=420) as page:
        page.select_option("#changes select", label="z with the other groups")
        assert "in z than in the other groups. Not tested" in page.inner_text("#changes .legend")
        assert len(traces(page)[1]["y"]) == 3 and not page.locator("#changes .found").count()
        assert "no p-values" in page.inner_text("#changes .warning")
        assert page.evaluate("document.documentElement.scrollWidth") <= 420
