"""The count model, against numerical integration and known truths."""

import numpy as np
import pytest
from anndata import AnnData
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, sparse, stats

import scbiglasso as sb
from scbiglasso._covariances.copula import LIMIT, latent_scores
from scbiglasso._covariances.estimation import estimate_both
from scbiglasso._covariances.method import method_named
from scbiglasso._covariances.observed import Observed
from scbiglasso._selection.counts import count_moments, excess_deviances, size_factors


def score(count, mean, dispersion):
    return latent_scores(np.array([[count]]), np.array([[mean]]), np.array([dispersion]))[0, 0]


def draw(rng, depths, means, dispersions):
    return rng.poisson(rng.gamma(1 / dispersions, np.outer(depths, means) * dispersions)).astype(float)


@given(st.floats(-2, 6.5), st.floats(-4, 1), st.floats(1e-4, 1 - 1e-4))
def test_a_score_is_the_latent_values_expectation(log_mean, log_dispersion, quantile):
    mean, dispersion = 10**log_mean, 10**log_dispersion
    margin = stats.nbinom(1 / dispersion, 1 / (1 + dispersion * mean))
    count = margin.ppf(quantile)
    low, high = stats.norm.ppf(margin.cdf([count - 1, count]))
    moment, mass = (integrate.quad(lambda z, k=k: z**k * stats.norm.pdf(z), low, high)[0] for k in (1, 0))
    assert score(count, mean, dispersion) == pytest.approx(np.clip(moment / mass, -LIMIT, LIMIT), abs=2e-3)


def test_extreme_counts_are_clipped_and_fractions_fall_between_their_neighbours():
    assert [score(y, m, 0.01) for y, m in ((90, 0.1), (1e7, 3.0), (0, 1e4))] == [LIMIT, LIMIT, -LIMIT]
    for whole, mean in ((0, 0.5), (3, 2.0), (400, 380.0)):
        assert score(whole, mean, 0.2) < score(whole + 0.4, mean, 0.2) < score(whole + 1, mean, 0.2)


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_matrix, sparse.csc_matrix])
def test_dispersions_and_batch_means_are_recovered_at_uneven_depth(form):
    rng = np.random.default_rng(0)
    depths, dispersions = rng.lognormal(0, 0.6, 12_000), np.geomspace(0.05, 2, 12)
    means = rng.uniform(2, 10, (2, 12))
    counts = np.vstack(
        [draw(rng, part, m, dispersions) for part, m in zip(np.split(depths, 2), means, strict=True)]
    )
    found = count_moments(form(counts), depths, np.repeat([0, 1], 6000))
    np.testing.assert_allclose(found.dispersions, dispersions, rtol=0.2)
    np.testing.assert_allclose(found.means, means, rtol=0.07)
    expected = depths[:, None] * np.repeat(found.means, 6000, axis=0)
    logs = np.log(np.where(counts > 0, counts / expected, 1))
    np.testing.assert_allclose(found.deviances, (counts * logs).sum(axis=0), rtol=1e-8)


def test_poisson_genes_have_no_excess_deviance_however_common():
    rng = np.random.default_rng(0)
    depths = rng.lognormal(0, 0.4, 20_000)
    moments = count_moments(rng.poisson(np.outer(depths, [0.01, 0.3, 3, 30])), depths, None)
    assert np.abs(excess_deviances(moments, depths)).max() < 0.02 < np.ptp(moments.deviances / 20_000)


def test_one_huge_gene_does_not_move_the_size_factors():
    rng = np.random.default_rng(0)
    depths = rng.lognormal(0, 0.4, 500)
    counts = draw(rng, depths, np.r_[2000, np.full(400, 3)], np.r_[3, np.full(400, 0.1)])
    totals = counts.sum(axis=1)
    factors = size_factors(counts, totals, np.ones(401), None, count_moments(counts, totals, None))
    assert np.corrcoef(totals, depths)[0, 1] < 0.6 and np.corrcoef(factors, depths)[0, 1] > 0.98


def test_a_known_network_is_recovered_where_ranks_follow_depth():
    rng, n, p = np.random.default_rng(0), 3000, 150
    truth = np.eye(p, k=1, dtype=bool) & (np.arange(p) % 5 != 0) & (np.arange(p) < 60)
    covariance = np.linalg.inv(np.eye(p) - 0.4 * (truth | truth.T))
    latent = rng.multivariate_normal(np.zeros(p), covariance, n) / np.sqrt(covariance.diagonal())
    means = np.outer(rng.lognormal(0, 0.8, n), rng.uniform(0.5, 4, p))
    counts = stats.nbinom.ppf(stats.norm.cdf(latent), 2, 2 / (2 + means))
    found = {}
    for method in ("counts", "normal_scores"):
        strongest = np.triu(sb.covariances(counts[:1500], method)[1], 1)
        found[method] = np.median(np.abs(strongest[np.triu(covariance == 0, 1)]))
    assert found["counts"] < 0.03 and found["normal_scores"] > 0.2
    result = sb.tl.biglasso(AnnData(counts), copy=True, cell_degrees=[5])
    edges = np.triu(result.varp["biglasso_connectivities"].toarray() > 0)
    assert edges[truth].all() and edges[covariance == 0].sum() <= 0.1 * edges.sum()
    assert (
        result.varp["biglasso_connectivities"].toarray()[truth].min()
        > np.triu(result.varp["biglasso_connectivities"].toarray() * ~truth).max()
    )


def test_as_many_pairs_pass_by_chance_as_expected():
    rng = np.random.default_rng(0)
    depths = rng.lognormal(0, 0.5, 1000)
    counts = draw(rng, depths, np.geomspace(0.02, 5, 500), np.full(500, 0.5))
    found = estimate_both(method_named("counts"), Observed(counts, None, depths), factored=True)
    floor = found.null.floor(2.8)
    passed = np.triu(found.gene_covariance > np.sqrt(np.outer(floor, floor)), 1).sum()
    assert found.components.n_above_noise == 0
    assert 0.7 < passed / found.null.expected_pairs(floor) < 1.2 and passed > 100


@pytest.mark.parametrize(
    ("values", "message"), [(-np.ones((12, 6)), "none negative"), (np.ones((2, 12, 6)), "one matrix")]
)
def test_what_is_not_one_matrix_of_counts_is_refused(values, message):
    with pytest.raises(sb.InputError, match=message):
        sb.covariances(values, "counts")
