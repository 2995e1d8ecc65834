"""Modules and cluster shares between conditions, `reference`, and `tl.compare`."""

import gzip
import json
import warnings
from pathlib import Path

import anndata as ad
import numpy as np
import pandas as pd
import pytest
from scipy import sparse, special, stats

import scbiglasso as sb
from scbiglasso._comparison.design import GroupDesign
from scbiglasso._comparison.recovered_counts import Measured, RecoveredCounts
from scbiglasso._comparison.rewiring import find_changes
from scbiglasso._comparison.samples import sample_changes
from scbiglasso._comparison.t_test import Side, t_test
from scbiglasso._settings import ComparisonSettings

BY_DONOR = {"group_by": "condition", "replicate": "donor"}
QUICK = {"genes": "all", "cell_degrees": [8], "n_seeds": 1}
TESTS = ("module_changes", "cluster_changes", "changed_edges")


def study(groups=("ctrl", "drug"), donors=6, cells=60):
    """Three cell types. In the last group, genes 30 to 39 are doubled in type 0, and type 2 is commoner."""
    rng, parts, rows = np.random.default_rng(0), [], []
    block, own = np.arange(100) // 10, rng.normal(0, 0.1, (donors, 100))
    for group, donor in np.ndindex(len(groups), donors):
        last = group == len(groups) - 1
        kind = rng.choice(3, cells, p=[0.35, 0.2, 0.45] if last else [0.35, 0.45, 0.2])[:, None]
        logs = 2.2 * (block == kind) + own[donor] + np.log(2) * last * (kind == 0) * (block == 3)
        logs += 0.4 * rng.normal(size=(cells, 10))[:, block] * np.isin(block, [3, 4])
        parts.append(rng.poisson(np.where(block < 5, 3, 20) * np.exp(logs + rng.normal(0, 0.2, (cells, 1)))))
        rows += [(groups[group], f"d{donor}", f"t{each}") for each in kind[:, 0]]
    obs = pd.DataFrame(rows, [f"c{i}" for i in range(len(rows))], ["condition", "donor", "type"])
    return ad.AnnData(np.vstack(parts) * 1.0, obs, pd.DataFrame(index=[f"g{j}" for j in range(100)]))


@pytest.fixture(scope="module")
def fitted():
    """With a `batch` that is the condition, a cell and a gene that are filtered, and another key."""
    adata = study()
    adata.X[0] = adata.X[:, -1] = 0
    sb.tl.biglasso(adata, **BY_DONOR, genes="all", batch="condition", labels="type", key_added="k")
    return adata


def said(adata, key="k"):
    return json.loads(adata.uns[key]["summary"])["comparison"]


def cluster_of(adata, kind):
    return adata.obs["k"][adata.obs["type"] == kind].mode()[0]


def assert_same_tests(first, second):
    def plain(table):  # pandas 3 gives text a type of its own when it reads a file.
        return table.astype(dict.fromkeys(table.select_dtypes("string"), object))

    for name in TESTS:
        pd.testing.assert_frame_equal(plain(first.uns["k"][name]), plain(second.uns["k"][name]), atol=1e-6)


def test_planted_changes_are_found_and_told(fitted):
    modules, clusters = fitted.uns["k"]["module_changes"], fitted.uns["k"]["cluster_changes"]
    assert [*modules] == ["module", "cluster", "measure", "group", "reference", "change", "p", "q"]
    assert [*clusters] == ["cluster", "group", "reference", "change", "p", "q"]
    module = int(fitted.var["k"]["g30"])
    own = modules.query("module == @module and measure == 'level' and cluster != 'all' and q <= 0.05")
    assert own["cluster"].tolist() == [cluster_of(fitted, "t0")] and own["change"].iloc[0] > 0
    signs = dict(np.sign(clusters.query("q <= 0.05").set_index("cluster")["change"]))
    assert signs == {cluster_of(fitted, "t1"): -1, cluster_of(fitted, "t2"): 1}
    assert said(fitted)["headline"].startswith(f"In drug compared with ctrl, module {module} ")
    assert (
        f"2 of {len(clusters)} cluster shares" in said(fitted)["message"]
        and said(fitted)["changed_clusters"] == 2
    )


def test_levels_are_scipys_paired_test_of_the_sample_means(fitted):
    obs, table = fitted.obs[1:], fitted.uns["k"]["module_changes"]
    assert table["q"].dropna().to_numpy() == pytest.approx(stats.false_discovery_control(table["p"].dropna()))
    rows = list(table.query("measure == 'level' and p >= 0").itertuples())
    assert len(rows) > 10
    for row in rows:
        scores = obs.assign(score=fitted.obsm["k_modules"][1:, row.module].astype(float))
        scores = scores if row.cluster == "all" else scores[obs["k"] == row.cluster]
        samples = scores.groupby(["donor", "condition"], observed=True)["score"]
        means = samples.mean()[samples.size() >= 10].unstack().dropna()
        assert row.p == pytest.approx(stats.ttest_rel(means["drug"], means["ctrl"]).pvalue, rel=1e-5)
        assert row.change == pytest.approx((means["drug"] - means["ctrl"]).mean())


def test_shares_are_scipys_test_of_their_logits(fitted):
    obs = fitted.obs[1:]
    counts = pd.crosstab([obs["condition"], obs["donor"]], obs["k"])
    totals = counts.sum(axis=1)
    logits = special.logit((counts.div(totals, axis=0) * totals.mean() + 0.5) / (totals.mean() + 1))
    for row in fitted.uns["k"]["cluster_changes"].itertuples():
        expected = stats.ttest_rel(logits.loc["drug", row.cluster], logits.loc["ctrl", row.cluster])
        binomial = 1 / (counts[row.cluster] + 0.5) + 1 / (totals - counts[row.cluster] + 0.5)
        least = 2 * stats.norm.sf(abs(row.change) / np.sqrt(binomial.sum() / 36))
        assert row.p == pytest.approx(max(expected.pvalue, least), rel=0.01)


def test_the_choice_of_test_follows_the_replicates_that_have_a_value():
    first, second = np.random.default_rng(0).normal(size=(2, 8, 40))
    same, other = np.arange(8), np.arange(8) + 8
    welch = stats.ttest_ind(first, second[:5], equal_var=False).pvalue
    assert t_test([Side(same, first, 1), Side(other[:5], second[:5], -1)])[1] == pytest.approx(welch)
    both = [stats.ttest_ind(first, second[:3], equal_var=equal).pvalue for equal in (True, False)]
    assert t_test([Side(same, first, 1), Side(other[:3], second[:3], -1)])[1] == pytest.approx(
        np.max(both, 0)
    )
    second[:2, 0] = second[:6, 1] = np.nan
    change, p = t_test([Side(same, first, 1), Side(same, second, -1)])
    assert p[0] == pytest.approx(stats.ttest_rel(first[2:, 0], second[2:, 0]).pvalue)
    assert np.isnan([change[1], p[1]]).all() and p[2:] == pytest.approx(stats.ttest_rel(first, second)[1][2:])


@pytest.mark.parametrize(
    ("sizes", "shared"), [((3, 3), 3), ((3, 3), 0), ((3, 15), 0), ((3, 10), 3), ((5, 10), 0), ((7, 7), 3)]
)
def test_small_p_values_are_as_rare_as_they_say(sizes, shared):
    rng = np.random.default_rng(0)
    donors = rng.normal(size=(sum(sizes), 40_000))
    members = np.arange(sizes[0]), np.arange(sizes[1]) + sizes[0] - shared
    sides = [
        Side(own, donors[own] + rng.normal(size=(len(own), 40_000)), weight)
        for own, weight in zip(members, (1, -1), strict=True)
    ]
    assert (t_test(sides)[1] < 0.005).mean() < 0.0075


def programme(level=1, spread=1, depth=1, leaving=0):
    """One module of 20 genes among 80 holds 40% of the counts, and its log has a variance of 0.25."""
    rng, inside = np.random.default_rng(0), np.arange(80) < 20
    second = np.repeat([0, 1], 1600)[:, None]
    scale = 0.5 * inside * spread**second * (np.arange(80) >= leaving * second)
    logs = scale * rng.normal(size=(3200, 1)) - scale**2 / 2 + rng.normal(0, 0.3, (3200, 1))
    counts = rng.poisson(np.where(inside, 6 * level**second, 3) * depth**second * np.exp(logs)) * 1.0
    edges = np.array(np.triu_indices(20, 1))
    data = RecoveredCounts.of(Measured(None, counts, counts.sum(axis=1), True, np.ones(80, bool)), edges)
    obs = pd.DataFrame({"condition": second[:, 0], "donor": np.arange(3200) % 8})
    design = GroupDesign.of(obs, ComparisonSettings(**BY_DONOR))
    by_sample = sample_changes(design, np.zeros(3200, int), inside - 1, np.zeros((3200, 1)), data)
    return by_sample, find_changes(data, None, design, edges, 0)


@pytest.mark.parametrize("difference", [{"level": 0.5}, {"depth": 0.25}], ids=str)
def test_fewer_counts_change_neither_spread_nor_edges(difference):
    (by_sample, edges), (same_cells, same_edges) = programme(**difference), programme()
    assert by_sample.modules.change[0, 0, 0, 1] == pytest.approx(
        same_cells.modules.change[0, 0, 0, 1], abs=0.02
    )
    assert by_sample.values.modules[:, 0, 0, 1].mean() == pytest.approx(0.25, rel=0.2)
    assert edges.q.min() > 0.05 and abs((edges.change - same_edges.change).mean()) < 0.03


def test_a_programme_that_varies_more_is_one_finding():
    by_sample, edges = programme(spread=1.35)
    assert by_sample.modules.change[0, 0, 0, 1] == pytest.approx(0.25 * (1.35**2 - 1), rel=0.25)
    assert by_sample.modules.p[0, 0, 0, 1] < 0.001
    assert edges.change.mean() > 0.08 and edges.q.min() > 0.05


def test_genes_that_leave_a_programme_lose_their_edges_although_they_vary_less():
    edges = programme(leaving=3)[1]
    first, second = edges.edges
    found = edges.q[0] <= 0.05
    assert found[(first < 3) & (second >= 3)].all() and found[first >= 3].sum() <= 5


@pytest.mark.parametrize(("cells", "inside"), [((50, 500), (0, 0)), ((100, 100), (11, 12))])
def test_neither_the_samples_sizes_nor_lucky_agreement_changes_a_share(cells, inside):
    """In five donors, all alike but for one stray cell."""
    clusters = np.concatenate([np.arange(5 * n) < 5 * k for n, k in zip(cells, inside, strict=True)]) * 1
    clusters[-1], n = 1, len(clusters)
    obs = pd.DataFrame({"condition": np.repeat(["a", "b"], np.multiply(cells, 5)), "donor": np.arange(n) % 5})
    data = RecoveredCounts.of(Measured(-np.ones((n, 1)), None, np.ones(n), False, np.ones(1, bool)), None)
    design = GroupDesign.of(obs, ComparisonSettings(**BY_DONOR))
    assert sample_changes(design, clusters, np.array([-1]), np.zeros((n, 0)), data).clusters.p.min() > 0.3


@pytest.mark.parametrize(
    ("values", "given", "meant"),
    [
        (["1", "1.0", "x"], "1.0", "1.0"),
        (["007", "8", "9"], 7, "007"),
        ([0.0, 0.5, 10.0], 0, "0"),
        ([0.0, 0.5, 10.0], "0.50", "0.5"),
        ([False, True, True], np.True_, "True"),
        ([False, True, True], "true", "True"),
        (["yes", "no", "no"], False, "no"),
    ],
)
def test_a_reference_is_found_by_its_name_or_its_value(values, given, meant):
    obs = pd.DataFrame({"arm": np.repeat(values, 20)})
    names = GroupDesign.of(obs, ComparisonSettings(group_by="arm", reference=given)).contrast_names()
    assert {reference for _, reference in names} == {meant} and len(names) == len(set(values)) - 1


def test_compare_repeats_the_fits_own_comparison_from_any_form_of_the_data(fitted):
    again = sb.tl.compare(fitted, key="k", copy=True)
    assert_same_tests(again, fitted)
    assert said(again) == said(fitted) and "group_edges" in again.uns["k"]

    moved = fitted[np.random.default_rng(0).permutation(fitted.n_obs)].copy()
    moved.layers["counts"], moved.X = sparse.csc_matrix(moved.X), np.log1p(moved.X) - 1
    assert sb.tl.compare(moved, **BY_DONOR, key="k") is None
    assert_same_tests(moved, fitted)


def test_another_reference_turns_every_change_round(fitted):
    before = fitted.uns["k"]["summary"]
    turned = sb.tl.compare(fitted, key="k", reference="drug", copy=True)
    assert fitted.uns["k"]["summary"] == before and said(turned)["reference"] == "drug"
    assert said(turned)["headline"].startswith("In ctrl compared with drug")
    for name in TESTS:
        ours, theirs = turned.uns["k"][name], fitted.uns["k"][name]
        assert set(ours["reference"]) == {"drug"} and set(ours["group"]) == {"ctrl"}
        assert np.sort(ours["change"]) == pytest.approx(np.sort(-theirs["change"]))
        assert np.sort(ours["p"].dropna()) == pytest.approx(np.sort(theirs["p"].dropna()))


@pytest.mark.parametrize(("reference", "against"), [(None, "rest"), ("y", "y")])
def test_three_groups_replace_an_earlier_comparison(fitted, reference, against, tmp_path):
    adata = fitted.copy()
    adata.obs["arm"] = np.where(
        adata.obs["condition"] == "drug", "z", np.array(["x", "y"])[np.arange(720) % 2]
    )
    sb.tl.compare(adata, "arm", replicate="donor", reference=reference, key="k")
    adata.write_h5ad(tmp_path / "saved.h5ad")
    record = ad.read_h5ad(tmp_path / "saved.h5ad").uns["k"]
    assert "group_edges" not in record and said(adata)["headline"].startswith("In z compared with")
    for name in TESTS:
        assert set(record[name]["reference"]) == {against}
        assert set(record[name]["group"]) == {"x", "y", "z"} - {reference}
    falls = record["cluster_changes"].query("q <= 0.05 and change < -0.7")
    assert set(zip(falls["cluster"], falls["group"], strict=True)) == {(cluster_of(adata, "t1"), "z")}


@pytest.mark.parametrize(("replicate", "why"), [(None, "`replicate`"), ("half", "ctrl has 2, drug has 2")])
def test_too_few_replicates_give_sizes_and_the_reason(fitted, replicate, why):
    adata = fitted.copy()
    adata.obs["half"] = adata.obs["donor"].astype(str) < "d3"
    sb.tl.compare(adata, "condition", replicate=replicate, key="k")
    assert why in said(adata)["message"] and "not tested" in said(adata)["headline"]
    for name, columns in (
        ("module_changes", ["module", "cluster", "measure"]),
        ("cluster_changes", "cluster"),
    ):
        ours, tested = (each.uns["k"][name].set_index(columns) for each in (adata, fitted))
        assert ours[["p", "q"]].isna().all(axis=None)
        assert ours["change"].corr(tested["change"]) > 0.95


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"key": "biglasso"}, "no result under 'biglasso'"),
        ({"group_by": "conditio"}, "Did you mean 'condition'"),
        ({"reference": "Ctrl"}, "not a group of 'condition'.*Did you mean 'ctrl'"),
        ({"reference": ["ctrl"]}, "name of one group"),
        ({"layer": "spliced"}, "no layer 'spliced'"),
    ],
)
def test_mistakes_leave_the_result_as_it_was(fitted, arguments, message):
    before = dict(fitted.uns["k"])
    with pytest.raises(sb.InputError, match=message):
        sb.tl.compare(fitted, **{"key": "k"} | arguments)
    assert all(fitted.uns["k"][name] is part for name, part in before.items())


def stored(version, folder):
    packed = Path(__file__).with_name("stored") / f"format_{version}.h5ad.gz"
    (folder / "old.h5ad").write_bytes(gzip.decompress(packed.read_bytes()))
    old = ad.read_h5ad(folder / "old.h5ad")
    twice = ad.concat([old, old], index_unique="-", merge="same", uns_merge="first", pairwise=True)
    twice.varp, twice.uns = old.varp, old.uns
    twice.obs["arm"] = np.repeat(["a", "b"], 30)
    return twice


def test_older_results_are_compared_or_refused_in_words(tmp_path):
    with pytest.raises(sb.InputError, match=r"stored no module scores\. Run the analysis again"):
        sb.tl.compare(stored(1, tmp_path), "arm")
    table = sb.tl.compare(stored(2, tmp_path), "arm", copy=True).uns["biglasso"]["module_changes"]
    assert len(table) and table["change"].to_numpy() == pytest.approx(0)  # The arms are the same cells.


def test_a_mudata_is_compared_as_its_fit_was():
    mudata = pytest.importorskip("mudata")
    rna = study(donors=3, cells=40)[:, 20:70].copy()
    marked = np.where(np.arange(8) < 3, (rna.obs["type"] == "t2").to_numpy()[:, None], False)
    counts = np.random.default_rng(0).poisson(np.where(marked, 300, 30)) * 1.0
    proteins = ad.AnnData(counts, rna.obs[[]], pd.DataFrame(index=[f"CD{j}" for j in range(8)]))
    with warnings.catch_warnings(action="ignore"):  # of changes to come in mudata
        data = mudata.MuData({"prot": proteins[::-1].copy(), "rna": rna})
        sb.tl.biglasso(data, **BY_DONOR, **QUICK, modalities="all", key_added="k")
        again = sb.tl.compare(data, key="k", copy=True)
    ours, theirs = (each.uns["k"]["changed_edges"] for each in (again, data))
    assert ours["source"].str.startswith("CD").any() and len(ours) == len(theirs)
    assert np.sort(ours["change"]) == pytest.approx(np.sort(theirs["change"]), abs=0.02)
    pd.testing.assert_frame_equal(
        again.uns["k"]["module_changes"], data.uns["k"]["module_changes"], atol=1e-6
    )
