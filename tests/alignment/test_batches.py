"""`batch` in whole analyses of simulated counts."""

import json

import numpy as np
import pandas as pd
import pytest
from anndata import AnnData
from sklearn.metrics import adjusted_rand_score

import scbiglasso as sb


def counts(design, type_effect=1.0, interaction=0.3):
    rng, design, p = np.random.default_rng(0), np.array(design), 300
    batch, kind = np.divmod(np.repeat(np.arange(design.size), design.ravel()), design.shape[1])
    types = rng.normal(0, type_effect, (design.shape[1], p)) * (rng.random((design.shape[1], p)) < 0.25)
    effects = rng.normal(0, 0.4, (len(design), 1, p)) + rng.normal(0, interaction, (*design.shape, p))
    means = np.exp(
        rng.normal(0.5, 0.8, p) + types[kind] + effects[batch, kind] + rng.normal(0, 0.3, (len(kind), 1))
    )
    obs = pd.DataFrame({"run": [f"r{b}" for b in batch], "kind": kind}).rename(index=str)
    return AnnData(
        rng.poisson(rng.gamma(8, means / 8)).astype(np.float32),
        obs,
        pd.DataFrame(index=[f"g{j}" for j in range(p)]),
    )


def analysed(adata, **settings):
    return sb.tl.biglasso(adata, copy=True, **{"batch": "run", "genes": "all", "n_seeds": 3} | settings)


def joining(adata):
    first, second = adata.obsp["biglasso_connectivities"].nonzero()
    return (adata.obs["run"].to_numpy()[first] != adata.obs["run"].to_numpy()[second]).mean()


def ari(adata):
    return adjusted_rand_score(adata.obs["kind"], adata.obs["biglasso"])


@pytest.fixture(scope="module")
def uneven():
    return counts([[70, 70, 70, 0], [70, 70, 0, 70]])


@pytest.fixture(scope="module")
def aligned(uneven):
    return analysed(uneven)


def test_clusters_are_types_and_not_types_cut_by_batch(uneven, aligned):
    centred = analysed(uneven, align=False)
    assert ari(aligned) > 0.98 and joining(aligned) > 0.25 and aligned.obs["biglasso_moved"].min() >= 0
    assert ari(centred) < 0.8 and joining(centred) < 0.05 and "biglasso_moved" not in centred.obs
    assert json.loads(aligned.uns["biglasso"]["summary"])["warnings"] == []


def test_the_order_of_cells_and_the_names_of_batches_do_not_matter(uneven, aligned):
    other = uneven[::-1].copy()
    other.obs["run"] = other.obs["run"].map({"r0": "z", "r1": "a"})
    other = analysed(other)[::-1]
    assert other.obsm["biglasso_components"] == pytest.approx(aligned.obsm["biglasso_components"], abs=1e-3)
    assert list(other.obs["biglasso"]) == list(aligned.obs["biglasso"])


def test_a_blockwise_fit_is_aligned(uneven):
    done = analysed(uneven, mode="blockwise", block_size=200)
    assert ari(done) > 0.95 and joining(done) > 0.2


def test_values_without_counts_are_aligned(uneven):
    adata = uneven.copy()
    values = adata.X * np.random.default_rng(0).uniform(0.9, 1.1, adata.shape)  # No counts can be recovered.
    adata.X = np.log1p(1000 * values / values.sum(axis=1, keepdims=True))
    done = analysed(adata)
    assert json.loads(done.uns["biglasso"]["summary"])["model"]["name"] == "denoised_scores"
    assert ari(done) > 0.95 and joining(done) > 0.2


def test_a_type_that_fills_a_batch_stays_apart():
    done = analysed(counts([[60, 60, 60, 0], [60, 60, 60, 0], [0, 0, 0, 80]], interaction=0.1))
    assert ari(done) > 0.98


def test_noise_in_several_batches_is_one_cluster():
    assert analysed(counts([[80]] * 5, type_effect=0)).obs["biglasso"].nunique() == 1


def test_means_that_differ_between_eight_donors_give_no_gene_edges():
    adata = counts([[150]] * 8, type_effect=0)
    adata.obs["arm"] = np.where(adata.obs["run"] < "r4", "a", "b")
    assert analysed(adata, batch=None).varp["biglasso_connectivities"].nnz // 2 > 500
    result = analysed(adata, batch=None, group_by="arm", replicate="run")
    assert result.varp["biglasso_connectivities"].nnz // 2 <= 5
    assert len(result.uns["biglasso"]["group_edges"]) <= 5
