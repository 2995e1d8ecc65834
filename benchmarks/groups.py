"""Comparing conditions: on Kang et al.'s data, and where the truth is planted."""

from argparse import Namespace
from collections.abc import Iterable, Iterator
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from anndata import AnnData
from scipy import sparse

import scbiglasso as sb
from scbiglasso._comparison.design import GroupDesign
from scbiglasso._comparison.recovered_counts import Measured, RecoveredCounts
from scbiglasso._comparison.samples import SampleChanges, sample_changes
from scbiglasso._modules.activity import module_scores
from scbiglasso._settings import ComparisonSettings

from .measure import Row, droplet_datasets

_GENES, _MODULE, _MODULES, _CHANGED = 200, 5, 30, 4  # Half of the modules are barely strong enough for edges.
_SEEDS = 10
_BY_DONOR: dict[str, Any] = {"group_by": "condition", "replicate": "donor"}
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
PROGRAMMES: dict[str, dict[str, Any]] = {
    "a module is halved": {"level": 0.5},
    "a module varies 1.35 times as much": {"spread": 1.35},
    "six genes leave a module": {"leaving": 6},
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


def programme(
    seed: int, *, level: float = 1, spread: float = 1, leaving: int = 0, cells: int = 300, donors: int = 8
) -> AnnData:
    """Three modules of 40 genes among 300. The first holds 40% of the counts, and differs in group b.

    There its `level` and its `spread` between cells are multiplied, and `leaving` genes no longer follow it.
    """
    rng = np.random.default_rng(seed)
    module = np.minimum(np.arange(300) // 40, 3)
    means, first = rng.lognormal(0, 0.8, 300), module == 0
    means[first] *= 0.4 / 0.6 * means[~first].sum() / means[first].sum()
    loadings, own = rng.uniform(0.35, 0.65, 300) * (module < 3), rng.normal(0, 0.2, (donors, 300))
    parts, rows = [], []
    for group, donor in np.ndindex(2, donors):
        scale = loadings * np.where(first, spread**group, 1) * (np.arange(300) >= leaving * group)
        logs = scale * rng.normal(size=(cells, 4))[:, module] - scale**2 / 2 + own[donor]
        logs += rng.normal(0, 0.2, (cells, 300)) + rng.normal(0, 0.3, (cells, 1))
        parts.append(rng.poisson(means * np.where(first, level**group, 1) * np.exp(logs)))
        rows += [("ab"[group], f"d{donor}")] * cells
    obs = pd.DataFrame(rows, [f"c{i}" for i in range(len(rows))], ["condition", "donor"])
    return AnnData(
        np.vstack(parts) * 1.0, obs, pd.DataFrame({"module": module}, [f"g{j}" for j in range(300)])
    )


def study(seed: int, sizes: tuple[int, int], *, paired: bool, planted: bool) -> SampleChanges:
    """The tests of 6 modules in 4 known clusters, where donors and samples vary in level, spread and shares.

    If `planted`, in the second group module 0 is doubled in cluster 0, module 1 varies 1.5 times as much,
    and cluster 2 grows at the cost of cluster 3.
    """
    rng = np.random.default_rng(seed)
    modules = np.r_[np.arange(48) // 8, np.full(40, -1)]
    means = np.where(modules >= 0, rng.lognormal(0.5, 0.5, 88), 40)
    donors = rng.normal(size=(sum(sizes), 3, 6))
    parts, clusters, rows = [], [], []
    for group, donor in ((g, d + g * sizes[0] * (not paired)) for g in (0, 1) for d in range(sizes[g])):
        level, spread, share = donors[donor] * [[0.2], [0.1], [0.2]] + rng.normal(size=(3, 6)) * 0.07
        changed, n = group * planted, rng.integers(150, 400)
        shares = np.exp(share[:4]) * [1, 1, 1 + 0.5 * changed, 1 - 0.5 * changed]
        own = rng.choice(4, n, p=shares / shares.sum())
        scale = 0.4 * np.exp(spread) * np.where(np.arange(6) == 1, 1.5**changed, 1)
        logs = level + rng.normal(0, 0.07, (4, 6))[own] + scale * rng.normal(size=(n, 6))
        logs[own == 0, 0] += np.log(2) * changed
        logs = np.column_stack([logs, np.zeros(n)])[:, modules] + rng.normal(0, 0.3, (n, 1))
        parts.append(rng.poisson(means * np.exp(logs)))
        clusters.append(own)
        rows += [("ab"[group], f"d{donor}")] * n
    counts, obs = np.vstack(parts) * 1.0, pd.DataFrame(rows, columns=["condition", "donor"])
    totals, edges = counts.sum(axis=1), np.array([np.arange(48), np.arange(48) ^ 1])
    values = np.log1p(counts / totals[:, None] * np.median(totals))
    data = RecoveredCounts.of(Measured(values, counts, totals, True, np.ones(88, bool)), edges)
    design = GroupDesign.of(obs, ComparisonSettings(**_BY_DONOR))
    assert design
    return sample_changes(design, np.concatenate(clusters), modules, module_scores(values, modules), data)


def study_errors(found: SampleChanges, planted: bool) -> Row:
    """The share of each table's findings that are false, and of the planted changes that are found."""
    modules, clusters = found.modules.q[0] <= 0.05, found.clusters.q[0] <= 0.05
    true, grown = np.zeros(modules.shape, bool), np.array([False, False, planted, planted])
    true[:2, 0, 0] = true[0, 0, 1] = true[:, 1, 1] = (
        planted  # One cluster's rise is also spread in all cells.
    )
    row = {
        "module_fdr": (modules & ~true).sum() / max(modules.sum(), 1),
        "cluster_fdr": (clusters & ~grown).sum() / max(clusters.sum(), 1),
    }
    power = {"level": modules[1, 0, 0], "spread": modules[0, 1, 1], "share": clusters[2:].mean()}
    return row | {f"{name}_found": float(each) if planted else np.nan for name, each in power.items()}


def _changes(adata: AnnData, **settings: Any) -> pd.DataFrame:
    sb.tl.biglasso(adata, **_BY_DONOR, **settings)
    return adata.uns["biglasso"]["changed_edges"]


def _real(name: str, adata: AnnData) -> Row:
    record = adata.uns["biglasso"]
    edges = record["changed_edges"]
    found = {name: (record[name]["q"] <= 0.05).sum() for name in ("module_changes", "cluster_changes")}
    return {"design": name, **found, "edges": len(edges), "changed_edges": (edges["q"] <= 0.05).sum()}


def on_kang(kang: AnnData) -> Iterator[Row]:
    rng, cells = np.random.default_rng(0), kang[kang.obs["label"] == "CD14 Mono"]
    monocytes = AnnData(cells.X.copy(), cells.obs[["condition", "donor"]].copy(), cells.var[[]].copy())
    controls = monocytes[monocytes.obs["condition"] == "CTRL"].copy()

    _changes(kang, batch="condition", reference="CTRL")
    module, table = int(kang.var["biglasso"]["IFIT1"]), kang.uns["biglasso"]["module_changes"]
    rises = table[(table["module"] == module) & (table["measure"] == "level") & (table["change"] > 0)]
    yield _real("kang", kang) | {"rows_where_IFIT1_rises": (rises["q"] <= 0.05).sum()}
    kang.obs["drawn"] = rng.choice(["a", "b"], kang.n_obs)
    sb.tl.compare(kang, "drawn", replicate="donor")
    yield _real("kang, conditions at random", kang)

    _changes(monocytes)
    yield _real("kang monocytes", monocytes)

    # Real correlations, with a difference in means and depth alone.
    counts, second = sparse.coo_array(controls.X), rng.random(controls.n_obs) < 0.5
    chances = rng.choice([0.25, 1], (2, controls.n_vars)) * [[1], [0.5]]
    counts.data = rng.binomial(counts.data.astype(int), chances[second[counts.row] * 1, counts.col]) * 1.0
    controls.X, controls.obs["condition"] = sparse.csr_matrix(counts), np.where(second, "b", "a")
    _changes(controls)
    yield _real("kang control monocytes, halves thinned unequally", controls)


def on_simulations(seeds: int = _SEEDS, designs: Iterable[str] = DESIGNS) -> Iterator[Row]:
    for name in designs:
        runs, design = [], DESIGNS[name]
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
    """What changes with interferon on kang, and what seems to when nothing does."""
    for _, kang in droplet_datasets(["kang"]):
        yield from on_kang(kang)


def module_tests(options: Namespace, seeds: int = 50) -> Iterator[Row]:
    """False discoveries and power of the tests of modules and cluster shares, in simulated studies."""
    designs = [((n, n), paired) for n in (3, 5, 10) for paired in (True, False)] + [((3, 10), False)]
    for (sizes, paired), planted in product(designs, (False, True)):
        runs = [study_errors(study(k, sizes, paired=paired, planted=planted), planted) for k in range(seeds)]
        design = {"replicates": "{} and {}".format(*sizes), "paired": paired, "planted": planted}
        yield design | dict(pd.DataFrame(runs).mean())


def edge_tests(options: Namespace) -> Iterator[Row]:
    """False discoveries and power of the test of edges, in simulations."""
    for name, design in PROGRAMMES.items():
        tables = [_changes(programme(seed, **design), **_QUICK) for seed in range(3)]
        changed = [(table["q"] <= 0.05).sum() for table in tables]
        edges = np.mean([len(table) for table in tables])
        yield {"design": name, "edges": edges, "changed": np.mean(changed), "most_changed": max(changed)}
    yield from on_simulations()


BENCHMARKS = (groups, module_tests, edge_tests)
