"""`solve_axes`: time and memory on planted networks, and the gene network of a pseudobulk study."""

import time
import tracemalloc
import warnings
from argparse import Namespace
from collections.abc import Iterator, Sequence
from functools import partial, reduce

import numpy as np
from anndata import read_h5ad
from threadpoolctl import threadpool_limits

import scbiglasso as sb
from scbiglasso._paper.baselines import teralasso
from scbiglasso._selection import select
from scbiglasso._settings import SelectSettings

from . import peers, yardsticks
from .measure import Row, data_file, timed

SHAPES = ((30, 40, 50), (12, 15, 20, 25), (20, 20, 300), (100, 100, 1000))
_PEER_SECONDS = 30  # TeraLasso is stopped after this


def _planted(shape: Sequence[int]) -> tuple[np.ndarray, list[np.ndarray]]:
    """One Gaussian array, and the precision matrices behind it, with about three edges for each node."""
    rng = np.random.default_rng(0)
    truths = [sb.simulate.sparse_precision(size, 3 / (size - 1), random_state=rng) for size in shape]
    values, bases = zip(*map(np.linalg.eigh, truths), strict=True)
    array = rng.standard_normal(shape) / np.sqrt(reduce(np.add.outer, values))
    for basis in bases:
        array = np.tensordot(array, basis, (0, 1))
    return array / array.std(), truths


def _recovered(estimates: Sequence[np.ndarray], truths: Sequence[np.ndarray]) -> float:
    """The share of planted edges among as many of the most negative entries, as a mean over the axes."""
    shares = []
    for estimate, truth in zip(estimates, truths, strict=True):
        upper = np.triu_indices(len(truth), 1)
        planted = truth[upper] < 0
        strongest = np.argsort(estimate[upper], kind="stable")[: planted.sum()]
        shares.append((planted & (estimate[upper] < 0))[strongest].mean())
    return float(np.mean(shares))


def _objective(
    covariances: Sequence[np.ndarray], point: Sequence[np.ndarray], beta: Sequence[float]
) -> float:
    """For each entry of the array, from all the sums of eigenvalues."""
    linear = sum(
        (np.vdot(S, matrix) + 2 * penalty * np.abs(np.triu(matrix, 1)).sum()) / len(S)
        for S, matrix, penalty in zip(covariances, point, beta, strict=True)
    )
    return float(linear - np.log(reduce(np.add.outer, map(np.linalg.eigvalsh, point))).mean())


def _teralasso(covariances: Sequence[np.ndarray], beta: Sequence[float], goal: float) -> Row:
    """The time to reach an objective. It is told the goal, and our checks of it are not counted."""
    iterates, seconds, reached = teralasso(covariances, beta), 0.0, False
    while not reached and seconds < _PEER_SECONDS:
        start = time.perf_counter()
        point = next(iterates)
        seconds += time.perf_counter() - start
        reached = _objective(covariances, point, beta) <= goal
    return {"teralasso_seconds": seconds, "teralasso_reached": reached}


def _gmgm(array: np.ndarray) -> list[np.ndarray]:
    """GmGM's unpenalised fit, thresholded to ten edges a node."""
    from GmGM import Dataset, GmGM

    names = tuple(f"axis{k}" for k in range(array.ndim))
    with warnings.catch_warnings(action="ignore"):
        data = Dataset(dataset={"array": array}, structure={"array": names})
        fitted = GmGM(data, to_keep=10, threshold_method="overall", random_state=0)
    found = [fitted.precision_matrices[name].toarray() for name in names]
    return [-np.maximum(abs(matrix), abs(matrix.T)) for matrix in found]


def _fit(array: np.ndarray, beta: Sequence[float]) -> sb.AxesFit:
    return sb.solve_axes(sb.axis_covariances(array, "gaussian"), beta)


def axes(options: Namespace) -> Iterator[Row]:
    """Three and four axes on one thread, beside our TeraLasso, and GmGM's unpenalised fit."""
    small = _planted((12, 14, 16))[0]
    _fit(small, [0.05] * 3)
    if peers.has_gmgm():
        _gmgm(small)
    for shape in SHAPES:
        array, truths = _planted(shape)
        beta = [2 / np.sqrt(array.size / size) for size in shape]  # two standard errors of a correlation
        with threadpool_limits(1):
            covariance_seconds, covariances = timed(partial(sb.axis_covariances, array, "gaussian"))
            seconds, fit = timed(partial(sb.solve_axes, covariances, beta), 1)
            tracemalloc.start()
            _fit(array, beta)
            peak = array.nbytes + tracemalloc.get_traced_memory()[1]
            tracemalloc.stop()
            row = {
                "shape": " × ".join(map(str, shape)),
                "covariance_seconds": covariance_seconds,
                "seconds": seconds,
                "iterations": fit.n_iter,
                "converged": fit.converged,
                "peak_array_mb": peak / 1e6,
                "recovered": _recovered(fit.precisions, truths),
                **_teralasso(covariances, beta, fit.objective / array.size + 1e-6),
            }
            if peers.has_gmgm():  # Its time includes its covariances.
                row["gmgm_seconds"], estimates = timed(partial(_gmgm, array))
                row["gmgm_recovered"] = _recovered(estimates, truths)
        yield row


def _neighbour_penalties(S: np.ndarray, degree: int) -> np.ndarray:
    """For each node, the correlation of its neighbour of this rank."""
    return np.sort(np.abs(S), axis=1)[:, -min(degree + 1, len(S))]


def pseudobulk(options: Namespace) -> Iterator[Row]:
    """STRING pairs among the 1,000 strongest gene edges of heart samples × cell types × genes."""
    if not (path := data_file("samples/heart_pseudobulk.h5ad")):
        return
    data = select(read_h5ad(path), SelectSettings(n_genes=500))
    table = data.to_df().set_index([data.obs["sample"], data.obs["label"]]).sort_index()
    logged = table.to_numpy(float).reshape(*table.index.levshape, -1)
    for centred, array in ((False, logged), (True, logged - logged.mean(axis=0))):
        covariances = sb.axis_covariances(array)
        beta = [_neighbour_penalties(S, k) for S, k in zip(covariances, (4, 2, 20), strict=True)]
        row = {"centred_in_each_type": centred}
        for name, used in (("three axes", slice(None)), ("one-way", slice(2, None))):
            seconds, fit = timed(partial(sb.solve_axes, covariances[used], beta[used]))
            theta = fit.precisions[-1]
            yield row | {
                "fit": name,
                "seconds": seconds,
                "converged": fit.converged,
                "edges": int((np.triu(theta, 1) < 0).sum()),
                **yardsticks.hits(
                    -theta / np.sqrt(np.outer(*[theta.diagonal()] * 2)), data.var_names, "heart"
                ),
            }
        yield row | {"fit": "correlation", **yardsticks.hits(covariances[-1], data.var_names, "heart")}


BENCHMARKS = (axes, pseudobulk)
