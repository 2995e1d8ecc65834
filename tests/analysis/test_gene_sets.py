import gzip

import numpy as np
import pandas as pd
import pytest
from scipy import sparse, stats

import scbiglasso as sb
from scbiglasso._base.significance import hypergeometric_tail
from scbiglasso._modules.activity import module_scores
from scbiglasso._modules.enrichment import GeneSets


def gmt(folder, sets):
    lines = ("\t".join([name, "about", *genes]) + "\n" for name, genes in sets.items())
    (path := folder / "sets.gmt").write_text("".join(lines))
    return path


def test_enrichment_is_scipys_test_against_the_analysed_genes(tmp_path):
    rng = np.random.default_rng(0)
    genes, modules = np.array([f"g{j}" for j in range(300)]), np.repeat([0, 1, 2, -1], [90, 30, 4, 176])
    sets = {f"s{k}": set(rng.choice(genes[: 40 + 6 * k], 3 + k, replace=False)) for k in range(40)}
    path = gmt(tmp_path, {name: [*own, "absent"] for name, own in sets.items()} | {"one": ["g1", "absent"]})
    table = GeneSets.matched(path, pd.DataFrame(index=genes)).enrichment(modules)

    shared = {(m, name): own & set(genes[modules == m]) for m in range(3) for name, own in sets.items()}
    p = [
        stats.hypergeom.sf(len(both) - 1, 300, len(sets[name]), (modules == m).sum())
        for (m, name), both in shared.items()
    ]
    expected = dict(zip(shared, zip(p, stats.false_discovery_control(p), strict=True), strict=True))
    assert len(table) == sum(map(bool, shared.values())) < len(shared)
    for row in table.itertuples():
        assert (row.p, row.q) == pytest.approx(expected[row.module, row.gene_set], rel=1e-9, abs=0)
        assert set(row.genes.split(", ")) == shared[row.module, row.gene_set]
        assert row.overlap == len(shared[row.module, row.gene_set])


def test_the_tail_holds_at_its_extremes():
    overlaps, sizes = np.array([0, 100, 100, 60, 2]), np.array([5, 100, 1000, 950, 2])
    expected = stats.hypergeom.sf(overlaps - 1, 1000, sizes, 100)
    assert hypergeometric_tail(overlaps, sizes, 100, 1000) == pytest.approx(expected, rel=1e-9, abs=0)


def test_sets_match_symbols_in_any_case_and_ids_of_any_version(tmp_path):
    var = pd.DataFrame({"symbol": ["Isg15", "Mx1", "Cd3e"]}, [f"ENSMUSG0000000000{j}.2" for j in range(3)])
    text = "# mine\r\nA\t\tISG15,1.0\tMX1\t\r\n\r\nA\tx\tENSMUSG00000000001\tENSMUSG00000000002.7\tCd3e\r\n"
    (path := tmp_path / "sets.gmt.gz").write_bytes(gzip.compress(text.encode()))
    table = GeneSets.matched(path, var).enrichment(np.zeros(3, int))
    assert dict(table[["gene_set", "genes"]].to_numpy()) == {"A": "Isg15, Mx1", "A (line 4)": "Cd3e, Mx1"}


@pytest.mark.parametrize(
    ("content", "said"),
    [
        (b"", "holds no gene sets"),
        (b"a\tx\tg1\tg2\nb,x,g1,g2\n", "Line 2 .* has no tabs"),
        (b"a\tg1\n", "lists no genes"),
        (b"\tx\tg1\tg2\n", "has no name"),
        (b"\x89HDF\r\n\x1a\n\0\0\0\0", "not a text file"),
        (b"a\tx\t7157\t4193\n", "No set .* '7157'.* 'g0'"),
        ("reactom", "Did you mean 'reactome'"),
        ({"a": ["g1"]}, "path of a GMT file"),
    ],
)
def test_bad_sets_are_refused_before_the_fit(make_counts, tmp_path, monkeypatch, content, said):
    monkeypatch.delattr("scbiglasso.tl.analyse_study")
    if isinstance(content, bytes):
        (tmp_path / "sets.gmt").write_bytes(content)
        content = tmp_path / "sets.gmt"
    with pytest.raises(sb.InputError, match=said):
        sb.tl.biglasso(make_counts(), gene_sets=content)


def test_planted_modules_get_their_names_and_score_highest_in_their_cells(make_counts, tmp_path):
    adata = make_counts()
    sets = {f"t{kind}": [f"G{j}" for j in range(kind, 60, 6)] for kind in range(6)}
    sb.tl.biglasso(adata, gene_sets=gmt(tmp_path, sets), key_added="own")
    named = adata.uns["own"]["enrichment"].query("q <= 0.05")
    assert sorted(named["gene_set"]) == ["t0", "t1", "t2"]
    for row in named.itertuples():
        scores, inside = adata.obsm["own_modules"][:, row.module], adata.obs["type"] == row.gene_set
        assert scores[inside].min() > scores[~inside].max()


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_matrix])
def test_a_score_is_the_mean_of_standardised_genes(form):
    values = np.random.default_rng(0).poisson(0.5, (1200, 900)).astype(np.float32)  # several tiles
    modules = np.arange(900) % 4 - 1
    z = stats.zscore(values.astype(float))
    expected = np.column_stack([z[:, modules == module].mean(axis=1) for module in range(3)])
    assert np.allclose(module_scores(form(values), modules), expected, atol=1e-6)
