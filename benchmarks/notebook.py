"""`tl.biglasso` in a process that has run it before, as in a notebook."""

import logging
import time
import warnings
from argparse import Namespace
from collections.abc import Iterator
from functools import partial
from itertools import combinations, pairwise

import numpy as np
from anndata import AnnData
from scipy.stats import gmean

import scbiglasso as sb
from scbiglasso._result.scores import agreement
from scbiglasso._result.stored import Stored, numbered_clusters

from . import scanpy_script
from .measure import Row, droplet_datasets, summary_of, timed
from .yardsticks import string_pairs, strongest_pairs

_WHOLE = ("baron", "pbmc3k", "tusi", "kang")
_FEW_CELLS = 480
_REPEAT_SECONDS = 5  # Quick runs are repeated for this long, and the best counts.
# The progress message that opens each step after the first.
_STEPS = {
    "Computing the covariances": "Covariances and components",
    "Setting the penalties": "Penalties and the pilot fit",
    "Fitting": "Cell network",
    "Joining the blocks": "Gene network",
    "Clustering": "Clusters, modules, layouts and the result",
}


def _ours(adata: AnnData, **settings: object) -> AnnData:
    sb.tl.biglasso(adata := adata.copy(), **settings)
    return adata


def _scanpy(adata: AnnData) -> None:
    import scanpy as sc

    with warnings.catch_warnings(action="ignore"):
        sc.tl.umap(scanpy_script.cluster(adata.copy()))


def _few_cells(adata: AnnData, count: int) -> AnnData:
    return adata[np.sort(np.random.default_rng(0).choice(adata.n_obs, count, replace=False))].copy()


def notebook(options: Namespace) -> Iterator[Row]:
    """Seconds of `tl.biglasso` and of scanpy's recipe with a UMAP, both already loaded and compiled."""

    def row(name: str, adata: AnnData) -> Row:
        ours, theirs = (timed(partial(tool, adata), _REPEAT_SECONDS)[0] for tool in (_ours, _scanpy))
        return {
            "dataset": name,
            "cells": adata.n_obs,
            "seconds": ours,
            "scanpy": theirs,
            "ratio": ours / theirs,
        }

    ratios = []
    for name, adata in droplet_datasets(_WHOLE):
        if not ratios:
            _ours(adata)
        if not ratios or name == "kang":  # On large data, scanpy compiles another search for neighbours.
            _scanpy(adata)
        if name == "baron":
            yield row(f"{_FEW_CELLS} of baron", _few_cells(adata, _FEW_CELLS))
        yield (whole := row(name, adata))
        ratios.append(whole["ratio"])
    if ratios:
        yield {"dataset": "Geometric mean of the whole datasets", "ratio": gmean(ratios)}


class _Clock(logging.Handler):
    """The time at which each step of a run began."""

    def __init__(self) -> None:
        super().__init__()
        self.starts = {"Choosing cells and genes": time.perf_counter()}

    def emit(self, record: logging.LogRecord) -> None:
        if step := _STEPS.get(record.getMessage()):
            self.starts.setdefault(step, time.perf_counter())


def steps(options: Namespace) -> Iterator[Row]:
    """Where the time of a default run on `pbmc3k` goes."""
    for _, adata in droplet_datasets(["pbmc3k"]):
        _ours(_few_cells(adata, 600))
        logger = logging.getLogger("scbiglasso")
        before = logger.level
        logger.setLevel(logging.INFO)
        logger.addHandler(clock := _Clock())
        try:
            sb.tl.biglasso(adata)
        finally:
            logger.removeHandler(clock)
            logger.setLevel(before)
        times = [*clock.starts.values(), time.perf_counter()]
        for step, (start, end) in zip(clock.starts, pairwise(times), strict=True):
            yield {"step": step, "seconds": end - start, "share": (end - start) / (times[-1] - times[0])}


def seeds(options: Namespace) -> Iterator[Row]:
    """The ARI between the cell clusters of three values of `random_state`."""
    for name, adata in droplet_datasets(["kang"]):
        results = (Stored(_ours(adata, random_state=seed))["cells"] for seed in range(3))
        found = [numbered_clusters(cells.clusters[cells.analysed]) + 1 for cells in results]
        for first, second in combinations(range(3), 2):
            ari = agreement(found[first], found[second])[0]
            yield {"dataset": name, "seeds": f"{first} and {second}", "ari": ari}


def every_gene(options: Namespace) -> Iterator[Row]:
    """`genes: all` beside the default: time, peak of the arrays, and STRING pairs among 5,000 edges."""
    import tracemalloc

    for name, adata in droplet_datasets(["pbmc3k"]):
        _ours(_few_cells(adata, 600))
        for genes in ("variable", "all"):
            seconds, result = timed(partial(_ours, adata, genes=genes))
            tracemalloc.start()  # In a run of its own, since tracing slows it.
            _ours(adata, genes=genes)
            peak = tracemalloc.get_traced_memory()[1]
            tracemalloc.stop()
            own = Stored(result)["genes"]
            weights = own.adjacency[own.analysed][:, own.analysed].toarray()
            pairs = strongest_pairs(weights, result.var_names[own.analysed], 5000)
            yield {
                "dataset": name,
                "genes": genes,
                "fitted": summary_of(result)["n_genes"],
                "edges": summary_of(result)["genes"]["edges"],
                "string": len(pairs & string_pairs("human")),
                "seconds": seconds,
                "arrays_gb": peak / 1e9,
            }


BENCHMARKS = (notebook, steps, seeds, every_gene)
