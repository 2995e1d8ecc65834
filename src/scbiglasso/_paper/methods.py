"""The four methods behind one call, with the stopping rules of the paper's synthetic experiments."""

import math
import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._solvers.admm import solve_admm
from .._solvers.paper import solve_paper
from .baselines import Matrices, biglasso, difference, teralasso
from .design import SOLVERS

_TOL, _MAX_ITER, _SETTLED = 1e-4, 100, 4


class Run(NamedTuple):
    estimate: Matrices
    iterations: int
    seconds: float
    status: str  # "converged", "iteration cap" or "time cap"


def run(
    method: str,
    T: np.ndarray,
    S: np.ndarray,
    beta: tuple[float, float],
    *,
    tol: float | None = None,
    max_seconds: float = math.inf,
    watch: Callable[[np.ndarray, np.ndarray], None] | None = None,
) -> Run:
    """Fit, and call `watch` with each iterate. `max_seconds` binds the two baselines."""
    started = time.perf_counter()
    if method in SOLVERS:
        if method == "admm":
            (fit,) = solve_admm(T, S, [beta], tol, on_iteration=watch)
        else:
            fit = solve_paper(T, S, beta, tol or _TOL, _MAX_ITER, watch)
        status = "converged" if fit.converged else "iteration cap"
        return Run((fit.psi, fit.theta), fit.n_iter, time.perf_counter() - started, status)

    deadline = started + max_seconds
    iterates = biglasso(T, S, beta, deadline) if method == "biglasso" else teralasso((T, S), beta)
    previous: tuple[np.ndarray, ...] = (T, S)
    changes, status = [], ""
    while not status:
        current = next(iterates)
        changes.append(sum(np.vdot(change, change) for change in difference(current, previous)))
        previous = current
        if watch is not None:
            watch(*current)
        if time.perf_counter() > deadline:
            status = "time cap"
        elif max(changes[-_SETTLED:]) < (tol or _TOL):
            status = "converged"
        elif len(changes) == _MAX_ITER:
            status = "iteration cap"
    return Run(previous, len(changes), time.perf_counter() - started, status)
