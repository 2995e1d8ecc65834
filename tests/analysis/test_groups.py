import json

import anndata as ad
import numpy as np
import pandas as pd
import pytest
from scipy import sparse, stats

import scbiglasso as sb
from scbiglasso._analysis.preparation import select_for
from scbiglasso._base.significance import q_values
from scbiglasso._comparison.design import GroupDesign
from scbiglasso._comparison.recovered_counts import Measured, RecoveredCounts
from scbiglasso._comparison.rewiring import find_changes
from scbiglasso._comparison.t_test import Side, moderated_t_test
from scbiglasso._result.export import export
from scbiglasso._settings import ComparisonSettings, SelectSettings

BY_DONOR = {"group_by": "condition", "replicate": "donor"}
QUICK = {"genes": "all", "cell_degrees": [3], "n_seeds": 1}
PAIRS = np.arange(80).reshape(40, 2).T


def experiment(groups="ab", donors=6, cells=150, *, fold=1, depth=1, lost=0, shared=0.7, paired=True):
    """Genes 2k and 2k + 1 of 80 are partners, as firmly as the donor has it, beside 40 steady genes.

    The last group has `fold` times as much of the first 20 pairs, and the first `lost` pairs are apart there.
    """
    rng, parts, rows = np.random.default_rng(0), [], []
    for group, donor in np.ndindex(len(groups), donors):
        last, donor = group == len(groups) - 1, donor + donors * group * (not paired)
        own = np.random.default_rng([1, donor])
        tie = np.repeat(shared * own.uniform(0.8, 1.2, 40) * (np.arange(40) >= lost * last), 2)
        latent = np.sqrt(tie) * np.repeat(rng.normal(size=(cells, 40)), 2, axis=1)
        latent += np.sqrt(1 - tie) * rng.normal(size=(cells, 80))
        rates = np.exp(latent + own.normal(0, 0.2, 80)) * np.repeat([fold**last, 1], 40)
        rates = np.hstack([rates, np.full((cells, 40), [0.3, 15] * 20)])
        parts.append(rng.poisson(rates * depth**last * rng.lognormal(0, 0.3, (cells, 1))))
        rows += [(groups[group], f"d{donor}")] * cells
    obs = pd.DataFrame(rows, [f"c{i}" for i in range(len(rows))], ["condition", "donor"])
    return ad.AnnData(np.vstack(parts).astype(float), obs, pd.DataFrame(index=[f"g{j}" for j in range(120)]))


def changes_of(adata, edges=PAIRS):
    selected = select_for(adata, SelectSettings(genes="all"), "auto", None)
    design = GroupDesign.of(selected.obs, ComparisonSettings(**BY_DONOR))
    return find_changes(RecoveredCounts.of(Measured.of(selected), edges), None, design, edges, 0)


def logged(adata, blur=0):
    values = adata.X * np.random.default_rng(0).lognormal(0, blur, adata.shape)
    return ad.AnnData(np.log2(1 + 1e3 * values / values.sum(axis=1, keepdims=True)), adata.obs, adata.var)


def comparison(adata):
    return json.loads(adata.uns["biglasso"]["summary"])["comparison"]


def test_the_test_is_scipys_paired_or_welchs():
    rng = np.random.default_rng(0)
    first, second, third = rng.normal(size=(3, 7, 30)) * [[[1]], [[3]], [[2]]]
    same, ours = np.arange(7), Side(np.arange(7), first, 1)
    assert moderated_t_test([ours, Side(same[::-1], second[::-1], -1)]) == pytest.approx(
        stats.ttest_rel(first, second)[1]
    )
    welch = stats.ttest_ind(first, second[:4], equal_var=False)[1]
    assert moderated_t_test([ours, Side(same[:4] + 7, second[:4], -1)]) == pytest.approx(welch)
    rest = stats.ttest_rel(first, (second + third) / 2)[1]
    assert moderated_t_test([ours, Side(same, second, -0.5), Side(same, third, -0.5)]) == pytest.approx(rest)


@pytest.mark.parametrize("overlap", [0, 3, 6])
def test_p_values_hold_their_level_with_unequal_variances_and_any_pairing(overlap):
    rng = np.random.default_rng(0)
    scale, donors = np.where(np.arange(20_000) % 10, 1, 3), rng.normal(size=(12, 20_000))
    sides = [
        Side(own, (donors[own] + rng.normal(size=(6, 20_000))) * scale, weight)
        for own, weight in ((np.arange(6), 1), (np.arange(6) + 6 - overlap, -1))
    ]
    assert 0.002 < (moderated_t_test(sides) < 0.01).mean() < 0.012


def test_q_values_are_scipys_and_skip_what_was_not_tested():
    p = np.random.default_rng(0).random(50) ** 3
    assert q_values(np.r_[np.nan, p])[1:] == pytest.approx(stats.false_discovery_control(p))


@pytest.mark.parametrize("values", ["counts", "logged"])
@pytest.mark.parametrize("paired", [True, False])
@pytest.mark.parametrize("difference", [{"fold": 5}, {"depth": 0.2}])
def test_more_counts_are_not_changed_wiring(difference, paired, values):
    adata = experiment(paired=paired, **difference)
    plain = np.log1p(adata.X / adata.X[:, 80:].mean(axis=1, keepdims=True) * 8)
    first, second = (np.corrcoef(part.T)[*PAIRS[:, :20]].mean() for part in np.split(plain, 2))
    assert abs(first - second) > 0.1  # so a test of plain correlations would be misled
    found = changes_of(adata if values == "counts" else logged(adata))
    assert found.exact and found.q.min() > 0.05 and abs(found.change[0, :20].mean()) < 0.025


@pytest.mark.parametrize("scaled", [True, False])
def test_logged_counts_are_recovered_with_their_depths(scaled):
    adata = experiment(donors=1)
    given = logged(adata) if scaled else ad.AnnData(np.log1p(adata.X), adata.obs, adata.var)
    selected = select_for(given, SelectSettings(genes="all"), "auto", None)
    data = RecoveredCounts.of(Measured.of(selected), PAIRS)
    counts, depth = data.take(np.arange(300), np.array([81, 83]))  # two genes that never have one count
    assert np.array_equal(counts, adata.X[:, [81, 83]])
    assert np.corrcoef(depth, adata.X.sum(axis=1))[0, 1] > 0.9


def test_values_without_counts_are_matched_roughly():
    found = changes_of(logged(experiment(fold=5, lost=8), blur=0.3))
    assert not found.exact and np.flatnonzero(found.q <= 0.05).tolist() == list(range(8))


def test_edges_chosen_by_luck_do_not_favour_the_shallow_group():
    adata = experiment(donors=8, cells=60, depth=30, shared=0)
    adata.X = np.random.default_rng(0).poisson(np.repeat([1.0, 30], 480)[:, None], adata.shape) * 1.0
    z = np.vstack([stats.zscore(part / part.sum(axis=1, keepdims=True)) for part in np.split(adata.X, 2)])
    pairs = np.array(np.triu_indices(120, 1))
    found = changes_of(adata, pairs[:, np.argsort(-(z.T @ z)[*pairs])[:200]])
    assert found.change.mean() < -0.03  # the luck is there
    assert (found.p < 0.05).mean() <= 0.05


@pytest.mark.parametrize("paired", [True, False])
def test_planted_changes_are_found_against_the_rest(paired):
    found = changes_of(experiment("abc", lost=8, fold=3, paired=paired))
    assert np.flatnonzero(found.q[2] <= 0.05).tolist() == list(range(8))
    assert found.change[2, :8].max() < -0.2 and found.change[:2, :8].min() > 0.05


@pytest.fixture(scope="module")
def compared():
    adata = experiment(["=a", "b"], donors=7, cells=100, lost=8)
    adata.var["symbol"] = [f"-G{j}" for j in range(120)]
    return sb.tl.biglasso(adata, **BY_DONOR, **QUICK, copy=True)


def pairs_in(table):
    ends = table[["source", "target"]].map(lambda name: int(name[1:]) // 2)
    return set(ends["source"][ends["source"] == ends["target"]])


def test_each_group_has_its_own_network_and_the_lost_edges_are_named(compared):
    record = compared.uns["biglasso"]
    own = dict(list(record["group_edges"].groupby("group")))
    assert pairs_in(own["=a"]) == set(range(40)) and pairs_in(own["b"]) == set(range(8, 40))
    assert len(own["b"]) <= 32 / 0.85 and record["group_edges"]["weight"].min() > 0
    table, edges = record["changed_edges"], sb.to_networkx(compared, "genes").edges
    assert set(zip(table["source"], table["target"], strict=True)) == set(edges)
    changed = table[table["q"] <= 0.05]
    assert len(changed) >= 5 and pairs_in(changed) <= set(range(8)) and (changed["change"] < 0).all()
    assert {*table["group"], *table["reference"]} == {"b", "=a"}
    said = comparison(compared)
    assert (said["groups"], said["design"], said["changed"]) == (
        {"=a": 700, "b": 700},
        "paired",
        len(changed),
    )


def test_names_stay_text_in_the_tables(compared, tmp_path):
    export(compared.copy(), tmp_path)
    table = pd.read_csv(tmp_path / "changed_edges.tsv", sep="\t")
    assert set(table["reference"]) == {"'=a"} and table["change"].min() < 0
    assert (table["source_symbol"] == "'-G" + table["source"].str[1:]).all()
    assert set(pd.read_csv(tmp_path / "group_gene_edges.tsv", sep="\t")["group"]) == {"'=a", "b"}


def test_the_order_and_the_form_of_the_input_change_nothing(compared, monkeypatch):
    monkeypatch.setattr("scbiglasso._selection.taking.DENSE_VALUES", 0)  # as for a large matrix
    rng = np.random.default_rng(0)
    adata = compared[rng.permutation(1400), rng.permutation(120)].copy()
    adata.X = sparse.csr_matrix(adata.X)
    sb.tl.biglasso(adata, **BY_DONOR, **QUICK)
    first, second = (each.uns["biglasso"]["changed_edges"] for each in (compared, adata))
    assert first["p"].to_numpy() == pytest.approx(second["p"].to_numpy())
    first, second = (np.sort(each.uns["biglasso"]["group_edges"]["weight"]) for each in (compared, adata))
    assert first == pytest.approx(second, abs=1e-5)


@pytest.mark.parametrize(
    "settings",
    [
        *(
            {"covariance": name, "batch": "donor"}
            for name in ("counts", "normal_scores", "spearman", "kendall")
        ),
        {"covariance": "gaussian", "batch": "condition", "edges": "nonzero"},
        {"mode": "blockwise"},
    ],
    ids=str,
)
def test_every_method_compares_groups_even_with_a_gene_that_one_lacks(settings):
    adata = experiment(donors=3, cells=25, shared=0.8)[:, 50:90].copy()
    adata.X[:75, :2] = 0
    sb.tl.biglasso(adata, **BY_DONOR, **QUICK, **settings)
    record = adata.uns["biglasso"]
    assert len(record["changed_edges"]) > 5 and record["changed_edges"].notna().all(axis=None)
    assert (
        set(record["group_edges"]["group"]) == {"a", "b"} and "converge" not in comparison(adata)["message"]
    )
    assert "g50" not in record["group_edges"].query("group == 'a'")["source"].tolist()


@pytest.mark.parametrize("settings", [{"beta": [1, 1]}, {"fdr": 1e-6}], ids=["no edges", "no structure"])
def test_nothing_to_compare_is_a_result(settings, tmp_path):
    adata = experiment(donors=3, cells=25)[:, 80:].copy()
    (tmp_path / "sets.gmt").write_text("s\tx\tg80\tg81\n")
    sb.tl.biglasso(adata, **BY_DONOR, **settings, gene_sets=tmp_path / "sets.gmt")
    assert "no edges" in comparison(adata)["message"] and adata.obsm["biglasso_modules"].shape == (150, 0)
    export(adata, tmp_path)
    record = ad.read_h5ad(tmp_path / "networks.h5ad").uns["biglasso"]
    assert [len(record[part]) for part in ("enrichment", "changed_edges", "group_edges")] == [0, 0, 0]
    assert (tmp_path / "changed_edges.tsv").read_text() == "source\ttarget\tgroup\treference\tchange\tp\tq\n"


@pytest.mark.parametrize(("replicate", "why"), [(None, "`replicate`"), ("donor", "a has 2, b has 2")])
def test_without_replicates_there_are_sizes_and_no_p_values(replicate, why):
    adata = experiment(donors=2, cells=100, lost=8)
    sb.tl.biglasso(adata, group_by="condition", replicate=replicate, **QUICK)
    table, said = adata.uns["biglasso"]["changed_edges"], comparison(adata)
    assert table[["p", "q"]].isna().all(axis=None) and pairs_in(table.head(2)) < set(range(8))
    assert said["changed"] is None and why in said["message"]


def test_a_group_with_too_few_replicates_is_left_out_of_the_tests():
    adata = experiment("abc", donors=4, cells=30)
    adata.obs.loc[(adata.obs["condition"] == "b") & (adata.obs["donor"] > "d1"), "donor"] = None
    adata.obs.loc[adata.obs.index[-15:], "donor"] = "small"
    design = GroupDesign.of(adata.obs, ComparisonSettings(**BY_DONOR))
    assert design.contrasts() == {0: [2], 1: [0, 2], 2: [0]} and design.kind == "partly paired"
    assert "leaves out 30 cells" in design.message() and "b has 2" in design.message()
    found = changes_of(adata)
    assert np.isnan(found.p).all(axis=1).tolist() == [False, True, False] and np.isfinite(found.change).all()


@pytest.mark.parametrize(
    ("settings", "said"),
    [
        ({"group_by": "typ"}, "`group_by` names 'typ'.*Did you mean 'type'"),
        ({"group_by": "type", "replicate": "donor"}, "`replicate` names 'donor'"),
        ({"group_by": "type", "replicate": "type"}, "are both"),
        ({"reference": "t0"}, "no groups are compared.*`group_by`"),
        ({"group_by": ["type", "rare"]}, "name of one column"),
        ({"group_by": "number"}, "120 values"),
        ({"group_by": "rare"}, "'True' has 5 cells"),
        ({"group_by": "type", "subset": {"type": "t0"}}, "only the value 't0'"),
        ({"group_by": "type", "solver": "paper", "beta": [1, 1]}, "needs `solver: admm`"),
        ({"subset": {"typ": ["t0"]}}, "Did you mean 'type'"),
        ({"subset": {"type": ["t0", "T1"]}}, "'T1' in 'type'.*Did you mean 't1'"),
        ({"subset": {"type": []}}, "no value for 'type'"),
        ({"subset": "type"}, "columns and their values"),
        ({"subset": {"rare": True}}, "Too few cells.*outside `subset`"),
    ],
)
def test_mistakes_are_refused_before_the_fit(make_counts, monkeypatch, settings, said):
    monkeypatch.delattr("scbiglasso.tl.analyse_study")
    adata = make_counts()
    adata.obs["number"], adata.obs["rare"] = np.arange(120), np.arange(120) < 5
    with pytest.raises(sb.InputError, match=said):
        sb.tl.biglasso(adata, **settings)


def test_a_subset_is_analysed_as_if_it_were_the_file(make_counts, tmp_path):
    adata = make_counts()
    adata.obs["day"] = np.r_[np.nan, np.arange(119) % 4]
    pd.DataFrame({"cell": adata.obs_names, "kind": adata.obs["type"], "x": 1}).to_csv(tmp_path / "own.csv")
    inside = (adata.obs["type"] != "t1") & (adata.obs["day"] < 3)
    alone = sb.tl.biglasso(adata[inside], **QUICK, copy=True)
    labels = {"labels": tmp_path / "own.csv", "label_column": "x"}
    sb.tl.biglasso(adata, subset={"kind": ["t0", "t2"], "day": [0, 1.0, "2"]}, **labels, **QUICK)
    assert (adata.obs["biglasso"] != "filtered").equals(inside.rename("biglasso"))
    for ours, theirs in ((adata[inside].obsp, alone.obsp), (adata.varp, alone.varp)):
        assert np.allclose(ours["biglasso_precision"].toarray(), theirs["biglasso_precision"].toarray())
    with pytest.raises(sb.InputError, match=r"not a column of the data.*Did you mean 'kind'"):
        sb.tl.biglasso(adata, subset={"kinds": "t0"}, **labels)
