"""The exact solver: time to the optimum, paths, threads, memory and growth. Also Kendall's tau."""

import tracemalloc
from argparse import Namespace
from collections.abc import Iterator
from functools import partial

import numpy as np
from scipy.stats import kendalltau
from threadpoolctl import threadpool_limits

import scbiglasso as sb
from scbiglasso._covariances.tau import tau_b
from scbiglasso._reading.public.datasets import dataset

from . import peers
from .measure import Row, SolverCase, problem_of, simulated_problem, stored_problems, timed, unit, warm_up
from .populations import simulate

SIZES = ((500, 125), (1000, 250), (2000, 500), (4000, 1000))


def _solve(problem: SolverCase) -> sb.Fit:
    return sb.solve(problem.T, problem.S, problem.beta)


def _patience(problem: SolverCase) -> float:
    """Seconds in which to repeat a fit: long enough for a few runs of all but the largest."""
    return max(3, len(problem.T) / 100)


@threadpool_limits.wrap(1)
def _on_one_thread(problem: SolverCase) -> Row:
    seconds, fit = timed(partial(_solve, problem), _patience(problem))
    row = {"problem": problem.name, "cells": len(problem.T), "genes": len(problem.S), "seconds": seconds}
    return (
        row
        | {"units": seconds / unit(problem), "iterations": fit.n_iter, "converged": fit.converged}
        | (
            {}
            if problem.optimum is None
            else {"gap": (fit.objective - problem.optimum) / len(problem.T) / len(problem.S)}
        )
    )


def speed(options: Namespace) -> Iterator[Row]:
    """The default solve on one thread, beside EiGLasso at the same accuracy."""
    warm_up()
    for problem in stored_problems():
        row = _on_one_thread(problem)
        if options.eiglasso:
            seconds, reached = peers.eiglasso(options.eiglasso, problem, options.cap * row["seconds"])
            row |= {
                "eiglasso_seconds": seconds,
                "speedup": seconds / row["seconds"],
                "lower_bound": not reached,
            }
        yield row
    yield _on_one_thread(problem_of("pbmc68k, all genes", dataset("pbmc68k", {})))


def path(options: Namespace) -> Iterator[Row]:
    """Ten points from 2β down to β, warm-started, against ten cold fits."""
    warm_up()
    for problem in stored_problems() or [simulated_problem(1000, 250)]:
        T, S = problem.T, problem.S
        betas = [np.multiply(problem.beta, factor) for factor in np.geomspace(2, 1, 10)]
        with threadpool_limits(1):
            cold = sum(timed(partial(sb.solve, T, S, beta), 0.5)[0] for beta in betas)
            warm = timed(partial(sb.solve_path, T, S, betas), 5)[0]
        yield {"problem": problem.name, "cold_seconds": cold, "path_seconds": warm, "ratio": warm / cold}


def growth(options: Namespace) -> Iterator[Row]:
    """Simulated counts of rising size, on one and two threads. GmGM solves another, unpenalised problem."""
    warm_up()
    if peers.has_gmgm():
        peers.gmgm_graph(np.log1p(simulate(200, 50).X.toarray()))
    for n, p in SIZES:
        problem = simulated_problem(n, p)
        row = _on_one_thread(problem)
        with threadpool_limits(2):
            row["two_thread_speedup"] = (
                row["seconds"] / timed(partial(_solve, problem), _patience(problem))[0]
            )
            # NumPy reports its arrays to tracemalloc, LAPACK's workspace among them.
            tracemalloc.start()
            _solve(problem)
            row["memory_copies"] = 1 + tracemalloc.get_traced_memory()[1] / (
                problem.T.nbytes + problem.S.nbytes
            )
            tracemalloc.stop()
        if peers.has_gmgm():
            with threadpool_limits(1):
                values = np.log1p(simulate(n, p).X.toarray())
                row["gmgm_unpenalised_seconds"] = timed(partial(peers.gmgm_graph, values))[0]
        yield row


def kendall(options: Namespace) -> Iterator[Row]:
    """Tau-b for both axes of tied counts, against SciPy on a sample of the pairs."""
    counts = simulate(1000, 500).X.toarray().astype(np.float64)
    tau_b(counts[:20, :20])
    rng = np.random.default_rng(0)
    ours = theirs = error = 0.0
    with threadpool_limits(1):
        for rows in (counts, np.ascontiguousarray(counts.T)):
            seconds, tau = timed(partial(tau_b, rows), 2)
            pairs = [rng.choice(len(rows), 2, replace=False) for _ in range(2000)]
            times, results = zip(
                *(timed(partial(kendalltau, rows[i], rows[j])) for i, j in pairs), strict=True
            )
            ours += seconds
            theirs += np.mean(times) * len(rows) * (len(rows) - 1) / 2
            error = max(
                error, *(abs(r.statistic - tau[i, j]) for r, (i, j) in zip(results, pairs, strict=True))
            )
    yield {
        "seconds": ours,
        "scipy_seconds_extrapolated": theirs,
        "speedup": theirs / ours,
        "largest_difference": error,
    }


BENCHMARKS = (speed, path, growth, kendall)
