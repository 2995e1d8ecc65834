"""Fitting each precision matrix against the other's spectrum, which on sparse problems is the quickest way.

Ψ and Θ meet only through their spectra, and every sum aᵢ + bⱼ must stay positive. So their lowest eigenvalues
compete for the same room, and fitting the two in turn takes dozens of rounds to settle who gets it. Here each
round fits both against the other's last spectrum, and then moves the two spectra together, as if each
eigenvalue were held by a spring to where its fit left it. Spectra that do not move are the joint optimum's.
"""

from functools import partial

import numpy as np

from .._base.threads import side_by_side
from .admm import as_fit, returned_spectra
from .axis import Axis
from .descent import FEWEST_NODES, Descent
from .fit import AxesFit
from .objective import Beta
from .spectra import Coupling, Spectrum
from .splitting import GAP, MAX_ITER, Outcome, Splitting, checked

# These constants change the speed, and not what is certified.
_STIFFNESS = 1.5  # of the springs
_OUTLINE = 4e-6  # the descent's goal while the spectra still move
_SETTLED = 1.5e-3  # the root mean square of a round's move in the spectra, after which one more is enough
_MOST_ROUNDS = 6


def solve_in_turn(
    T: np.ndarray, S: np.ndarray, beta: Beta, tol: float | None = None, max_iter: int | None = None
) -> tuple[AxesFit, list[np.ndarray]]:
    """The joint optimum, with ADMM's certificate, and the eigenvalues of its two matrices."""
    covariances = [np.ascontiguousarray(each, np.float64) for each in (T, S)]
    scale, max_iter = float(covariances[0].diagonal().mean()), max_iter or MAX_ITER
    axes = [Axis(covariance, penalty, scale) for covariance, penalty in zip(covariances, beta, strict=True)]
    outcome = _optimum(covariances, axes, beta, scale, None if tol is None else tol / scale, max_iter)
    return as_fit(axes, scale, beta, outcome), returned_spectra(outcome, scale)


def _optimum(
    covariances: list[np.ndarray],
    axes: list[Axis],
    beta: Beta,
    scale: float,
    tol: float | None,
    max_iter: int,
) -> Outcome:
    """ADMM takes over wherever the descent gives up or its answer does not pass."""
    coupling, goal = Coupling(), (GAP if tol is None else tol**2) / 100
    found = _descend(covariances, beta, scale, goal, max_iter)
    if found is None:
        return Splitting(axes, coupling, None).run(tol, max_iter)
    descents, rounds = found
    primals = [axis.pack(each.precision()) for axis, each in zip(axes, descents, strict=True)]
    duals = [axis.pack(each.dual()) for axis, each in zip(axes, descents, strict=True)]
    del found, descents
    outcome = checked(axes, coupling, primals, duals, tol, rounds)
    if outcome.converged:
        return outcome
    primals[0][axes[0].diagonal_entries()] += outcome.certificate.shift
    starts = [Z + dual / axis.rho for axis, Z, dual in zip(axes, primals, duals, strict=True)]
    return Splitting(axes, coupling, starts).run(tol, max_iter)


def _descend(
    covariances: list[np.ndarray], beta: Beta, scale: float, goal: float, max_iter: int
) -> tuple[list[Descent], int] | None:
    """Both axes' last descents and the number of rounds, or None if the problem does not suit them."""
    sizes = [len(covariance) for covariance in covariances]
    if min(sizes) < FEWEST_NODES:
        return None
    scaled = [covariance / scale for covariance in covariances]
    roots = [np.sqrt(np.broadcast_to(each, size) / scale) for each, size in zip(beta, sizes, strict=True)]

    def fit(axis: int, against: Spectrum, last: bool) -> tuple[Descent, Spectrum] | None:
        descent = Descent(scaled[axis], roots[axis], against)
        if not descent.run(goal if last else max(goal, _OUTLINE), max_iter):
            return None
        return descent, against if last else Spectrum.pooled(*descent.spectrum(sizes[axis]))

    a = b = Spectrum.uniform(np.zeros(1))
    rounds, last = 1, False
    while True:
        cells, genes = side_by_side([partial(fit, 0, b, last), partial(fit, 1, a, last)])
        if cells is None or genes is None:
            return None
        if last:
            return [cells[0], genes[0]], rounds
        a, b = reconciled((cells[1], genes[1]), (b, a))
        move = max(_distance(a, cells[1]), _distance(b, genes[1]))
        rounds += 1
        last = move <= _SETTLED or rounds == _MOST_ROUNDS


def _distance(moved: Spectrum, fitted: Spectrum) -> float:
    """The root mean square of the change, apart from a shift, which the other spectrum takes up."""
    change = moved.values - fitted.values
    return float(np.sqrt(fitted.weights @ (change - change @ fitted.weights) ** 2))


def reconciled(
    fitted: tuple[Spectrum, Spectrum], against: tuple[Spectrum, Spectrum]
) -> tuple[Spectrum, Spectrum]:
    """Both spectra, moved to suit each other. Each was fitted against the spectrum in `against`.

    An eigenvalue x₀ whose model variance was v costs v·x + k(x − x₀)²/2 at x, and the pair shares the
    objective's −mean log(a + b). Newton's method finds the minimum.
    """
    pairs = list(zip(fitted, against, strict=True))
    variances = np.concatenate(
        [
            (1 / np.maximum(np.add.outer(own.values, other.values), 1e-6)) @ other.weights
            for own, other in pairs
        ]
    )
    # Only the sum of the two means is determined, so each spectrum is centred on half of it.
    half = sum(each.values @ each.weights for each in (*fitted, *against)) / 4
    rest = np.concatenate([own.values - own.values @ own.weights + half for own in fitted])
    weights, n = np.concatenate([own.weights for own in fitted]), len(fitted[0].values)
    x, shares = np.maximum(rest, half / 10), np.outer(weights[:n], weights[n:])
    for _ in range(100):
        sums = np.add.outer(x[:n], x[n:])
        pull, curvature = shares / sums, shares / sums**2
        gradient = weights * (variances + _STIFFNESS * (x - rest)) - np.r_[pull.sum(axis=1), pull.sum(axis=0)]
        hessian = np.diag(_STIFFNESS * weights + np.r_[curvature.sum(axis=1), curvature.sum(axis=0)])
        hessian[:n, n:], hessian[n:, :n] = curvature, curvature.T
        step = -np.linalg.solve(hessian, gradient)
        change = np.add.outer(step[:n], step[n:]) / sums
        x += step * (0.6 / max(-change.min(), 0.6))  # No sum may shrink by more than 60% in a step.
        if np.abs(change).max() < 1e-4:
            break
    return Spectrum(x[:n], weights[:n]), Spectrum(x[n:], weights[n:])
