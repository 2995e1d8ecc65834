"""The ADMM iteration, in its Douglas–Rachford form, for all axes or for one against a fixed spectrum.

Split f/(np) into its smooth part g and its penalty, and measure each axis in ‖·‖² over its size. Then

    Z = v soft-thresholded at β/ρ
    X = argmin g(X) + ρ/2·‖X − (2Z − v)‖²
    v ← v + α(X − Z)

which converges for any ρ > 0 and 0 < α < 2 (Eckstein and Bertsekas 1992, Math. Program. 55, 293–318).
`lookahead` and `anderson` lengthen the last step, and `certificate` says when to stop. The constants below
that are called rules of thumb change the speed, and not what is certified.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from .._base.threads import side_by_side
from .anderson import Anderson
from .axis import Axis
from .certificate import Certificate, dual_spectra, duality_gap, kkt_certificate, predicted_gap
from .lookahead import look_ahead
from .spectra import Coupling

GAP = 1e-6  # per entry of the data, where the objective itself is of order 1
MAX_ITER = 1000  # only to end a problem that has no optimum, or is very badly scaled

_RELAX = 1.8  # α: near its limit of 2, as over-relaxation usually speeds ADMM
_MEMORY = 5  # Anderson's steps: each costs two copies of the iterate in single precision
_LOOK_AHEAD = 20  # A rule of thumb: the linear model loses accuracy, and each step has a cost.
_RETUNE_UNTIL = 20  # ρ is fixed from then on, as ADMM's convergence requires
_PATIENCE = 12  # A rule of thumb: this many iterations without a gain of 10% count as a stall.
_SINGLE_PRECISION_FLOOR = 1e-9  # a squared residual; below it, single precision's rounding nears the steps


@dataclass(frozen=True)
class Outcome:
    primals: list[np.ndarray]
    duals: list[np.ndarray]
    certificate: Certificate
    gap: float  # infinite if it was not measured, or if there is no lower bound yet
    converged: bool
    n_iter: int


class Splitting:
    def __init__(self, axes: list[Axis], coupling: Coupling, starts: list[np.ndarray] | None = None) -> None:
        starts = starts or _cold_starts(axes, coupling)
        self.axes, self.coupling = axes, coupling
        self.spectra: list[np.ndarray] = []  # of the smooth iterate X, in the axes' current bases
        self.n_iter = 0
        self.ratio = 2.0  # of the distance from the optimum to the squared residual
        self._v = np.concatenate(starts)
        self._residual = np.empty(len(self._v), np.float32)
        ends = np.cumsum([len(start) for start in starts])
        self._parts = [slice(end - len(start), end) for start, end in zip(starts, ends, strict=True)]
        self.points = self._views(self._v)
        self._anderson = Anderson(len(self._v), _MEMORY)
        variances = np.concatenate([axis.covariance[axis.diagonal_entries()] for axis in axes])
        # A rule of thumb for when one ρ can no longer suit every node's diagonal.
        self._unequal_variances = variances.max() > 10 * variances.min()
        # Rounding errors scale with the largest precision, which is the inverse of the least variance.
        self._dtype: Any = np.float32 if variances.min() > 1e-2 else np.float64
        self._look_ahead = _LOOK_AHEAD
        self._best, self._best_at = np.inf, 0

    def run(
        self, tol: float | None, max_iter: int, watch: Callable[[Outcome], None] | None = None
    ) -> Outcome:
        """Iterate until `checked` says that it has converged."""
        # A check is costly, so it is made only when it should pass. The gap and the squared KKT residual
        # are nearly proportional to the squared ADMM residual, and each failed check measures the ratio.
        # The caps of 10 and 1e3 times the goal stop one bad check from delaying the next for long.
        goal = GAP if tol is None else tol**2
        while True:
            size = self._step()
            if watch:
                watch(self._outcome(np.inf))
            if self.n_iter >= max_iter:
                return self._outcome(tol)
            if self.ratio * size > goal:
                continue
            distance = self._predicted_gap() if tol is None else 0.0
            if distance <= goal:
                outcome = self._outcome(tol)
                if outcome.converged:
                    return outcome
                distance = min(outcome.gap, 10 * goal) if tol is None else outcome.certificate.kkt_residual**2
                del outcome
            self.ratio = min(distance, 1e3 * goal) / max(size, 1e-300)

    def run_uncertified(self, gap: float, max_iter: int, finish: bool = False) -> bool:
        """Iterate until the predicted gap is within `gap`: for blocks, which are approximate anyway.

        `finish` takes one more step, which needs no new eigendecomposition. Among very similar cells the
        start is already within the gap, and without this step they would get no edges.
        """
        while self.n_iter < max_iter:
            if 2 * self._step() <= gap and (finish or self._predicted_gap() <= gap):
                if finish:
                    self._advance()
                return True
        return False

    def _views(self, vector: np.ndarray) -> list[np.ndarray]:
        return [vector[part] for part in self._parts]

    def _step(self) -> float:
        """Advance v, then take the smooth step from it. Returns the squared residual in ρ's norm."""
        if self.n_iter:
            self._advance()
        self.n_iter += 1
        slopes = side_by_side(
            [partial(axis.decompose, v, self._dtype) for axis, v in zip(self.axes, self.points, strict=True)]
        )
        rho = [axis.rho for axis in self.axes]
        start = self.spectra or [
            (np.hypot(s, np.sqrt(2 * r)) - s) / (2 * r) for s, r in zip(slopes, rho, strict=True)
        ]
        # Newton's last step squares this, which leaves about the rounding error of each precision.
        accuracy = 1e-3 if self._dtype == np.float32 else 1e-7
        self.spectra = self.coupling.minimise(slopes, rho, start, accuracy) or start
        steps = zip(self.axes, self.points, self.spectra, self._views(self._residual), strict=True)
        size = sum(axis.rho * axis.residual(v, spectrum, out) for axis, v, spectrum, out in steps)
        self._track_progress(size)
        return size

    def _track_progress(self, size: float) -> None:
        if size < 0.9 * self._best:
            self._best, self._best_at = size, self.n_iter
        stalled = self.n_iter - self._best_at >= _PATIENCE
        if stalled:  # Fall back towards plain ADMM, which always converges.
            self._look_ahead //= 2
            self._best, self._best_at = size, self.n_iter
            self._anderson.forget()
        if stalled or size < _SINGLE_PRECISION_FLOOR:
            self._dtype = np.float64

    def _advance(self) -> None:
        factors = [self.coupling.hessian_factor(self.spectra, index) for index in range(len(self.axes))]
        sizes = [_step_sizes(factor) for factor in factors]
        # A typical entry moves by bulk/ρ of its error a step, so about ρ/bulk steps are of use.
        useful = max(axis.rho / bulk for axis, (bulk, _) in zip(self.axes, sizes, strict=True))
        steps = int(min(self._look_ahead, 1.5 * useful))
        if steps:
            move = np.zeros_like(self._residual)
            response = self.coupling.response(self.spectra, [axis.rho for axis in self.axes])
            vectors = self.points, self._views(self._residual), self._views(move)
            look_ahead(self.axes, factors, response, *vectors, steps=steps, relax=_RELAX)
        else:
            move = self._residual * np.float32(_RELAX)
        if self._unequal_variances:
            for axis, factor, (bulk, _), part in zip(self.axes, factors, sizes, self._parts, strict=True):
                _boost_low_variance_nodes(axis, factor, bulk, steps, self._residual[part], move[part])
        weights = [float(np.sqrt(axis.rho / axis.size)) for axis in self.axes]
        self._anderson.step(self._v, move, list(zip(self._parts, weights, strict=True)))
        if self.n_iter > _RETUNE_UNTIL:
            return
        for axis, v, (_, rho) in zip(self.axes, self.points, sizes, strict=True):
            if not 1 / 1.7 < rho / axis.rho < 1.7:  # A small change is not worth Anderson's history.
                primal, dual = axis.split(v)
                axis.rho = rho
                v[:] = primal + dual / rho
                self._anderson.forget()

    def _predicted_gap(self) -> float:
        return sum(
            predicted_gap(axis, self._residual[part], self.coupling.hessian_factor(self.spectra, index))
            for index, (axis, part) in enumerate(zip(self.axes, self._parts, strict=True))
        )

    def _outcome(self, tol: float | None) -> Outcome:
        halves = [axis.split(v) for axis, v in zip(self.axes, self.points, strict=True)]
        primals, duals = [half[0] for half in halves], [half[1] for half in halves]
        return checked(self.axes, self.coupling, primals, duals, tol, self.n_iter)


def checked(
    axes: list[Axis],
    coupling: Coupling,
    primals: list[np.ndarray],
    duals: list[np.ndarray],
    tol: float | None,
    n_iter: int,
) -> Outcome:
    """Converged if the KKT residual is within `tol`, or without one, the duality gap within GAP."""
    calls: list[Callable[[], Any]] = [partial(kkt_certificate, axes, primals, coupling)]
    if tol is None:
        calls.append(partial(dual_spectra, axes, duals))
    certificate, *spectra = side_by_side(calls)
    gap = duality_gap(spectra[0], coupling, certificate) if spectra else np.inf
    converged = gap <= GAP if tol is None else certificate.kkt_residual <= tol
    return Outcome(primals, duals, certificate, gap, bool(converged), n_iter)


def _cold_starts(axes: list[Axis], coupling: Coupling) -> list[np.ndarray]:
    """Z starts as the best diagonal model, and Λ cancels as much covariance as the penalty allows."""
    places = [axis.diagonal_entries() for axis in axes]
    variances = [axis.covariance[at] for axis, at in zip(axes, places, strict=True)]
    guess = [1 / max(len(axes), 2) / values for values in variances]
    if np.ptp(np.concatenate(variances)) < 1e-9:  # Correlations, where one number is enough.
        shift = coupling.best_shift([values[:1] for values in guess], axes[0].mean_variance)
        diagonals = [guess[0] + shift, *guess[1:]]
    else:
        diagonals = coupling.minimise(variances, [0.0] * len(axes), guess, 1e-2) or guess
    starts = [axis.split(-axis.covariance / axis.rho)[1] / axis.rho for axis in axes]
    for v, at, diagonal in zip(starts, places, diagonals, strict=True):
        v[at] = diagonal
    return starts


def _boost_low_variance_nodes(
    axis: Axis, factor: np.ndarray, bulk: float, steps: int, residual: np.ndarray, move: np.ndarray
) -> None:
    """Take half a Newton step in the diagonal of low-variance nodes, which ADMM barely moves."""
    curvature = np.concatenate([((b.basis.T**2 @ factor[b.ranks]) ** 2).sum(axis=1) for b in axis.blocks])
    gain = 0.5 * axis.rho / curvature
    slow = (curvature < bulk / 10) & (gain > _RELAX * (steps + 1))
    at = axis.diagonal_entries()[slow]
    move[at] = gain[slow] * residual[at]


def _step_sizes(factor: np.ndarray) -> tuple[float, float]:
    """The curvature of a typical entry of the eigenbasis, and the ρ that suits the axis."""
    own = np.einsum("ij,ij->i", factor, factor)
    order = own.argsort()
    middle = order[len(own) // 2]
    soft, bulk, stiff = own[order[len(own) // 50]], own[middle], factor[middle] @ factor[order[-1]]
    # Plain ADMM wants a geometric mean. The look-ahead serves the bulk, so lean towards the stiffest
    # row, unless unequal variances leave many directions far softer than the bulk. The factors and
    # exponents are empirical, with no theory behind them.
    stiff *= min(1, 8 * soft / bulk) ** 0.35
    return float(bulk), float(1.2 * bulk * (stiff / bulk) ** 0.72)
