"""How close each label-free choice of β comes to the best F1, through the pipeline's own functions."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from .. import simulate
from .._base.axes import AXES
from .._base.progress import track
from .._clusters.choice import cluster
from .._covariances.api import covariances
from .._covariances.forms import DenseCovariance
from .._fit.fitting import fit_grid
from .._fit.records import Grid, Point, Problem, ProblemInfo
from .._fit.sizing import Shape
from .._settings import ClusterSettings, EdgeSettings, GridSettings
from .baselines import Matrices
from .design import REPLICATES, Design, Experiment, centred_samples, recovery_rows, true_pair
from .recovery import path

RULES = ("modularity", "bic", "ebic")
DENSITIES = (0.03, 0.1)
_Z_SCORES = np.geomspace(7, 0.8, 12)  # The wide path, in standard errors of a correlation.


def default_grid(T: np.ndarray, S: np.ndarray, replicates: int = 1) -> Grid:
    """The pipeline's grid of fits, with cells and genes in the order given."""
    info = ProblemInfo(
        Shape(len(T), len(S)), {"cells": np.arange(len(T)), "genes": np.arange(len(S))}, [], replicates
    )
    return fit_grid(Problem(DenseCovariance(T), S, "admm", info), GridSettings())


def dense_pair(point: Point) -> Matrices:
    cells, genes = (point.precisions[axis].whole().toarray() for axis in AXES)
    return cells, genes


def choice(plan: Design) -> Experiment:
    """Table 1's design, and single samples of counts that are long in cells or in genes."""
    designs = [
        (REPLICATES, plan.table_size, plan.table_size),
        (1, *plan.shape(300, 60)),
        (1, *plan.shape(60, 300)),
    ]
    rows = []
    seeds = plan.seeds[:1] if plan.reduced else plan.seeds
    cases = [(design, density, seed) for design in designs for density in DENSITIES for seed in seeds]
    for (m, n, p), density, seed in track(cases, "Datasets"):
        rng = np.random.default_rng(seed)
        truth = true_pair(n, p, rng, density)
        Y = (
            centred_samples(truth, rng)
            if m > 1
            else simulate.counts(simulate.gaussian(*truth, random_state=rng))
        )
        case = {"m": m, "n": n, "p": p, "density": density, "seed": seed}
        rows += [{**case, **row} for row in _choices(truth, *covariances(Y), m)]
    return Experiment(pd.DataFrame(rows))


def _choices(
    truth: tuple[np.ndarray, np.ndarray], T: np.ndarray, S: np.ndarray, m: int
) -> Iterator[dict[str, Any]]:
    """The scores of each rule, of the best point of the default grid, and of the best on a wide path."""
    n, p = len(T), len(S)
    grid = default_grid(T, S, m)
    scores = [recovery_rows(truth, dense_pair(point)) for point in grid.points]
    for rule in RULES:
        # A criterion does not look at the clusters, so one seed of them is enough.
        chosen = cluster(
            grid, EdgeSettings(), ClusterSettings(n_seeds=None if rule == "modularity" else 1), rule
        )
        yield from ({"rule": rule, **row} for row in scores[chosen.point])

    wide = path("admm", T, S, [(z / np.sqrt(m * p), z / np.sqrt(m * n)) for z in _Z_SCORES])
    for rule, pairs in (
        ("best on grid", scores),
        ("best", scores + [recovery_rows(truth, fit) for fit in wide]),
    ):
        for along in zip(*pairs, strict=True):
            yield {"rule": rule, **max(along, key=lambda row: row["f1"])}
