"""The coupling of three or more axes: the mean of log(a₁ + … + a_K) over one eigenvalue from each.

There are as many such sums as the array has entries, and none is formed. For x > 0,

    1/x = ∫ e⁻ˣᵗ dt,    1/x² = ∫ t·e⁻ˣᵗ dt,    log x = ∫ (e⁻ᵗ − e⁻ˣᵗ) dt/t

and the mean of e⁻ˣᵗ over all the sums is a product of one mean for each axis. The trapezoidal rule in log t
gives these integrals to rounding error with about 150 points (Trefethen and Weideman 2014, SIAM Rev. 56,
385–458), so the cost grows with the sum of the axes' sizes, and not with their product.
"""

from collections.abc import Callable

import numpy as np
from scipy.linalg import lu_factor, lu_solve

from .linalg import mean_over
from .spectra import Coupling, Spectrum

_STEP = 0.28  # in log t, where the rule's relative error is about exp(−π²/step)
_NEWTON_STEPS = 200  # only to end a solve that has failed


class _Transform:
    """The Laplace transform of each axis's spectrum, at the points of the rule."""

    def __init__(self, spectra: list[np.ndarray]) -> None:
        self.least, most = (sum(map(extreme, spectra)) for extreme in (np.min, np.max))
        self.t = np.exp(np.arange(np.log(1e-16 / most), np.log(40 / self.least), _STEP))
        # Measured from each axis's smallest eigenvalue, no factor overflows. The cap avoids slow denormals.
        self.factors = [np.exp(-np.minimum(np.outer(a - a.min(), self.t), 100)) for a in spectra]
        self.means = [factor.mean(axis=0) for factor in self.factors]

    def weights(self, power: int, *fixed: int) -> np.ndarray:
        """The rule's weights for the mean of 1/xᵖᵒʷᵉʳ over all axes but the `fixed` ones."""
        others = [mean for axis, mean in enumerate(self.means) if axis not in fixed]
        return _STEP * self.t**power * np.exp(-self.least * self.t) * np.prod(others, axis=0)

    def moments(self, power: int, axis: int) -> np.ndarray:
        return mean_over(self.factors[axis], self.weights(power, axis))

    def newton_solver(self, rho: list[float], chosen: list[np.ndarray]) -> Callable[[np.ndarray], np.ndarray]:
        """Solves with the Hessian of the `chosen` eigenvalues, whose rows are scaled by their axis's size."""
        axes, rows = range(len(rho)), [factor[own] for factor, own in zip(self.factors, chosen, strict=True)]
        # The ridge covers ρ = 0, where shifts that cancel between axes leave the Hessian singular.
        diagonal = np.concatenate([rho[k] + self.moments(2, k)[chosen[k]] * (1 + 1e-9) for k in axes])

        def block(k: int, m: int) -> np.ndarray:
            if k == m:
                return np.zeros((len(rows[k]),) * 2)
            return (rows[k] * self.weights(2, k, m)) @ rows[m].T / len(self.factors[m])

        # An axis's own block is diagonal, so the largest axis is eliminated at little cost.
        largest = max(axes, key=lambda k: len(rows[k]))
        rest = [k for k in axes if k != largest]
        first = np.repeat(axes, [len(own) for own in rows]) == largest
        to_first = np.hstack([block(largest, m) for m in rest]) / diagonal[first, None]
        to_rest = np.vstack([block(k, largest) for k in rest])
        among = np.block([[block(k, m) for m in rest] for k in rest]) + np.diag(diagonal[~first])
        reduced = lu_factor(among - to_rest @ to_first, check_finite=False)

        def solve(right: np.ndarray) -> np.ndarray:
            found = right / diagonal
            found[~first] = lu_solve(reduced, right[~first] - to_rest @ found[first], check_finite=False)
            found[first] -= to_first @ found[~first]
            return found

        return solve


class ManyCoupling(Coupling):
    """`Coupling`, with one spectrum for each of any number of axes."""

    def _other(self, spectra: list[np.ndarray], axis: int) -> Spectrum:
        """The other axes' sums, pooled. Only `hessian_factor` uses this, and it need not be exact."""
        sums = Spectrum.uniform(np.zeros(1))
        for values in spectra[:axis] + spectra[axis + 1 :]:
            own = Spectrum.pooled(values, np.ones(len(values)))
            weights = np.outer(sums.weights, own.weights).ravel()
            sums = Spectrum.pooled(np.add.outer(sums.values, own.values).ravel(), weights)
        return sums

    def minimise(
        self, slopes: list[np.ndarray], rho: list[float], start: list[np.ndarray], accuracy: float
    ) -> list[np.ndarray] | None:
        spectra = [values.astype(np.float64) for values in start]
        spectra[0] += max(0.0, 1e-9 - sum(map(np.min, spectra)))  # A start must be feasible.
        everything, ends = [np.arange(len(a)) for a in spectra], np.cumsum([len(a) for a in spectra])
        for _ in range(_NEWTON_STEPS):
            if not 0 < sum(map(np.min, spectra)) <= sum(map(np.max, spectra)) < 1e100:
                return None
            transform = _Transform(spectra)
            gradient = [rho[k] * a + slopes[k] - transform.moments(1, k) for k, a in enumerate(spectra)]
            step = -transform.newton_solver(rho, everything)(np.concatenate(gradient))
            if not np.isfinite(step).all():
                return None
            steps, length = np.split(step, ends[:-1]), 1.0
            is_small = all(_shrinks_less(spectra, steps, sign, accuracy) for sign in (1, -1))
            # No sum may shrink by more than 60%: within that range the step is certain to descend.
            while length and not _shrinks_less(spectra, steps, length, 0.6):
                length /= 2
            spectra = [a + length * own for a, own in zip(spectra, steps, strict=True)]
            if is_small:
                return spectra
        return None

    def mean_log(self, spectra: list[np.ndarray]) -> float:
        transform = _Transform(spectra)  # This is log(least), plus the mean of log(x/least).
        kept = _STEP * np.exp(-transform.least * transform.t)
        return float(np.log(transform.least) + (kept - transform.weights(0)).sum())

    def variances(self, spectra: list[np.ndarray], axis: int) -> np.ndarray:
        return _Transform(spectra).moments(1, axis)

    def response(self, spectra: list[np.ndarray], rho: list[float]) -> Callable:
        def linearise(chosen: list[np.ndarray]) -> Callable[[np.ndarray], np.ndarray]:
            solve = _Transform(spectra).newton_solver(rho, chosen)
            scale = np.repeat(rho, [len(own) for own in chosen])
            return lambda change: solve(scale * change)

        return linearise

    def best_shift(self, spectra: list[np.ndarray], variance: float) -> float:
        # As in `spectra._shift`. At `low`, the smallest sum alone reaches `variance`.
        least = sum(map(np.min, spectra))
        share = max(1 / np.prod([float(len(a)) for a in spectra]), 1e-12)
        low = share / variance - least
        shift = max(low, 0.0)
        for _ in range(_NEWTON_STEPS):
            transform = _Transform([spectra[0] + shift, *spectra[1:]])
            value, slope = transform.weights(1).sum(), transform.weights(2).sum()
            shift = max(low, shift + (value / variance - 1) * value / slope)
            if abs(value / variance - 1) < 1e-8:
                break
        return float(shift)


def _shrinks_less(spectra: list[np.ndarray], steps: list[np.ndarray], length: float, share: float) -> bool:
    """Whether a step of this length takes less than `share` off every sum of eigenvalues."""
    return sum((share * a + length * step).min() for a, step in zip(spectra, steps, strict=True)) >= 0
