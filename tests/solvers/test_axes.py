"""`solve_axes` and `axis_covariances`, against the explicit Kronecker sum."""

import tracemalloc
from functools import reduce

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import scbiglasso as sb
from scbiglasso import axis_covariances, solve_axes
from scbiglasso._solvers.many_spectra import ManyCoupling


def correlated(shape, seed=0):
    """An array with a strong common factor along each axis."""
    rng = np.random.default_rng(seed)
    array = rng.normal(size=shape)
    for axis, size in enumerate(shape):
        loadings = rng.normal(size=size).reshape([-1 if k == axis else 1 for k in range(len(shape))])
        array += loadings * rng.normal(size=(*shape[:axis], 1, *shape[axis + 1 :]))
    return array


def explicit(covariances, precisions, betas):
    """The objective and the KKT residual, from the whole Kronecker sum and its inverse."""
    sizes = [len(matrix) for matrix in covariances]
    omega = reduce(lambda a, b: np.kron(a, np.eye(len(b))) + np.kron(np.eye(len(a)), b), precisions)
    inverse = np.linalg.inv(omega).reshape(sizes * 2)
    objective, residual = -2 * np.log(np.linalg.cholesky(omega).diagonal()).sum(), 0.0
    for axis, (S, psi, beta) in enumerate(zip(covariances, precisions, betas, strict=True)):
        size, others = len(S), len(omega) // len(S)
        blocks = np.moveaxis(inverse, (axis, len(sizes) + axis), (0, 1)).reshape(size, size, others, others)
        gradient = S - np.einsum("ijkk->ij", blocks) / others
        limits = np.sqrt(np.outer(beta * np.ones(size), beta * np.ones(size))) * (1 - np.eye(size))
        objective += others * (np.vdot(S, psi) + np.vdot(limits, abs(psi)))
        slack = np.where(psi == 0, abs(gradient) - limits, abs(gradient + limits * np.sign(psi)))
        residual = max(residual, slack.max())
    return objective, residual


@settings(max_examples=10)
@given(
    shape=st.lists(st.integers(2, 5), min_size=3, max_size=4).map(tuple),
    method=st.sampled_from(["normal_scores", "gaussian", "spearman", "kendall"]),
    strength=st.floats(0.02, 0.6),
    seed=st.integers(0, 99),
)
def test_a_fit_is_optimal_for_the_explicit_kronecker_sum(shape, method, strength, seed):
    covariances = axis_covariances(correlated(shape, seed), method)
    unit = strength * covariances[0].diagonal().mean()
    betas = [unit * np.linspace(0.5, 2, shape[0]), *(unit / k for k in range(1, len(shape)))]
    fit, default = solve_axes(covariances, betas, tol=1e-6), solve_axes(covariances, betas)
    objective, residual = explicit(covariances, fit.precisions, betas)
    assert fit.converged and default.converged and residual < 1e-5
    assert fit.objective == pytest.approx(objective, abs=1e-8)
    assert fit.kkt_residual == pytest.approx(residual, abs=1e-9)
    assert -1e-9 < (explicit(covariances, default.precisions, betas)[0] - objective) / np.prod(shape) <= 1e-6
    lowest = [np.linalg.eigvalsh(matrix)[0] for matrix in fit.precisions]
    assert lowest[0] > 0 and lowest == pytest.approx([lowest[0]] * len(shape))


def test_axes_that_split_into_parts_or_have_one_index_are_solved():
    covariances = [*axis_covariances(correlated((3, 4, 70))), np.eye(1)]
    betas = [2.0, 0.1, 0.85, 0.1]
    fit = solve_axes(covariances, betas, tol=1e-6)
    assert explicit(covariances, fit.precisions, betas)[1] < 1e-5
    assert not np.triu(fit.precisions[0], 1).any() and np.triu(fit.precisions[2], 1).any()


def test_the_integrals_match_the_sums_over_twelve_orders_of_magnitude():
    spectra = [np.geomspace(1e-7, 1e5, 9), np.array([-0.25, 3.0]), np.array([0.25, 0.5, 40.0])]
    sums = np.add.outer(spectra[0], np.add.outer(*spectra[1:]))
    assert ManyCoupling().mean_log(spectra) == pytest.approx(np.log(sums).mean(), abs=1e-9)
    np.testing.assert_allclose(ManyCoupling().variances(spectra, 0), (1 / sums).mean(axis=(1, 2)), rtol=1e-9)


@pytest.mark.parametrize("method", ["normal_scores", "gaussian", "spearman", "kendall"])
def test_two_axes_are_the_bigraphical_lasso(method):
    Y = correlated((14, 9))
    np.testing.assert_allclose(
        *(np.hstack([m.ravel() for m in f(Y, method)]) for f in (axis_covariances, sb.covariances)),
        atol=1e-12,
    )
    fit, pair = (
        solve_axes(sb.covariances(Y, method), [0.3, 0.2]),
        sb.solve(*sb.covariances(Y, method), [0.3, 0.2]),
    )
    np.testing.assert_array_equal(fit.precisions[0], pair.psi)
    np.testing.assert_array_equal(fit.precisions[1], pair.theta)
    assert fit.objective == pair.objective


def test_one_axis_is_the_graphical_lasso():
    from sklearn.covariance import graphical_lasso

    S = sb.covariances(correlated((40, 8)))[1]
    expected = graphical_lasso(S, 0.2, tol=1e-8, enet_tol=1e-10)[1]
    np.testing.assert_allclose(solve_axes([S], 0.2, tol=1e-7).precisions[0], expected, atol=1e-5)


@pytest.mark.parametrize("shape", [(25, 30, 35), (10, 12, 14, 16)])
def test_planted_networks_are_recovered_from_one_array(shape):
    chains = [np.eye(size) - 0.45 * (np.eye(size, k=1) + np.eye(size, k=-1)) for size in shape]
    values, bases = zip(*map(np.linalg.eigh, chains), strict=True)
    array = np.random.default_rng(0).normal(size=shape) / np.sqrt(reduce(np.add.outer, values))
    for basis in bases:
        array = np.tensordot(array, basis, (0, 1))
    for data, method in ((array, "gaussian"), (np.exp(3 * array), "normal_scores")):
        covariances = axis_covariances(data, method)
        fit = solve_axes(covariances, 0.06 * covariances[0].diagonal().mean())
        for found, planted in zip(fit.precisions, chains, strict=True):
            strongest = found <= np.sort(found, axis=None)[(planted < 0).sum() - 1]
            assert (planted[strongest] < 0).mean() >= 0.9


def test_memory_does_not_grow_with_the_product_of_the_sizes():
    S = sb.covariances(correlated((60, 30)))[1]
    solve_axes([S[:4, :4]] * 3, 0.3)  # loads the kernels
    tracemalloc.start()
    fit = solve_axes([S] * 6, 0.4)  # The array would have 729 million entries.
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert fit.converged and peak < 20e6
    np.testing.assert_allclose(fit.precisions[0], fit.precisions[5], atol=1e-4)


def test_stopping_early_or_without_an_optimum_warns():
    with pytest.warns(sb.ConvergenceWarning, match="2 iterations"):
        assert not solve_axes(axis_covariances(correlated((5, 6, 7))), 0.05, max_iter=2).converged
    with pytest.warns(sb.ConvergenceWarning, match="no optimum"):
        fit = solve_axes([np.eye(2), np.eye(3), 1.5 * np.eye(10) - 0.5], 0.01, max_iter=100)
    assert not fit.converged and np.isfinite(fit.precisions[2]).all()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"covariances": [np.eye(2), np.eye(3), 2 * np.eye(4)]}, r"mean diagonals differ \(1, 1, 2\)"),
        ({"covariances": [np.eye(2), np.full((3, 3), np.nan)]}, r"covariances\[1\]` holds NaN"),
        ({"covariances": np.ones((2, 3, 4))}, "axis_covariances"),
        ({"covariances": np.eye(3)}, "a square matrix for each axis"),
        ({"covariances": []}, "a square matrix for each axis"),
        ({"beta": (0.1, 0.1)}, "2 penalties for 3 axes"),
        ({"beta": (0.1, np.nan, 0.1)}, "axis 1 must be a finite number"),
        ({"beta": (0.1, 0.1, np.ones(3))}, "a vector of 4"),
        ({"beta": None}, "axis 0"),
        ({"tol": -1}, "`tol`"),
    ],
)
def test_bad_arguments_are_named(change, message):
    with pytest.raises(sb.InputError, match=message):
        solve_axes(**{"covariances": [np.eye(2), np.eye(3), np.eye(4)], "beta": 0.1, **change})


@pytest.mark.parametrize(
    ("array", "method", "message"),
    [
        (np.full((2, 3, 4), np.nan), "gaussian", "missing values"),
        (np.ma.masked_less(correlated((2, 3, 4)), 0), "gaussian", "missing values"),
        (np.full((2, 3, 4), np.inf), "spearman", "infinite"),
        (np.full((2, 3, 4), "a"), "gaussian", "real numbers"),
        ([np.ones((2, 3)), np.ones((3, 3))], "gaussian", "differ in size"),
        (np.ones((2, 1, 4)), "gaussian", "length 2 or more"),
        (np.ones((2, 3, 4)), "normal_scores", "nothing to correlate"),
        (np.ones((2, 3, 4)) * [1, 1, 0, 1], "gaussian", "Index 2 of axis 2"),
        (np.ones((2, 3, 4)), "counts", "no method 'counts'"),
    ],
)
def test_bad_arrays_are_named(array, method, message):
    with pytest.raises(sb.InputError, match=message):
        axis_covariances(array, method)
