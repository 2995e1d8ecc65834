"""Other tools, run as their authors and users would."""

import subprocess
import tempfile
import threading
import time
import warnings
from importlib.util import find_spec
from pathlib import Path

import numpy as np
from anndata import AnnData

from . import scanpy_script
from .measure import SolverCase

MOST_FOR_SCANPY = 200_000  # cells; its dense, scaled matrix of a million would not fit in memory


def eiglasso(binary: Path, problem: SolverCase, cap: float) -> tuple[float, bool]:
    """Seconds until EiGLasso (K = 1) prints an objective within 1e-6·n·p of the optimum, and whether it did.

    The clock starts at its first iteration, so reading its input does not count against it.
    """
    assert problem.optimum is not None and problem.beta[0] == problem.beta[1], "EiGLasso takes one β"
    goal = problem.optimum + 1e-6 * len(problem.T) * len(problem.S)
    with tempfile.TemporaryDirectory() as folder:
        for name, matrix in (("T", problem.T), ("S", problem.S)):
            np.savetxt(Path(folder, name), matrix, header=str(len(matrix)), comments="")
            np.savetxt(Path(folder, f"start_{name}"), np.eye(len(matrix)), fmt="%d")
        arguments = [
            "T",
            "S",
            "psi",
            "theta",
            "log",
            "1",
            "start_T",
            "start_S",
            str(problem.beta[0]),
            "1e-14",
        ]
        with subprocess.Popen(
            [binary.resolve(), *arguments], cwd=folder, stdout=subprocess.PIPE, text=True
        ) as process:
            assert process.stdout
            if not any(line.startswith("Iter") for line in process.stdout):
                raise SystemExit(f"{binary} printed no iteration. Is it EiGLasso?")
            start, alarm = time.perf_counter(), threading.Timer(cap, process.kill)
            alarm.start()
            objectives = (float(line.split("=")[1]) for line in process.stdout if line.split()[:1] == ["fX"])
            reached = any(objective <= goal for objective in objectives)
            seconds = time.perf_counter() - start
            alarm.cancel()
            process.kill()
    return seconds, reached


def has_gmgm() -> bool:
    return find_spec("GmGM") is not None


def gmgm_graph(values: np.ndarray, n_comps: int | None = None) -> AnnData:
    """GmGM's unpenalised fit, thresholded to ten edges a node."""
    from GmGM import GmGM

    with warnings.catch_warnings(action="ignore"):
        return GmGM(
            AnnData(values),
            to_keep={"obs": 10, "var": 10},
            use_nonparanormal_skeptic=True,
            nonparanormal_evec_backend="COCA" if n_comps else None,
            n_comps=n_comps,
            threshold_method="rowwise-col-weighted",
            random_state=0,
        )


def gmgm_clusters(values: np.ndarray, n_comps: int | None = None) -> np.ndarray:
    fitted = gmgm_graph(values, n_comps)
    graph = fitted.obsp["obs_gmgm_connectivities"]
    return _leiden(fitted, adjacency=graph.maximum(graph.T))


def has_grnboost2() -> bool:
    return find_spec("arboreto") is not None


def grnboost2(values: np.ndarray, cores: int) -> np.ndarray:
    """GRNBoost2's importances, with every gene as a possible regulator, summed over both directions.

    This calls arboreto's regression for each gene with its default settings, and without its dask scheduler.
    """
    from arboreto.core import SGBM_KWARGS, infer_partial_network
    from joblib import Parallel, delayed

    genes = list(range(values.shape[1]))
    tables = Parallel(cores)(
        delayed(infer_partial_network)("GBM", SGBM_KWARGS, values, genes, gene, values[:, gene])
        for gene in genes
    )
    importances = np.zeros((len(genes), len(genes)))
    for gene, links in enumerate(tables):
        if links.empty:  # arboreto only logs a failure, which would count against it unnoticed.
            raise SystemExit(f"GRNBoost2 gave no result for gene {gene}. See its warnings above.")
        importances[links["TF"], gene] = links["importance"]
    return importances + importances.T


def scanpy_clusters(adata: AnnData, *, logged: bool = False) -> tuple[np.ndarray, AnnData]:
    """The clusters of the recipe in `scanpy_script`, and the object that holds its graph."""
    with warnings.catch_warnings(action="ignore"):
        done = scanpy_script.cluster(adata, logged=logged)
    return done.obs["leiden"].cat.codes.to_numpy(), done


def _leiden(adata: AnnData, **graph: object) -> np.ndarray:
    import scanpy as sc

    sc.tl.leiden(adata, flavor="igraph", n_iterations=2, directed=False, **graph)
    return adata.obs["leiden"].cat.codes.to_numpy()
