"""`solve`, `solve_path` and `solve_axes`: check the arguments, and hand them to a solver.

`objective` states the problem, `admm` solves it, and `paper` is the procedure of Li et al. (2022).
"""

import warnings
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._base.errors import ConvergenceWarning, InputError
from .._settings import CovarianceSettings, GridSettings
from .admm import fit_axes, same_scale, solve_admm
from .fit import AxesFit, Fit
from .objective import Beta, Penalty


def solve(
    T: ArrayLike,
    S: ArrayLike,
    beta: Any,
    *,
    solver: str = "admm",
    tol: float | None = None,
    max_iter: int | None = None,
) -> Fit:
    """Estimate the cell and gene precision matrices at one pair of penalties.

    Parameters
    ----------
    T, S
        The cell (n × n) and gene (p × p) covariances, as `covariances` returns them.
    beta
        The penalties (β₁, β₂) on cell and gene edges, or one number for both. For `admm` they are in
        the covariances' units, and either may be a vector with βᵢⱼ = √(βᵢβⱼ). For `paper` they are on
        the paper's scale.
    solver
        `"admm"` reaches the optimum. `"paper"` is the procedure behind the published results.
    tol
        For `admm`, the KKT residual to reach; by default it stops once the duality gap shows the
        objective to be within 1e-6·n·p of the optimum. For `paper`, the squared change of a sweep.
    max_iter
        The most iterations (default 1000), or sweeps of `paper` (default 50).

    Warns
    -----
    ConvergenceWarning
        If the solver stopped short, or Ψ ⊕ Θ is not positive definite.
    """
    fit = next(iter_fits(T, S, [beta], solver, tol, max_iter))
    _warn_if_unsolved(fit, solver, tol)
    return fit


def solve_path(
    T: ArrayLike,
    S: ArrayLike,
    betas: Iterable[Any],
    *,
    solver: str = "admm",
    tol: float | None = None,
    max_iter: int | None = None,
) -> list[Fit]:
    """`solve` at each of `betas`, in the order given. `admm` starts each fit from those before it.

    A path is fastest in small, even steps from large β to small.
    """
    fits = list(iter_fits(T, S, betas, solver, tol, max_iter))
    for fit in fits:
        _warn_if_unsolved(fit, solver, tol)
    return fits


def solve_axes(
    covariances: Iterable[ArrayLike], beta: Any, *, tol: float | None = None, max_iter: int | None = None
) -> AxesFit:
    """Estimate one sparse precision matrix for each axis of an array, such as samples × cell types × genes.

    The array's precision is the Kronecker sum of these matrices (Greenewald et al. 2019), which is never
    formed. With two axes this is `solve`, and with one it is the graphical lasso.

    Parameters
    ----------
    covariances
        A covariance for each axis, as `axis_covariances` returns them.
    beta
        A penalty for each axis, or one number for all, in the covariances' units. An axis's penalty may
        be a vector, with βᵢⱼ = √(βᵢβⱼ).
    tol
        The KKT residual to reach. By default the fit stops once the duality gap shows the objective to be
        within 1e-6 times the array's number of entries of the optimum.
    max_iter
        The most iterations (default 1000).

    Warns
    -----
    ConvergenceWarning
        If the solver stopped short.
    """
    limits = GridSettings.pick({"tol": tol, "max_iter": max_iter})
    matrices = _axis_covariances(covariances)
    penalties = _axis_penalties(beta, [len(matrix) for matrix in matrices])
    fit = next(fit_axes(matrices, [penalties], limits.tol, limits.max_iter))
    _warn_if_unsolved(fit, "admm", limits.tol)
    return fit


def iter_fits(
    T: ArrayLike, S: ArrayLike, betas: Iterable[Any], solver: str, tol: float | None, max_iter: int | None
) -> Iterator[Fit]:
    """The fits of a path one at a time, so that a caller need not hold them all.

    It never warns. Warning filters are shared by all threads, so its callers could not safely silence it.
    """
    CovarianceSettings(solver=solver)
    GridSettings(tol=tol, max_iter=max_iter)
    cells, genes = _covariance(T, "T"), _covariance(S, "S")
    pairs = [_pair(beta, len(cells), len(genes)) for beta in betas]
    if solver == "admm":
        return solve_admm(cells, genes, pairs, tol, max_iter)
    if any(np.ndim(penalty) for pair in pairs for penalty in pair):
        raise InputError(
            "The paper's solver takes one β for each axis. Give two numbers, or use solver='admm'."
        )
    from .paper import solve_paper

    return (solve_paper(cells, genes, (float(b1), float(b2)), tol, max_iter) for b1, b2 in pairs)


def _warn_if_unsolved(fit: Fit | AxesFit, solver: str, tol: float | None) -> None:
    messages = []
    if not fit.converged and solver == "admm":
        goal = "" if tol is None else f", against a tolerance of {tol:.1e}"
        messages.append(
            f"admm did not converge in {fit.n_iter} iterations: the KKT residual is {fit.kkt_residual:.1e}"
            f"{goal}. Raise `max_iter` or β. With a singular or indefinite covariance, a small β may have "
            "no optimum."
        )
    elif not fit.converged:
        messages.append(
            f"The paper's solver stopped after {fit.n_iter} sweeps, before its changes fell below the "
            "tolerance. Raise `max_iter`, or use the `admm` solver, which reaches the optimum."
        )
    if not fit.positive_definite:
        messages.append(
            "The paper's solver returned a Ψ ⊕ Θ that is not positive definite, so it is not a precision "
            "matrix. The `admm` solver always returns one."
        )
    for message in messages:
        warnings.warn(message, ConvergenceWarning, stacklevel=3)


def _axis_covariances(given: Any) -> list[np.ndarray]:
    listed = list(given) if np.iterable(given) and getattr(given, "ndim", 3) == 3 else []
    if not listed:
        raise InputError(
            "`covariances` must be a list with a square matrix for each axis. Pass what `axis_covariances` "
            "returns for your array."
        )
    matrices = [_covariance(each, f"`covariances[{k}]`", "axis_covariances") for k, each in enumerate(listed)]
    scales = [float(matrix.diagonal().mean()) for matrix in matrices]
    if not same_scale(max(scales), min(scales)):
        raise InputError(
            f"The covariances' mean diagonals differ ({', '.join(f'{scale:.7g}' for scale in scales)}), so "
            "the objective has no minimum. Take them all from `axis_covariances`, or divide each by its "
            "mean diagonal."
        )
    return matrices


def _axis_penalties(beta: Any, sizes: list[int]) -> tuple[Penalty, ...]:
    given = list(beta) if np.iterable(beta) and not isinstance(beta, str) else [beta] * len(sizes)
    if len(given) != len(sizes):
        raise InputError(
            f"`beta` holds {len(given)} penalties for {len(sizes)} axes. Give one for each axis, or one "
            "number for all."
        )
    penalties = []
    for axis, (each, size) in enumerate(zip(given, sizes, strict=True)):
        try:
            penalties.append(_penalty(each, size))
        except (TypeError, ValueError):
            raise InputError(
                f"`beta` for axis {axis} must be a finite number of at least 0, or a vector of {size} such "
                "numbers."
            ) from None
    return tuple(penalties)


def _covariance(given: ArrayLike, name: str, source: str = "covariances") -> np.ndarray:
    advice = f"Pass the matrices that `{source}` returns."
    try:
        matrix = np.ascontiguousarray(given, dtype=np.float64)
    except (TypeError, ValueError):
        raise InputError(f"{name} is not a dense array of numbers. {advice}") from None
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or not matrix.size:
        raise InputError(f"{name} has shape {matrix.shape}, and a covariance is square. {advice}")
    if not np.isfinite(matrix).all():
        raise InputError(f"{name} holds NaN or infinite values. Drop constant or missing rows from the data.")
    if matrix.diagonal().min() <= 0:
        raise InputError(
            f"Row {matrix.diagonal().argmin()} of {name} has no variance. Drop it from the data."
        )
    if np.abs(matrix - matrix.T).max() > 1e-6 * matrix.diagonal().max():  # allows single precision
        raise InputError(f"{name} is not symmetric. {advice}")
    return matrix


def _pair(beta: Any, n: int, p: int) -> Beta:
    try:
        cells, genes = beta if np.iterable(beta) else (beta, beta)
        return _penalty(cells, n), _penalty(genes, p)
    except (TypeError, ValueError):
        raise InputError(
            "β must be a pair, for cells and for genes, and each of them a finite number of at least 0, "
            f"or a vector of such numbers ({n} for cells, {p} for genes)."
        ) from None


def _penalty(given: Any, size: int) -> Penalty:
    penalty = np.array(given, dtype=np.float64)
    if penalty.shape not in ((), (size,)) or not np.isfinite(penalty).all() or penalty.min() < 0:
        raise ValueError
    return penalty if penalty.ndim else float(penalty)
