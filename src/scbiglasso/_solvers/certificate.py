"""How far the sparse iterate is from the optimum. Small ADMM residuals alone do not tell.

By weak duality, any Λ₁ and Λ₂ with zero diagonals and |Λᵢⱼ| ≤ βᵢⱼ bound the optimum from below:

    f*/(np) ≥ min over a, b of  mean(s·a) + mean(t·b) − mean log(aᵢ + bⱼ)

where s and t are the spectra of T + Λ₁ and S + Λ₂. ADMM's own duals are such a pair (Boyd et al. 2011). The
duality gap is the iterate's objective less that bound. The KKT residual is as in `objective`.
"""

from dataclasses import dataclass

import numpy as np

from .._base.jit import kernel
from .._base.lapack import eigh_in_place
from .axis import Axis
from .linalg import compose, times, times_transpose
from .spectra import Coupling


@dataclass(frozen=True)
class Certificate:
    """The iterate's quality once `shift`·I is added to it. The objective is per entry of the data."""

    spectra: list[np.ndarray]
    shift: float
    objective: float
    kkt_residual: float


def predicted_gap(axis: Axis, residual: np.ndarray, factor: np.ndarray) -> float:
    """An axis's share of the duality gap to second order, from the eigenbasis at hand.

    Z has the subgradient (H + ρ)(Z − X), and the Hessian H is diagonal in that basis.
    """
    total = 0.0
    for block in axis.blocks:
        basis = block.basis.astype(np.float32, copy=False)
        rotated = times_transpose(times(basis, axis.square(residual, block, np.float32)), basis)
        rows = factor[block.ranks]
        curvature = times_transpose(rows, rows)
        rotated *= curvature + np.float32(axis.rho)
        total += float(np.einsum("ij,ij->i", rotated, rotated / curvature).sum())
    return total / (2 * axis.size)


def kkt_certificate(axes: list[Axis], primals: list[np.ndarray], coupling: Coupling) -> Certificate:
    """The objective and KKT residual of the matrices that would be returned, in double precision."""
    bases = [[axis.square(Z, block) for block in axis.blocks] for axis, Z in zip(axes, primals, strict=True)]
    spectra = [np.concatenate([eigh_in_place(basis) for basis in blocks]) for blocks in bases]
    variance = axes[0].mean_variance
    shift = coupling.best_shift(spectra, variance)
    spectra[0] += shift
    objective, worst = shift * variance - coupling.mean_log(spectra), 0.0
    for index, (axis, Z) in enumerate(zip(axes, primals, strict=True)):
        variances = coupling.variances(spectra, index)
        for block, basis in zip(axis.blocks, bases[index], strict=True):
            model = compose(basis, variances[block.ranks])
            linear, violation = _objective_and_violation(
                Z[block.entries], axis.covariance[block.entries], model, block.roots
            )
            objective += linear / axis.size
            worst = max(worst, violation)
    return Certificate(spectra, shift, objective, worst)


def objective_certificate(axes: list[Axis], primals: list[np.ndarray], coupling: Coupling) -> Certificate:
    """The objective alone. It needs no eigenvectors, and so takes a third of the time."""
    spectra, linear = [], 0.0
    for axis, Z in zip(axes, primals, strict=True):
        values = []
        for block in axis.blocks:
            matrix = axis.square(Z, block)
            own = _objective_and_violation(
                Z[block.entries], axis.covariance[block.entries], matrix, block.roots
            )[0]
            linear += own / axis.size
            values.append(eigh_in_place(matrix, False))
        spectra.append(np.concatenate(values))
    variance = axes[0].mean_variance
    shift = coupling.best_shift(spectra, variance)
    spectra[0] += shift
    return Certificate(spectra, shift, linear + shift * variance - coupling.mean_log(spectra), np.nan)


def dual_spectra(axes: list[Axis], duals: list[np.ndarray]) -> list[np.ndarray]:
    """The eigenvalues of each covariance plus its Λ."""
    spectra = []
    for axis, dual in zip(axes, duals, strict=True):
        target = axis.covariance + dual
        spectra.append(np.concatenate([eigh_in_place(axis.square(target, b), False) for b in axis.blocks]))
    return spectra


def duality_gap(of_duals: list[np.ndarray], coupling: Coupling, at: Certificate) -> float:
    """A bound on the objective's distance from the optimum, from the `dual_spectra` of any |Λ| ≤ β."""
    slopes = []
    for values, spectrum in zip(of_duals, at.spectra, strict=True):
        if values.min() <= 0:
            return np.inf
        # The largest variance pairs with the smallest precision, which makes `at` a close start.
        slopes.append(np.sort(values)[::-1][spectrum.argsort().argsort()])
    # Newton converges quadratically, so a last step of 1e-5 leaves the bound's error far below the gap.
    best = coupling.minimise(slopes, [0.0] * len(slopes), at.spectra, 1e-5)
    if best is None:
        return np.inf
    bound = sum(float((slope * a).mean()) for slope, a in zip(slopes, best, strict=True))
    return at.objective - bound + coupling.mean_log(best)


@kernel
def _objective_and_violation(
    Z: np.ndarray, covariance: np.ndarray, model: np.ndarray, roots: np.ndarray
) -> tuple[float, float]:
    """tr(ZT) plus the penalty, and the largest entry of the minimum-norm subgradient."""
    linear = worst = 0.0
    k = 0
    for i in range(len(roots)):
        for j in range(i, len(roots)):
            limit = roots[i] * roots[j] if j > i else 0.0
            gradient = covariance[k] - model[i, j]
            if Z[k] == 0:
                worst = max(worst, abs(gradient) - limit)
            else:
                worst = max(worst, abs(gradient + limit * np.sign(Z[k])))
                linear += (2 if j > i else 1) * (Z[k] * covariance[k] + limit * abs(Z[k]))
            k += 1
    return linear, worst
