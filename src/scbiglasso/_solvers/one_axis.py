"""Fitting one precision matrix with the other fixed, whose eigenvalues are all that matters.

With Θ fixed, and its eigenvalues bⱼ given weights wⱼ that sum to one, the f of `objective` over p is

    tr(ΨT) − Σᵢⱼ wⱼ log(aᵢ + bⱼ) + β‖Ψ‖₁,off + a constant

With b = 0 this is the graphical lasso. `descent` is tried first, since it is several times cheaper on sparse
problems. ADMM (`splitting`) takes over whatever that does not finish.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from .axis import Axis, components
from .certificate import dual_spectra, duality_gap, kkt_certificate, objective_certificate
from .descent import FEWEST_NODES, Descent
from .objective import Penalty
from .spectra import Coupling, Spectrum
from .splitting import GAP, MAX_ITER, Splitting


@dataclass(frozen=True)
class HalfFit:
    precision: np.ndarray
    spectrum: np.ndarray  # every eigenvalue, or for a block a few values that stand for them
    masses: np.ndarray  # of each value: its eigenvectors' squared length on the core
    converged: bool
    n_iter: int


def solve_axis(
    covariance: np.ndarray,
    beta: Penalty,
    other: Spectrum,
    tol: float | None = None,
    max_iter: int | None = None,
    *,
    certify: bool = True,
) -> HalfFit:
    """The optimum for a correlation matrix.

    Without `certify` the distance from the optimum is estimated and not proved, and the spectrum is a few
    values with masses. That saves two dense eigenvalue problems, which are most of the cost.
    """
    size, max_iter = len(covariance), max_iter or MAX_ITER
    beta = np.broadcast_to(beta, size).astype(np.float64)
    # Against a fixed spectrum, connected parts are separate problems. The small ones are solved together.
    component = components(covariance, np.sqrt(beta))
    sizes = np.bincount(component)[component]
    parts = [component == index for index in np.unique(component[sizes >= FEWEST_NODES])]
    parts.append((sizes > 1) & (sizes < FEWEST_NODES))
    # A node without edges needs only the precision at which the model has its variance.
    alone = np.flatnonzero(sizes == 1)
    variances, which = np.unique(covariance.diagonal()[alone], return_inverse=True)
    values = np.array([Coupling(other).best_shift([np.zeros(1)], float(each)) for each in variances])[which]
    precision = np.zeros((size, size))
    precision[alone, alone] = values
    spectra, masses, converged, n_iter = [values], [np.ones(len(alone))], True, 1
    for nodes in (np.flatnonzero(part) for part in parts if part.any()):
        among = np.ix_(nodes, nodes)
        if certify:
            fit = _certified(covariance[among], beta[nodes], other, tol, max_iter)
        else:
            gap = GAP if tol is None else tol**2 / 10
            (fit,) = solve_block(covariance[among], len(nodes), beta[nodes], [other], gap, max_iter)
        precision[among] = fit.precision
        spectra.append(fit.spectrum)
        masses.append(fit.masses)
        converged, n_iter = converged and fit.converged, max(n_iter, fit.n_iter)
    return HalfFit(precision, np.concatenate(spectra), np.concatenate(masses), converged, n_iter)


def _certified(
    covariance: np.ndarray, beta: np.ndarray, other: Spectrum, tol: float | None, max_iter: int
) -> HalfFit:
    axis, coupling = Axis(covariance, beta, 1.0), Coupling(other)
    start, converged, n_iter = None, False, 0
    if len(axis.blocks[0].nodes) >= FEWEST_NODES:
        descent = Descent(covariance, np.sqrt(beta), other)
        # The KKT residual is that of the worst entry, and the descent measures a mean over the nodes.
        if descent.run(GAP / 10 if tol is None else tol**2 / 100, max_iter):
            primal, dual, n_iter = axis.pack(descent.precision()), axis.pack(descent.dual()), descent.n_iter
            if tol is None:
                certificate = objective_certificate([axis], [primal], coupling)
                converged = duality_gap(dual_spectra([axis], [dual]), coupling, certificate) <= GAP
            else:
                certificate = kkt_certificate([axis], [primal], coupling)
                converged = certificate.kkt_residual <= tol
            start = [primal + dual / axis.rho]
        del descent
    if not converged:
        outcome = Splitting([axis], coupling, start).run(tol, max_iter)
        primal, certificate = outcome.primals[0], outcome.certificate
        converged, n_iter = outcome.converged, outcome.n_iter
    precision = axis.unpack(primal, np.zeros((axis.size, axis.size)))
    precision[np.diag_indices(axis.size)] += certificate.shift
    return HalfFit(precision, certificate.spectra[0], np.ones(axis.size), converged, n_iter)


def solve_block(
    covariance: np.ndarray,
    core: int,
    beta: Penalty,
    others: Sequence[Spectrum],
    gap: float,
    max_iter: int | None,
    finish: bool = False,
) -> Iterator[HalfFit]:
    """The first `core` rows of a block's precision, to a predicted `gap`, against each spectrum in turn."""
    roots = np.sqrt(np.broadcast_to(beta, len(covariance)).astype(np.float64))
    matrix, done = np.ascontiguousarray(covariance, np.float64), 0
    while done < len(others) and len(matrix) >= FEWEST_NODES:
        descent = Descent(matrix, roots, others[done])
        if not descent.run(gap / 10, max_iter or MAX_ITER):
            break
        yield HalfFit(descent.precision()[:core], *descent.spectrum(core), True, descent.n_iter)
        done += 1
    if done < len(others):
        yield from _admm_block(covariance, core, beta, others[done:], gap, max_iter or MAX_ITER, finish)


def _admm_block(
    covariance: np.ndarray,
    core: int,
    beta: Penalty,
    others: Sequence[Spectrum],
    gap: float,
    max_iter: int,
    finish: bool,
) -> Iterator[HalfFit]:
    axis, splitting = Axis(covariance, beta, 1.0), None
    for coupling in map(Coupling, others):
        start = None
        if splitting:  # Spectra differ mostly by a shift, which the diagonal takes up.
            start = splitting.points
            start[0][axis.diagonal_entries()] += coupling.best_shift(splitting.spectra, axis.mean_variance)
        splitting = Splitting([axis], coupling, start)
        converged = splitting.run_uncertified(gap, max_iter, finish)
        precision = axis.unpack(axis.split(splitting.points[0])[0], np.zeros_like(covariance))
        masses = np.concatenate(
            [(block.basis[:, block.nodes < core] ** 2).sum(axis=1) for block in axis.blocks]
        )
        yield HalfFit(precision[:core], splitting.spectra[0], masses, converged, splitting.n_iter)
