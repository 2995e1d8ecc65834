from itertools import islice

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.covariance import graphical_lasso as sklearn_graphical_lasso

from scbiglasso import solve
from scbiglasso._paper import baselines, timing
from scbiglasso._paper.config import checked
from scbiglasso._paper.design import Design, count_problem, gaussian_problem
from scbiglasso._paper.methods import run
from scbiglasso._paper.one_way import graphical_lasso

BETA = (0.02, 0.03)


def kronecker_sum(psi, theta):
    return np.kron(psi, np.eye(len(theta))) + np.kron(np.eye(len(psi)), theta)


@given(seed=st.integers(0, 99))
def test_the_inner_product_is_that_of_the_explicit_sums(seed):
    rng = np.random.default_rng(seed)
    x, y = ((rng.normal(size=(3, 3)), rng.normal(size=(5, 5))) for _ in range(2))
    assert baselines.inner(x, y) == pytest.approx(np.vdot(kronecker_sum(*x), kronecker_sum(*y)))


@pytest.mark.parametrize("seed", range(3))
def test_teralasso_reaches_the_optimum_of_admm(seed):
    _, T, S = count_problem(12, 9, seed)
    fit = solve(T, S, BETA, tol=1e-8)
    *_, last = islice(baselines.teralasso((T, S), BETA), 300)
    np.testing.assert_allclose(kronecker_sum(*last), kronecker_sum(fit.psi, fit.theta), atol=1e-6)


@pytest.mark.parametrize("seed", range(3))
def test_biglasso_ends_where_the_papers_solver_does(seed):
    _, T, S = gaussian_problem(14, seed)
    theirs, ours = (run(method, T, S, (0.007, 0.01)) for method in ("biglasso", "paper"))
    assert theirs.status == ours.status == "converged"
    for one, other, start in zip(theirs.estimate, ours.estimate, (T, S), strict=True):
        np.testing.assert_allclose(one, other, atol=0.02 * np.abs(one - start).max())


@pytest.mark.parametrize("axis", [0, 1])
def test_biglassos_block_updates_reach_the_inverse_of_the_explicit_sum(axis, monkeypatch):
    pair = gaussian_problem(6, 0).T, gaussian_problem(4, 0).S
    own, other = pair[axis], pair[1 - axis]
    # The precisions are held still: two regressions that share an entry never quite agree on it.
    monkeypatch.setattr(baselines, "lasso", lambda _A, target, _beta: -target)
    W = np.eye(24).reshape(6, 4, 6, 4).transpose(0, 2, 1, 3).reshape(36, 16).copy()
    for _ in range(30):
        baselines._sweep_blocks(W.T if axis else W, own.copy(), other, own, 0.0, np.inf)
    inverse = W.reshape(6, 6, 4, 4).transpose(0, 2, 1, 3).reshape(24, 24)
    np.testing.assert_allclose(inverse, np.linalg.inv(kronecker_sum(*pair)), atol=1e-10)


def test_the_one_way_fit_is_scikit_learns_graphical_lasso():
    S = gaussian_problem(15, 0).S
    (ours,) = graphical_lasso(S, [0.02])
    np.testing.assert_allclose(ours, sklearn_graphical_lasso(S, 0.02, tol=1e-8, enet_tol=1e-10)[1], atol=5e-3)


def test_capped_points_are_marked():
    caps = {"max_seconds": 1e-9, "max_memory_mb": 1.5, "max_size": {"teralasso": 12, "paper": 20}}
    table = timing.scaling(Design.of(checked({"reduced": True, "seeds": [3], **caps}))).table
    status = table.groupby(["method", "size"])["status"].first()
    assert list(status["biglasso"]) == ["time cap", "time cap", "memory cap", "memory cap"]
    assert list(status["teralasso"]) == ["time cap", "size cap", "size cap", "size cap"]
    assert list(status["paper"]) == ["converged", "converged", "size cap", "size cap"]
    assert set(status["admm"]) == {"converged"}
