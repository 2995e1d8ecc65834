import json

import numpy as np
import pytest

import scbiglasso as sb


def edges(adata):
    return adata.uns["biglasso"]["cluster_gene_edges"]


def test_a_programme_is_found_in_its_own_type_and_noise_gives_no_network(typed):
    table, summary = edges(typed), json.loads(typed.uns["biglasso"]["summary"])
    assert list(table) == ["cluster", "source", "target", "weight"]
    assert set(table["cluster"]) == {"A"} and (table["weight"] > 0).all()
    planted = table["source"].str.startswith("p") & table["target"].str.startswith("p")
    assert planted.sum() >= 25 and (~planted).sum() <= 3
    notes = {each["cluster"]: each["note"] for each in summary["networks_by"]["clusters"]}
    assert not notes["A"] and "chance" in notes["B"] and "fewer than 100" in notes["C"]
    assert any("'C'" in note and "fewer than 100" in note for note in summary["notes"])


@pytest.mark.parametrize("role", ["batch", "replicate"])
def test_samples_and_excluded_genes_are_honoured(make_types, role):
    adata = make_types()
    adata.X = adata.X.toarray()
    depth = adata.X[:, 58:].mean(axis=1, keepdims=True)  # A donor's higher mean scales with depth too.
    adata.X[:, 50:58] += np.random.default_rng(0).poisson(
        2.5 * depth * (adata.obs[["donor"]] == "d1"), (adata.n_obs, 8)
    )
    settings = {"n_genes": 35, "networks_by": "type", "exclude_genes": ["p0"], "copy": True}
    pooled, centred = (sb.tl.biglasso(adata, **settings, **own) for own in ({}, {role: "donor"}))
    assert edges(pooled)["source"].str.startswith("n").sum() > 10
    assert edges(centred)["source"].str.startswith("n").sum() <= 3
    assert "p0" not in {*edges(centred)["source"], *edges(centred)["target"]}


def test_cluster_means_the_coarse_clusters(make_types):
    adata = sb.tl.biglasso(make_types(), n_genes=35, networks_by="cluster", copy=True)
    about = json.loads(adata.uns["biglasso"]["summary"])["networks_by"]["clusters"]
    sizes = adata.obs["biglasso_coarse"].value_counts()
    assert len(about) > 1 and all(each["cells"] == sizes[each["cluster"]] for each in about)
    name = edges(adata)["cluster"][edges(adata)["source"].str.startswith("p")].mode()[0]
    assert (adata.obs["type"][adata.obs["biglasso_coarse"] == name] == "A").mean() > 0.7


def test_the_column_may_be_in_the_labels_file(make_types, typed, tmp_path):
    adata = make_types()
    adata.obs.to_csv(tmp_path / "cells.csv")
    del adata.obs["type"]
    sb.tl.biglasso(adata, n_genes=35, labels=tmp_path / "cells.csv", label_column="donor", networks_by="type")
    assert edges(adata).equals(edges(typed))


@pytest.mark.parametrize(
    ("column", "said"), [("typ", "Did you mean 'type'"), ("number", "640 values in 640")]
)
def test_a_wrong_column_is_refused_before_the_fit(make_types, monkeypatch, column, said):
    monkeypatch.delattr("scbiglasso.tl.analyse_study")
    adata = make_types()
    adata.obs["number"] = np.arange(adata.n_obs)
    with pytest.raises(sb.InputError, match=said):
        sb.tl.biglasso(adata, networks_by=column)
