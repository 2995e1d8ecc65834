"""Convergence, time and memory (the paper's Figures 1 and 2, and the runs behind Table 1)."""

import math
import time
import tracemalloc
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from .._base.progress import track
from .._solvers.objective import gradients
from .baselines import Matrices, difference, inner
from .design import METHODS, TABLE_BETA, Design, Experiment, Simulated, gaussian_problem, recovery_rows
from .methods import run

_TIGHT = {"teralasso": 1e-16, "paper": 1e-12, "admm": 1e-8}


def convergence(plan: Design) -> Experiment:
    """Each iterate's distance from where its method ends, and from the optimum's stationary diagonal."""
    _warm_up()
    rows = []
    for seed in plan.seeds:
        problem = gaussian_problem(plan.shape(40, 40)[0], seed)
        for beta in (0.01, 0.02):
            for method in _TIGHT:
                rows += [{"seed": seed, "beta": beta, "method": method, **row}
                         for row in _trace(method, problem, beta)]  # fmt: skip
    return Experiment(pd.DataFrame(rows))


def _trace(method: str, problem: Simulated, beta: float) -> Iterator[dict[str, float]]:
    iterates: list[tuple[float, Matrices]] = []

    def watch(psi: np.ndarray, theta: np.ndarray) -> None:
        iterates.append((time.perf_counter(), (psi.copy(), theta.copy())))

    started = time.perf_counter()
    end = run(method, problem.T, problem.S, (beta, beta), tol=_TIGHT[method], watch=watch).estimate
    for iteration, (clock, point) in enumerate(iterates, start=1):
        gap, smooth = difference(point, end), gradients(problem.T, problem.S, *point)
        yield {
            "iteration": iteration,
            "seconds": clock - started,
            "distance": math.sqrt(max(inner(gap, gap), 0) / inner(end, end)),
            # Diagonals are not penalised, so this is zero at the optimum whatever the scale of β.
            "diagonal_gradient": max(abs(G.diagonal()).max() for G in smooth[1:]) if smooth else math.inf,
        }


def scaling(plan: Design) -> Experiment:
    """Time, peak memory and recovery at the authors' β, as n = p grows. A capped point has a row too."""
    _warm_up()
    rows: list[dict[str, Any]] = []
    for size in track(plan.sizes, "Sizes"):
        caps = {method: _cap(method, size, plan) for method in METHODS}
        rows += [{"method": method, "size": size, "status": cap} for method, cap in caps.items() if cap]
        # The slow points run with the first seed only.
        for seed in plan.seeds[: 1 if size > plan.table_size else None]:
            first = seed == plan.seeds[0]
            methods = [m for m in METHODS if not caps[m] and (first or m != "biglasso" or size <= 40)]
            if not methods:
                continue
            problem = gaussian_problem(size, seed)
            for method in methods:
                result = run(method, problem.T, problem.S, TABLE_BETA, max_seconds=plan.max_seconds)
                rows += recovery_rows(
                    problem.truth, result.estimate, method=method, size=size, seed=seed, status=result.status,
                    iterations=result.iterations, seconds=result.seconds,
                    peak_mb=_peak_mb(method, problem) if first else math.nan,
                )  # fmt: skip
    return Experiment(pd.DataFrame(rows))


def _cap(method: str, size: int, plan: Design) -> str:
    if size > plan.max_size[method]:
        return "size cap"
    # BiGLasso's np × np matrix; the others hold some tens of n × n ones.
    doubles = (size**4 + 4 * size**3 if method == "biglasso" else 0) + 40 * size**2
    return "memory cap" if 8e-6 * doubles > plan.max_memory_mb else ""


def _peak_mb(method: str, problem: Simulated) -> float:
    """The most held in arrays at once. Tracing slows a fit, so this is a second run."""
    tracemalloc.start()
    try:
        # All but `admm` reach their peak in the first iteration, so they stop after it or sooner.
        run(
            method,
            problem.T,
            problem.S,
            TABLE_BETA,
            tol=None if method == "admm" else math.inf,
            max_seconds=2,
        )
        return tracemalloc.get_traced_memory()[1] / 1e6
    finally:
        tracemalloc.stop()


def _warm_up() -> None:
    """Compile the kernels before any clock starts."""
    problem = gaussian_problem(12, 0)
    for method in METHODS:
        run(method, problem.T, problem.S, TABLE_BETA)
