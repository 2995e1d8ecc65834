"""Whether modelling the cells helps to find the gene network, from a single sample."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from .. import simulate
from .._covariances.api import covariances
from .design import Design, Experiment
from .recovery import path, path_area

_CELL_DEGREE = 15


def graphical_lasso(S: np.ndarray, betas: Sequence[float]) -> list[np.ndarray]:
    """The one-way fit is the two-way fit for cells that are uncorrelated, where Ψ is a multiple of I."""
    fits = path("admm", S.diagonal().mean() * np.eye(2), S, [(1.0, beta) for beta in betas])
    return [theta + psi[0, 0] * np.eye(len(S)) for psi, theta in fits]


def one_way(plan: Design) -> Experiment:
    """Both fits along the same β₂, for cells that range from independent to strongly clustered."""
    n, p = plan.shape(300, 40)
    rows = []
    for seed in plan.seeds:
        rng = np.random.default_rng(seed)
        theta = simulate.sparse_precision(p, random_state=rng)
        clusters = simulate.block_precision(n, 6, noise=0)
        designs = {
            "independent": np.eye(n),
            "sparse network": simulate.sparse_precision(n, random_state=rng),
            "clusters": clusters,
            "tight clusters": 4 * clusters,
        }
        for cells, psi in designs.items():
            T, S = covariances(simulate.gaussian(psi, theta, random_state=rng), "gaussian")
            beta1 = float(np.quantile(_pairs(T), 1 - _CELL_DEGREE / n))
            grid = plan.grid(_pairs(S).max() * np.geomspace(0.8, 0.05, 15))
            fits = {
                "one-way": graphical_lasso(S, grid),
                "two-way": [fit[1] for fit in path("admm", T, S, [(beta1, beta) for beta in grid])],
            }
            for model, estimates in fits.items():
                best = max((simulate.recovery(theta, fit) for fit in estimates), key=lambda row: row["f1"])
                rows.append({"cells": cells, "seed": seed, "model": model, **best,
                             "aupr": path_area(theta, estimates)})  # fmt: skip
    return Experiment(pd.DataFrame(rows))


def _pairs(covariance: np.ndarray) -> np.ndarray:
    return np.abs(covariance[np.triu_indices(len(covariance), 1)])
