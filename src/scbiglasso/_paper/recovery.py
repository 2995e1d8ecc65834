"""Recovery of known networks along β (Table 1, and the figures on count data)."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from .. import simulate
from .._solvers.api import solve_path
from .baselines import Matrices
from .design import (
    MATRICES,
    SOLVERS,
    Design,
    Experiment,
    Simulated,
    count_problem,
    gaussian_problem,
    recovery_rows,
)
from .methods import run

# The two solvers' penalties are on different scales. The count grid of `paper` is the authors' own.
_GAUSSIAN_GRIDS = {"paper": np.geomspace(0.0006, 0.0034, 7), "admm": np.geomspace(0.005, 0.04, 13)}
_COUNT_GRIDS = {"paper": np.linspace(0.005, 0.016, 12), "admm": np.geomspace(0.01, 0.12, 12)}
_BLOCK_BETAS = {"paper": (0.002, 0.0002), "admm": (0.03, 0.03)}


def path(method: str, T: np.ndarray, S: np.ndarray, betas: Sequence[tuple[float, float]]) -> list[Matrices]:
    if method == "admm":
        return [(fit.psi, fit.theta) for fit in solve_path(T, S, betas)]
    return [run(method, T, S, beta).estimate for beta in betas]


def path_area(truth: np.ndarray, estimates: Sequence[np.ndarray]) -> float:
    """The area under the precision–recall curve, ranking a pair by how many fits have its edge."""
    return simulate.precision_recall_area(truth, np.sum([estimate < 0 for estimate in estimates], axis=0))


def tuned(plan: Design) -> Experiment:
    """Table 1's design, refitted at the pair of penalties that gave each graph its best F1."""
    rows = []
    for seed in plan.seeds:
        problem = gaussian_problem(plan.table_size, seed)
        for solver in SOLVERS:
            grid = plan.grid(_GAUSSIAN_GRIDS[solver] * 100 / plan.table_size)
            estimates = list(zip(*path(solver, problem.T, problem.S, [(b, b) for b in grid]), strict=True))
            beta1, beta2 = (
                grid[int(np.argmax([simulate.recovery(truth, estimate)["f1"] for estimate in along]))]
                for truth, along in zip(problem.truth, estimates, strict=True)
            )
            areas = [path_area(*pair) for pair in zip(problem.truth, estimates, strict=True)]
            # TeraLasso has the objective of `admm`, and BiGLasso is too slow for a grid.
            for method in (solver, "teralasso") if solver == "admm" else (solver,):
                result = run(method, problem.T, problem.S, (beta1, beta2))
                pair = recovery_rows(
                    problem.truth, result.estimate, method=method, seed=seed, status=result.status
                )
                for row, beta, area in zip(pair, (beta1, beta2), areas, strict=True):
                    rows.append({**row, "beta": beta, "aupr": area if method == solver else np.nan})
    return Experiment(pd.DataFrame(rows))


def counts(plan: Design) -> Experiment:
    """Each graph along its own penalty, at two values of the other's."""
    rows: list[dict[str, Any]] = []
    problems = {seed: count_problem(*plan.shape(40, 50), seed) for seed in plan.seeds}
    for seed, problem in problems.items():
        for method in SOLVERS:
            grid = plan.grid(_COUNT_GRIDS[method])
            for index in (0, 1):
                for other in (grid[0], grid[len(grid) * 7 // 12]):
                    betas = [(other, beta) if index else (beta, other) for beta in grid]
                    estimates = path(method, problem.T, problem.S, betas)
                    area = path_area(problem.truth[index], [estimate[index] for estimate in estimates])
                    for beta, estimate in zip(grid, estimates, strict=True):
                        row = recovery_rows(problem.truth, estimate, method=method, seed=seed, beta=beta)[
                            index
                        ]
                        bic = _authors_bic(problem, estimate, index)
                        rows.append({**row, "other_beta": other, "aupr": area, "bic": bic})
    return Experiment(pd.DataFrame(rows), dict(zip(MATRICES, problems[plan.seeds[0]].truth, strict=True)))


def _authors_bic(problem: Simulated, estimate: Matrices, index: int) -> float:
    """The criterion of the paper's supplement, in which each graph takes half of the log-determinant.

    It counts one sample, though T and S average a hundred. The traces depend on how the diagonal is split
    between Ψ and Θ, so they are taken at the split where the two mean diagonals are equal.
    """
    own, other, covariance = estimate[index], estimate[1 - index], (problem.T, problem.S)[index]
    log_det = np.log(np.abs(np.add.outer(*map(np.linalg.eigvalsh, estimate)))).sum()
    shift = (other.diagonal().mean() - own.diagonal().mean()) / 2
    fit = len(other) * (np.vdot(own, covariance) + shift * np.trace(covariance)) - log_det / 2
    return float(2 * fit + np.log(len(other)) * np.triu(own < 0, 1).sum())


def blocks(plan: Design) -> Experiment:
    """A gene network of three noisy blocks. `block_aupr` ranks pairs within a block against the rest."""
    n, p = plan.shape(50, 45)
    block = np.arange(p) * 3 // p
    membership = -1.0 * np.equal.outer(block, block)
    rows, matrices = [], {}
    for seed in reversed(plan.seeds):  # The matrices kept are the first seed's.
        problem = count_problem(n, p, seed, blocks=True)
        matrices["truth"] = problem.truth[1]
        for method, beta in _BLOCK_BETAS.items():
            estimate = run(method, problem.T, problem.S, beta).estimate
            matrices[method] = estimate[1]
            row = recovery_rows(problem.truth, estimate, method=method, seed=seed, beta=beta[1])[1]
            rows.append({**row, "block_aupr": simulate.precision_recall_area(membership, -estimate[1])})
    return Experiment(pd.DataFrame(rows).sort_values(["method", "seed"]), matrices)
