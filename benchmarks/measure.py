"""Clocks, memory gauges and inputs that the benchmarks share."""

import contextlib
import json
import os
import platform
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import psutil
from anndata import AnnData, read_h5ad

import scbiglasso as sb
from scbiglasso._fit.penalties import gene_penalties, strongest_correlations
from scbiglasso._selection import select
from scbiglasso._settings import GridSettings, SelectSettings

from .populations import simulate

Row = dict[str, Any]
DROPLET = ("zheng", "pbmc3k", "baron", "paul", "kang", "tusi")
SOLVER_PROBLEMS = ("mesc_scores", "mesc_spearman", "gaussian400", "pbmc")


@dataclass(frozen=True)
class SolverCase:
    name: str
    T: np.ndarray
    S: np.ndarray
    beta: tuple[float, float]
    optimum: float | None = None


def data_file(name: str) -> Path | None:
    folder = os.environ.get("SCBIGLASSO_DATA")
    if folder and (path := Path(folder, name)).exists():
        return path
    print(f"Skipping {name}: it is not in the folder that SCBIGLASSO_DATA names.")
    return None


def droplet_datasets(names: Sequence[str] = DROPLET) -> Iterator[tuple[str, AnnData]]:
    for name in names:
        if path := data_file(f"droplet/{name}.h5ad"):
            yield name, read_h5ad(path)


def summary_of(adata: AnnData) -> dict[str, Any]:
    return json.loads(adata.uns["biglasso"]["summary"])


def stored_problems() -> list[SolverCase]:
    problems = []
    for name in SOLVER_PROBLEMS:
        if path := data_file(f"solver_problems/{name}.npz"):
            with np.load(path) as file:
                problems.append(
                    SolverCase(name, file["T"], file["S"], tuple(file["beta"]), float(file["optimum"]))
                )
    return problems


def problem_of(name: str, adata: AnnData) -> SolverCase:
    """Normal scores of all genes, with one β an axis: where T has a mean of 15 neighbours and S of 10."""
    T, S = sb.covariances(select(adata, SelectSettings(genes="all")).X)
    cells = float(np.sort(strongest_correlations(T)[0], axis=None)[-15 * len(T)])
    (genes,) = gene_penalties(S, len(T), GridSettings(gene_degrees=[10], gene_penalty="global"))
    return SolverCase(name, T, S, (cells, float(genes)))


def simulated_problem(n: int, p: int) -> SolverCase:
    return problem_of(f"simulated {n}×{p}", simulate(n, p))


def timed(work: Callable[[], Any], seconds: float = 0.0) -> tuple[float, Any]:
    """The least wall time of as many runs as start within `seconds`, and the last result."""
    best, began = np.inf, time.perf_counter()
    while True:
        start = time.perf_counter()
        result = work()
        best = min(best, time.perf_counter() - start)
        if time.perf_counter() - began >= seconds:
            return best, result


def unit(problem: SolverCase) -> float:
    """The yardstick: NumPy's eigendecompositions of T and S."""
    return timed(lambda: (np.linalg.eigh(problem.T), np.linalg.eigh(problem.S)), 1)[0]


def warm_up() -> None:
    """Load or compile the solver's kernels, which happens once for an installation."""
    problem = simulated_problem(150, 100)
    sb.solve_path(problem.T, problem.S, [(0.3, 0.3), (0.1, 0.1)])


def run_watched(command: Sequence[Any], **environment: str) -> tuple[float, float]:
    """A command's wall time, and the peak resident gigabytes of all its processes together."""
    start, peak = time.perf_counter(), 0
    with tempfile.TemporaryFile("w+") as log:
        process = psutil.Popen(list(map(str, command)), stdout=log, stderr=log, env=os.environ | environment)
        while process.poll() is None:
            with contextlib.suppress(psutil.Error):
                family = [process, *process.children(recursive=True)]
                peak = max(peak, sum(member.memory_info().rss for member in family))
            time.sleep(0.1)
        if process.returncode:
            log.seek(0)
            raise SystemExit(f"{' '.join(map(str, command))} failed:\n{log.read()}")
    return time.perf_counter() - start, peak / 1e9


def hardware() -> str:
    name = platform.processor()
    with contextlib.suppress(OSError, StopIteration):
        lines = Path("/proc/cpuinfo").read_text().splitlines()
        name = next(line.split(":")[1].strip() for line in lines if line.startswith("model name"))
    memory = psutil.virtual_memory().total / 2**30
    versions = f"Python {platform.python_version()}, NumPy {np.__version__}"
    return f"{name}, {os.cpu_count()} cores, {memory:.0f} GiB; {versions}"
