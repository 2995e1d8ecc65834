import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.linear_model import Lasso

from scbiglasso import ConvergenceWarning, covariances, simulate, solve
from scbiglasso._covariances.api import estimate
from scbiglasso._solvers.paper import lasso, solve_paper


@pytest.fixture
def problem():
    psi, theta = (simulate.sparse_precision(size, 0.2, random_state=size) for size in (12, 9))
    return covariances(simulate.gaussian(psi, theta, 100, random_state=0), "gaussian")


@given(seed=st.integers(0, 99), beta=st.floats(0.01, 1))
def test_the_lasso_equals_scikit_learns_on_standardised_columns(seed, beta):
    rng = np.random.default_rng(seed)
    X = rng.normal(1, rng.uniform(0.1, 5, 8), (30, 8))
    y = X[:, 0] / X[:, 0].std() + rng.normal(size=30)
    expected = Lasso(beta, tol=1e-12).fit(X / X.std(axis=0), y).coef_
    np.testing.assert_allclose(lasso(X, y, beta) * X.std(axis=0), expected, atol=2e-3)


def test_the_published_networks_are_recovered(data_dir):
    folder = data_dir / "mesc"
    genes = (folder / "genesCCrow.txt").read_text().split()
    mitosis = sorted((folder / "Nmythosis.txt").read_text().split())
    Y = np.vstack([np.loadtxt(folder / f"S{phase}.txt") for phase in (1, 2, 3)])
    T, S, _ = estimate(Y[:, [genes.index(gene) for gene in mitosis]], "spearman", repair="clip")
    with pytest.warns(ConvergenceWarning, match="not positive definite"):
        fit = solve(T, S, (0.014, 0.001), solver="paper")
    for name, ours, least in (("Psi", fit.psi, 0.80), ("Theta", fit.theta, 0.98)):
        theirs = np.loadtxt(data_dir / "mesc_published" / f"{name}.csv", delimiter=",")
        assert np.sum((ours < 0) & (theirs < 0)) / np.sum((ours < 0) | (theirs < 0)) >= least
    assert fit.converged and not fit.positive_definite and fit.objective == fit.kkt_residual == np.inf


def test_a_fit_keeps_its_diagonals_and_its_input_and_reports_each_sweep(problem):
    T, S = problem
    before, sweeps = T.copy(), []
    fit = solve_paper(T, S, (0.007, 0.007), tol=1e-4, on_iteration=lambda psi, _: sweeps.append(psi))
    assert fit.converged and fit.positive_definite and len(sweeps) == fit.n_iter > 4
    assert np.sum((sweeps[-1] - sweeps[-2]) ** 2) < 1e-4 < np.sum((sweeps[0] - T) ** 2)
    np.testing.assert_array_equal(T, before)
    np.testing.assert_array_equal(fit.psi, fit.psi.T)
    np.testing.assert_array_equal(fit.theta.diagonal(), S.diagonal())


def test_stopping_early_warns_and_says_how_far_it_got(problem):
    with pytest.warns(ConvergenceWarning, match="after 1 sweeps"):
        assert not solve(*problem, (0.007, 0.007), solver="paper", max_iter=1).converged


def test_the_smallest_problem_has_nothing_to_regress_on():
    T = np.array([[1, 0.5], [0.5, 1]])
    np.testing.assert_array_equal(solve_paper(T, T, (0.01, 0.01)).psi, np.eye(2))
