"""Algorithms 1 and 2 of Li et al. (2022, PMLR 151, 10924–10938), as the authors ran them.

The procedure regresses one column at a time. It does not minimise the objective, it never updates a
diagonal, and its result depends on the order of the cells. It is here to reproduce the paper. Its β is
on the scale of glmnet's lasso, not in correlation units.

From Ψ = T and Θ = S, with Ψ = U diag(a) Uᵀ and b the spectrum of Θ, column i of Ψ becomes the lasso
regression of −T₋ᵢ,ᵢ on

    A = U₋ᵢ diag(w) U₋ᵢᵀ,    wₖ = meanⱼ 1/((aₖ + bⱼ)(Ψᵢᵢ + bⱼ))

by coordinate descent (Friedman, Hastie and Tibshirani 2010, J. Stat. Softw. 33, 1–22). Θ follows likewise.
"""

from collections.abc import Callable

import numpy as np

from .._base.jit import kernel
from .._base.progress import track
from .fit import Fit
from .objective import evaluate

_TOL, _MAX_SWEEPS = 1e-2, 50  # The authors' values for mESC.
_SETTLED_SWEEPS = 4  # The authors stop when this many sweeps in a row change less than `tol`.
_SINGULAR = 1e-12  # Above the rounding error of an eigenvalue, and far below any true one.
_LASSO_THRESHOLD, _LASSO_PASSES = 1e-7, 100_000  # glmnet's defaults


def solve_paper(
    T: np.ndarray,
    S: np.ndarray,
    beta: tuple[float, float],
    tol: float | None = None,
    max_iter: int | None = None,
    on_iteration: Callable[[np.ndarray, np.ndarray], object] | None = None,
) -> Fit:
    """Sweep the columns of Ψ and Θ until their squared change stays under `tol`.

    The objective and KKT residual of the result take β to be in correlation units, as for `admm`.
    """
    tol = _TOL if tol is None else tol
    psi, theta = np.array(T, dtype=np.float64), np.array(S, dtype=np.float64)
    changes: list[float] = []
    converged = False
    for _ in track(range(_MAX_SWEEPS if max_iter is None else max_iter), "Sweeps, at most"):
        new_psi = _sweep(psi, T, np.linalg.eigvalsh(theta), beta[0], refresh=True)
        new_theta = _sweep(theta, S, np.linalg.eigvalsh(new_psi), beta[1], refresh=False)
        changes.append(np.sum((new_psi - psi) ** 2) + np.sum((new_theta - theta) ** 2))
        psi, theta = new_psi, new_theta
        if on_iteration is not None:
            on_iteration(psi, theta)
        if converged := bool(max(changes[-_SETTLED_SWEEPS:]) < tol):
            break

    objective, kkt_residual = evaluate(T, S, psi, theta, beta)
    positive_definite = bool(np.isfinite(objective))
    return Fit(psi, theta, beta, objective, kkt_residual, converged, len(changes), positive_definite)


def _sweep(
    precision: np.ndarray, covariance: np.ndarray, b: np.ndarray, beta: float, *, refresh: bool
) -> np.ndarray:
    """Update each column in turn, given the other axis's spectrum b, decomposing again if `refresh`."""
    precision = precision.copy()
    a, U = np.linalg.eigh(precision)
    R = _reciprocal(np.add.outer(a, b))
    for i in range(len(precision)):
        rest = np.delete(np.arange(len(precision)), i)
        basis = U[rest]
        A = (basis * (R @ _reciprocal(precision[i, i] + b) / len(b))) @ basis.T  # Proposition 3.2
        column = lasso(A, -covariance[rest, i], beta)
        step = column - precision[rest, i]
        # The authors' majorisation test on g(x) = ‖Ax + t‖², whose remainder is exactly ‖A·step‖².
        if step.any() and 2 * a[0] ** 2 * np.sum((A @ step) ** 2) <= step @ step:
            precision[rest, i] = precision[i, rest] = column
            if refresh:
                a, U = np.linalg.eigh(precision)
                R = _reciprocal(np.add.outer(a, b))
    return precision


def _reciprocal(sums: np.ndarray) -> np.ndarray:
    # Clipped covariances make the start singular, and the sign of a rounding error would then steer the
    # result. The authors' repair leaves such eigenvalues just above zero, so they are put there.
    return 1 / np.where(np.abs(sums) < _SINGULAR, _SINGULAR, sums)


def lasso(X: np.ndarray, y: np.ndarray, beta: float) -> np.ndarray:
    """Minimise RSS/(2N) + β‖·‖₁ as glmnet does: from zero, with an intercept and standardised columns."""
    centred = X - X.mean(axis=0)
    x_scale, y_scale = np.sqrt(np.mean(centred**2, axis=0)), y.std()
    if y_scale == 0:
        return np.zeros(X.shape[1])
    x_scale[x_scale == 0] = np.inf  # A constant column takes no part.
    centred /= x_scale
    gradient = centred.T @ (y - y.mean()) / (len(y) * y_scale)
    return _descend(centred.T @ centred / len(y), gradient, beta / y_scale) * y_scale / x_scale


@kernel
def _descend(gram: np.ndarray, gradient: np.ndarray, beta: float) -> np.ndarray:
    """Cyclic coordinate descent, settling the active coordinates between passes over all of them."""
    size = len(gradient)
    x = np.zeros(size)
    active = np.empty(size, np.int64)
    entered = np.zeros(size, np.bool_)
    n_active, everything = 0, True
    for _ in range(_LASSO_PASSES):
        largest = 0.0
        for position in range(size if everything else n_active):
            k = position if everything else active[position]
            pull = gradient[k] + x[k]
            change = np.copysign(max(abs(pull) - beta, 0.0), pull) - x[k]
            if change == 0:
                continue
            if not entered[k]:
                entered[k], active[n_active] = True, k
                n_active += 1
            x[k] += change
            largest = max(largest, change * change)
            for j in range(size):
                gradient[j] -= gram[k, j] * change
        if everything and largest < _LASSO_THRESHOLD:
            break
        everything = largest < _LASSO_THRESHOLD
    return x
