"""The default solver: one fit for each β in turn, each started from those before it.

It minimises the f of `objective` by the iteration in `splitting` (ADMM; Boyd et al. 2011, Found. Trends
Mach. Learn. 3, 1–122). T, S and β are first divided by their mean variance σ², which multiplies Ψ and Θ by
σ² and lowers f by np·log σ². Along a path, the iterate at β starts from those at β₁ (the last) and β₀:

    v = v₁ + t(v₁ − v₀),    t = ⟨β − β₁, β₁ − β₀⟩ / ‖β₁ − β₀‖²
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from .._base.errors import InputError
from .axis import Axis
from .fit import AxesFit, Fit
from .many_spectra import ManyCoupling
from .objective import Beta, Penalty
from .spectra import Coupling, Spectrum
from .splitting import MAX_ITER, Outcome, Splitting

Watcher = Callable[[np.ndarray, np.ndarray], None]


@dataclass(frozen=True)
class _PathPoint:
    """A solved point of the path, as whole matrices, because screening differs from one β to the next."""

    position: np.ndarray
    primals: list[np.ndarray]
    duals: list[np.ndarray]
    rho: list[float]


def solve_admm(
    T: np.ndarray,
    S: np.ndarray,
    betas: Sequence[Beta],
    tol: float | None = None,
    max_iter: int | None = None,
    on_iteration: Watcher | None = None,
) -> Iterator[Fit]:
    scales = [float(covariance.diagonal().mean()) for covariance in (T, S)]
    if not same_scale(*scales):
        raise InputError(
            f"The mean diagonal of T ({scales[0]:.7g}) differs from that of S ({scales[1]:.7g}), so the "
            "objective has no minimum. Take both from `covariances`, or scale S by their ratio."
        )
    for beta, fit in zip(betas, fit_axes((T, S), betas, tol, max_iter, on_iteration), strict=True):
        psi, theta = fit.precisions
        yield Fit(psi, theta, beta, fit.objective, fit.kkt_residual, fit.converged, fit.n_iter, True)


def same_scale(first: float, second: float) -> bool:
    return abs(first / second - 1) <= 1e-6  # Single-precision input rounds by about 1e-7.


def fit_axes(
    covariances: Sequence[np.ndarray],
    betas: Sequence[tuple[Penalty, ...]],
    tol: float | None = None,
    max_iter: int | None = None,
    on_iteration: Watcher | None = None,
) -> Iterator[AxesFit]:
    """The path for any number of covariances, which must have the same mean diagonal."""
    scales = [float(covariance.diagonal().mean()) for covariance in covariances]
    if len(covariances) > 2:
        coupling: Coupling = ManyCoupling()
    else:  # One axis alone is the graphical lasso.
        coupling = Coupling(Spectrum.uniform(np.zeros(1)) if len(covariances) == 1 else None)
    history: list[_PathPoint] = []
    ratio = 0.0
    for index, beta in enumerate(betas):
        axes = [Axis(*parts) for parts in zip(covariances, beta, scales, strict=True)]
        position = np.array([np.mean(penalty) for penalty in beta]) / scales
        watch = partial(_report_iterate, on_iteration, axes, scales[0]) if on_iteration else None
        splitting = Splitting(axes, coupling, _starts(axes, position, history))
        splitting.ratio = max(splitting.ratio, ratio / 4)  # It changes slowly along a path.
        outcome = splitting.run(None if tol is None else tol / scales[0], max_iter or MAX_ITER, watch)
        ratio = splitting.ratio if outcome.converged else 0.0
        del splitting
        if outcome.converged and index + 1 < len(betas):
            history = [*history[-1:], _path_point(axes, covariances, scales, position, outcome)]
        yield as_fit(axes, scales[0], beta, outcome)


def as_fit(axes: list[Axis], scale: float, beta: tuple[Penalty, ...], outcome: Outcome) -> AxesFit:
    """In the units of the covariances, whose mean diagonal is `scale`."""
    n_entries = math.prod(axis.size for axis in axes)
    return AxesFit(
        precisions=tuple(_precisions(axes, scale, outcome)),
        beta=beta,
        objective=float(n_entries * (outcome.certificate.objective + np.log(scale))),
        kkt_residual=float(outcome.certificate.kkt_residual * scale),
        converged=outcome.converged,
        n_iter=outcome.n_iter,
        positive_definite=True,
    )


def returned_spectra(outcome: Outcome, scale: float) -> list[np.ndarray]:
    """The eigenvalues of the matrices that `as_fit` gives."""
    spectra = outcome.certificate.spectra
    return [(spectrum + shift) / scale for spectrum, shift in zip(spectra, _levelling(spectra), strict=True)]


def _starts(axes: list[Axis], position: np.ndarray, history: list[_PathPoint]) -> list[np.ndarray] | None:
    if not history:
        return None
    last, before = history[-1], history[0]
    # Between changes of support the solution is smooth in β, so continue along the last secant.
    # The limit of 1.5 secants is a rule of thumb: the support changes further out.
    step, secant = position - last.position, last.position - before.position
    reach = float(np.clip(step @ secant / (secant @ secant), 0, 1.5)) if secant.any() else 0.0
    starts = []
    for k, axis in enumerate(axes):
        axis.rho = last.rho[k]
        v = [axis.pack(point.primals[k]) + axis.pack(point.duals[k]) / axis.rho for point in (last, before)]
        starts.append(v[0] + reach * (v[0] - v[1]))
    return starts


def _path_point(
    axes: list[Axis],
    covariances: Sequence[np.ndarray],
    scales: list[float],
    position: np.ndarray,
    outcome: Outcome,
) -> _PathPoint:
    primals, duals = [], []
    for k, axis in enumerate(axes):
        primals.append(axis.unpack(outcome.primals[k], np.zeros((axis.size,) * 2, np.float32)))
        # Between screened blocks the model has no covariance, so the dual cancels all of the data's.
        duals.append(axis.unpack(outcome.duals[k], (covariances[k] / -scales[k]).astype(np.float32)))
    return _PathPoint(position, primals, duals, [axis.rho for axis in axes])


def _levelling(spectra: list[np.ndarray]) -> np.ndarray:
    """(Ψ + cI, Θ − cI) is one model for every c. Equal smallest eigenvalues make each positive definite."""
    lowest = np.array([spectrum.min() for spectrum in spectra])
    return lowest.mean() - lowest


def _precisions(axes: list[Axis], scale: float, outcome: Outcome) -> list[np.ndarray]:
    shifts = _levelling(outcome.certificate.spectra)
    shifts[0] += outcome.certificate.shift
    matrices = []
    for axis, primal, shift in zip(axes, outcome.primals, shifts, strict=True):
        matrix = axis.unpack(primal, np.zeros((axis.size,) * 2))
        matrix[np.diag_indices(axis.size)] += shift
        matrix /= scale
        matrices.append(matrix)
    return matrices


def _report_iterate(watcher: Watcher, axes: list[Axis], scale: float, outcome: Outcome) -> None:
    watcher(*_precisions(axes, scale, outcome))
