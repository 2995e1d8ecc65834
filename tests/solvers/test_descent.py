"""The sparse route of the fits, against dense linear algebra."""

import numpy as np
import pytest
from numpy.polynomial.chebyshev import chebval

from scbiglasso import solve
from scbiglasso._solvers import chebyshev, in_turn, one_axis
from scbiglasso._solvers.descent import Descent
from scbiglasso._solvers.objective import penalty_matrix
from scbiglasso._solvers.one_axis import solve_axis, solve_block
from scbiglasso._solvers.spectra import Spectrum

PLAIN = Spectrum.uniform(np.zeros(1))  # the graphical lasso
# One low eigenvalue of little weight, as cells give. Strong modules then press against its pole.
PINNING = Spectrum(np.array([0.0, 0.3, 0.45]), np.array([0.002, 0.3, 0.698]))


def modules(size, seed, degree=12):
    """Correlations of overlapping modules, with penalties that leave each node about `degree` candidates."""
    rng = np.random.default_rng(seed)
    loadings = rng.gamma(2, 0.5, (6, size)) * (rng.random((6, size)) < 0.2) * rng.choice([1, 1, -1], size)
    S = np.corrcoef((rng.normal(size=(400, 6)) @ loadings + rng.normal(size=(400, size))).T)
    return S, np.maximum(np.sort(np.abs(S), axis=1)[:, -degree - 1], 0.15)


def dense_check(S, beta, other, precision):
    """The objective per node and the KKT residual."""
    a, U = np.linalg.eigh(precision)
    sums, limits = np.add.outer(a, other.values), penalty_matrix(beta, len(S))
    assert sums.min() > 0
    gradient = S - (U * ((1 / sums) @ other.weights)) @ U.T
    slack = np.where(precision == 0, abs(gradient) - limits, abs(gradient + limits * np.sign(precision)))
    objective = np.vdot(S, precision) + np.vdot(limits, abs(precision)) - np.log(sums).sum(0) @ other.weights
    return objective / len(S), slack.max()


@pytest.mark.parametrize("size", [5, 300])  # one panel of columns, and two
def test_a_series_of_a_sparse_matrix_matches_its_eigendecomposition(size):
    rng = np.random.default_rng(0)
    Z = np.triu(rng.normal(size=(size, size)) * (rng.random((size, size)) < 4 / size), 1) / 10
    pairs = np.ascontiguousarray(np.hstack([[np.arange(size)] * 2, Z.nonzero()]), np.uint32)
    Z += Z.T + np.diag(rng.uniform(1, 2, size))
    values, (a, U) = Z[pairs[0], pairs[1]], np.linalg.eigh(Z)
    low, high = chebyshev.spectral_bounds(pairs, values, np.ones(size))
    assert low <= a[0] + 1e-12 and a[-1] <= high + 1e-12
    terms = chebyshev.series(PINNING.values, PINNING.weights, low, high, 1e-7)
    exact = (1 / np.add.outer(a, PINNING.values)) @ PINNING.weights
    np.testing.assert_allclose(chebval((2 * a - low - high) / (high - low), terms), exact, atol=1e-6)
    model = np.empty((size, size), np.float32)
    chebyshev.polynomial(chebyshev.rescaled(pairs, values, size, low, high), terms, model)
    np.testing.assert_allclose(model, (U * exact) @ U.T, atol=1e-5)


@pytest.mark.parametrize("other", [PLAIN, PINNING])
@pytest.mark.parametrize("seed", range(3))
def test_a_sparse_fit_is_certified_without_admm(other, seed, monkeypatch):
    S, beta = modules(150, seed)
    best, residual = dense_check(S, beta, other, solve_axis(S, beta, other, tol=1e-8).precision)
    assert residual < 2e-8
    sizes, admm = [], one_axis.Splitting
    monkeypatch.setattr(one_axis, "Splitting", lambda *args: sizes.append(args[0][0].size) or admm(*args))
    fit = solve_axis(S, beta, other)
    assert fit.converged and max(sizes, default=0) < 64
    assert -1e-9 < dense_check(S, beta, other, fit.precision)[0] - best <= 1e-6
    np.testing.assert_allclose(np.sort(fit.spectrum), np.linalg.eigvalsh(fit.precision), atol=1e-9)


def test_an_edge_that_was_no_candidate_is_found():
    # Along a chain of strong correlations, next-but-one nodes would correlate. These do not.
    S = np.eye(80) + 0.49 * (np.eye(80, k=1) + np.eye(80, k=-1))
    descent = Descent(S, np.full(80, 0.08**0.5), PLAIN)
    assert descent.run(1e-8, 100)
    assert descent.precision().diagonal(2).all()
    assert dense_check(S, 0.08, PLAIN, descent.precision())[1] < 1e-3


@pytest.mark.parametrize("beta", [0.02, 2.0])  # too dense for the descent, and no edges
def test_problems_that_the_descent_declines_are_solved(beta):
    S = modules(70, 0)[0]
    assert dense_check(S, beta, PINNING, solve_axis(S, beta, PINNING, tol=1e-5).precision)[1] <= 1e-5


def test_a_fit_that_is_stopped_early_says_so():
    S, beta = modules(150, 0)
    assert not solve_axis(S, beta, PINNING, max_iter=1).converged
    assert not next(solve_block(S, 20, beta, [PINNING], 1e-6, 1)).converged


@pytest.mark.parametrize("degree", [2, 12])  # far from the pole, and against it
def test_a_block_gives_the_rows_and_spectrum_of_its_core(degree):
    (S, beta), core = modules(150, 1, degree), 37
    exact = solve_axis(S, beta, PINNING, tol=1e-6).precision
    (fit,) = solve_block(S, core, beta, [PINNING], 1e-5, None)
    np.testing.assert_allclose(fit.precision, exact[:core], atol=3e-3)
    a, U = np.linalg.eigh(exact)
    assert fit.masses.sum() == pytest.approx(core, rel=1e-4) and fit.spectrum.min() > 0
    for b in (0.1, 1.0):
        assert fit.masses @ (1 / (fit.spectrum + b)) == pytest.approx(
            (U[:core] ** 2 / (a + b)).sum(), rel=2e-3
        )


def test_an_uncertified_fit_is_as_close_and_outlines_its_spectrum():
    S, beta = modules(150, 2)
    exact, fit = solve_axis(S, beta, PINNING, tol=1e-6), solve_axis(S, beta, PINNING, certify=False)
    np.testing.assert_allclose(fit.precision, exact.precision, atol=2e-3)
    assert fit.converged and len(fit.spectrum) < 100
    assert fit.masses @ np.log(fit.spectrum + 0.1) == pytest.approx(
        np.log(exact.spectrum + 0.1).sum(), rel=1e-3
    )


def check_both_axes(T, S, beta, fit, spectra, gap=1e-6):
    psi, theta = fit.precisions
    a, b = np.linalg.eigvalsh(psi), np.linalg.eigvalsh(theta)
    for found, exact in zip(spectra, (a, b), strict=True):
        np.testing.assert_allclose(np.sort(found), exact, atol=1e-9)
    n, p = len(T), len(S)
    objective = -np.log(np.add.outer(a, b)).sum()
    for times, covariance, penalty, Z in (p, T, beta[0], psi), (n, S, beta[1], theta):
        objective += times * (np.vdot(covariance, Z) + np.vdot(penalty_matrix(penalty, len(Z)), abs(Z)))
    assert fit.converged and fit.objective == pytest.approx(objective, abs=1e-6)
    assert -1e-6 < objective - solve(T, S, beta, tol=1e-7).objective <= gap * n * p


@pytest.mark.parametrize("seed, scale", [(0, 1), (1, 1), (2, 9)])
def test_both_axes_in_turn_reach_the_joint_optimum_without_admm(seed, scale, monkeypatch):
    (T, cells), (S, genes) = modules(90, seed + 10, 6), modules(150, seed)
    monkeypatch.setattr(in_turn, "Splitting", None)
    problem = scale * T, scale * S, (scale * cells, scale * genes)
    check_both_axes(*problem, *in_turn.solve_in_turn(*problem))


@pytest.mark.parametrize("cells, penalty", [(20, None), (70, 0.02)])  # too small, and too dense
def test_both_axes_are_solved_where_the_descent_declines(cells, penalty):
    (T, own), (S, genes) = modules(cells, 3), modules(80, 4)
    beta = penalty or own, genes
    check_both_axes(T, S, beta, *in_turn.solve_in_turn(T, S, beta))


def test_rounds_that_end_too_soon_fail_the_certificate_and_admm_finishes(monkeypatch):
    (T, cells), (S, genes) = modules(90, 10, 6), modules(150, 0)
    outcomes, checked = [], in_turn.checked
    monkeypatch.setattr(in_turn, "checked", lambda *args: outcomes.append(checked(*args)) or outcomes[-1])
    monkeypatch.setattr(in_turn, "_MOST_ROUNDS", 2)
    monkeypatch.setattr(in_turn, "reconciled", lambda fitted, against: fitted)
    check_both_axes(T, S, (cells, genes), *in_turn.solve_in_turn(T, S, (cells, genes)))
    assert [outcome.converged for outcome in outcomes] == [False]


def test_both_axes_meet_a_tolerance_or_say_that_they_stopped_early():
    (T, cells), (S, genes) = modules(90, 11, 6), modules(150, 1)
    fit, spectra = in_turn.solve_in_turn(T, S, (cells, genes), tol=1e-6)
    check_both_axes(T, S, (cells, genes), fit, spectra, gap=1e-9)
    assert dense_check(S, genes, Spectrum.uniform(spectra[0]), fit.precisions[1])[1] <= 1e-6
    assert not in_turn.solve_in_turn(T, S, (cells, genes), max_iter=1)[0].converged
