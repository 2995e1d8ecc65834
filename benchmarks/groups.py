"""Naming modules and comparing groups: on Kang et al.'s data, and where the truth is planted."""

from argparse import Namespace
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from anndata import AnnData
from scipy import sparse

import scbiglasso as sb

from .measure import Row, droplet_datasets

_GENES, _MODULE, _MODULES, _CHANGED = 200, 5, 30, 4  # Half of the modules are barely strong enough for edges.
_SEEDS = 20
_QUICK: dict[str, Any] = {"genes": "all", "mode": "blockwise", "cell_degrees": [3], "n_seeds": 1}
DESIGNS: dict[str, dict[str, Any]] = {
    "donors only": {},
    "means differ": {"fold": 4},
    "depths differ": {"depth": 4},
    "means, depths and sizes differ": {"fold": 4, "depth": 3, "cells": (50, 200)},
    "the same, unpaired": {"fold": 4, "depth": 3, "cells": (50, 200), "paired": False},
    "means and depths differ, logged": {"fold": 4, "depth": 3, "values": "logged"},
    "means and depths differ, no counts": {"fold": 4, "depth": 3, "values": "blurred"},
    "planted": {"planted": True},
    "planted, means and depths differ": {"planted": True, "fold": 4, "depth": 3},
    "planted, unpaired": {"planted": True, "paired": False},
}


def simulated(
    seed: int,
    *,
    fold: float = 1,
    depth: float = 1,
    cells: tuple[int, int] = (120, 120),
    planted: bool = False,
    paired: bool = True,
    values: str = "counts",
) -> AnnData:
    """Poisson counts of log-normal rates in 2 × 8 samples, whose means, depths and correlations all vary."""
    rng = np.random.default_rng(seed)
    module = np.minimum(np.arange(_GENES) // _MODULE, _MODULES)
    strength = np.append(np.where(np.arange(_MODULES) < _MODULES // 2, 0.6, 0.2), 0)
    means, shifted = rng.normal(0, 0.8, _GENES), np.append(rng.integers(-1, 2, _MODULES), 0)[module]
    donors = [(rng.normal(0, 0.3, _GENES), rng.normal(0, 0.15, _MODULES + 1)) for _ in range(16)]
    parts, rows = [], []
    for group, sample in np.ndindex(2, 8):
        donor, n = sample + 8 * group * (not paired), cells[group]
        shared = np.minimum(strength * np.exp(donors[donor][1] + rng.normal(0, 0.1, _MODULES + 1)), 0.95)
        shared[: _CHANGED * group * planted] = 0
        latent = np.sqrt(shared[module]) * rng.normal(size=(n, _MODULES + 1))[:, module]
        latent += np.sqrt(1 - shared[module]) * rng.normal(size=(n, _GENES))
        logs = means + donors[donor][0] + rng.normal(0, 0.15, _GENES) + group * np.log(fold) * shifted
        depths = depth**group * rng.lognormal(rng.normal(-0.5, 0.2), 0.35, (n, 1))
        parts.append(rng.poisson(depths * np.exp(logs + 0.8 * latent)))
        rows += [("ab"[group], f"d{donor}")] * n
    matrix = np.vstack(parts).astype(float)
    if values != "counts":
        matrix *= rng.lognormal(0, 0.3 * (values == "blurred"), matrix.shape)
        matrix = np.log1p(1e3 * matrix / matrix.sum(axis=1, keepdims=True))
    obs = pd.DataFrame(rows, [f"c{i}" for i in range(len(rows))], ["condition", "donor"])
    return AnnData(matrix, obs, pd.DataFrame({"module": module}, [f"g{j}" for j in range(_GENES)]))


def _changes(adata: AnnData, **settings: Any) -> pd.DataFrame:
    sb.tl.biglasso(adata, group_by="condition", replicate="donor", **settings)
    return adata.uns["biglasso"]["changed_edges"]


def _real(name: str, table: pd.DataFrame) -> Row:
    return {"design": name, "edges": len(table), "changed": (table["q"] <= 0.05).sum(),
            "p_under_0.01": (table["p"] < 0.01).mean()}  # fmt: skip


def on_kang(kang: AnnData) -> Iterator[Row]:
    sb.tl.biglasso(kang, gene_sets="reactome")
    table = kang.uns["biglasso"]["enrichment"].query("q <= 0.05")
    table = table.assign(rank=table.groupby("module").cumcount() + 1)
    for row in table[table["gene_set"] == "Interferon alpha/beta signaling"].itertuples():
        scores = pd.Series(kang.obsm["biglasso_modules"][:, row.module], kang.obs_names)
        means = scores.groupby(kang.obs["condition"], observed=True).mean().add_prefix("score_")
        yield {"design": f"kang: {row.gene_set}", "rank_in_module": row.rank, "q": row.q} | dict(means)

    rng, cells = np.random.default_rng(0), kang[kang.obs["label"] == "CD14 Mono"]
    monocytes = AnnData(cells.X.copy(), cells.obs[["condition", "donor"]].copy(), cells.var[[]].copy())
    controls = monocytes[monocytes.obs["condition"] == "CTRL"].copy()
    yield _real("kang monocytes", _changes(monocytes))
    monocytes.obs["condition"] = rng.choice(["a", "b"], monocytes.n_obs)
    yield _real("kang monocytes, conditions at random", _changes(monocytes))

    # Real correlations, with a difference in means and depth alone.
    counts, second = sparse.coo_array(controls.X), rng.random(controls.n_obs) < 0.5
    chances = rng.choice([0.25, 1], (2, controls.n_vars)) * [[1], [0.5]]
    counts.data = rng.binomial(counts.data.astype(int), chances[second[counts.row] * 1, counts.col]) * 1.0
    controls.X, controls.obs["condition"] = sparse.csr_matrix(counts), np.where(second, "b", "a")
    yield _real("kang control monocytes, halves thinned unequally", _changes(controls))


def on_simulations(seeds: int = _SEEDS) -> Iterator[Row]:
    for name, design in DESIGNS.items():
        runs = []
        for seed in range(seeds):
            table = _changes(adata := simulated(seed, **design), **_QUICK)
            first, second = (adata.var["module"][table[end]].to_numpy() for end in ("source", "target"))
            true = (first == second) & (first < _CHANGED) & design.get("planted", False)
            found = (table["q"] <= 0.05).to_numpy()
            runs.append(
                {
                    "edges": len(table),
                    "changed": found.sum(),
                    "p_under_0.01": (table["p"][~true] < 0.01).mean(),
                    "fdr": (found & ~true).sum() / max(found.sum(), 1),
                    "power": (found & true).sum() / (_CHANGED * _MODULE * (_MODULE - 1) / 2)
                    if true.any()
                    else np.nan,
                }
            )
        yield {"design": name, **pd.DataFrame(runs).mean()}


def groups(options: Namespace) -> Iterator[Row]:
    """The interferon module and changed edges on kang; false discoveries and power in simulations."""
    for _, kang in droplet_datasets(["kang"]):
        yield from on_kang(kang)
    yield from on_simulations()


BENCHMARKS = (groups,)
