"""The mESC networks: as published, from the paper's solver and from ours, in several cell orders."""

import random
from collections.abc import Mapping
from typing import NamedTuple

import igraph
import numpy as np
import pandas as pd

from .._base.files import StrPath
from .._base.progress import track
from .._clusters.choice import SEEDS, cluster
from .._clusters.partitions import ISOLATED
from .._covariances.api import covariances, estimate
from .._reading.files.text import read_text
from .._reading.public.datasets import dataset
from .._result.scores import agreement, top_two_share
from .._settings import ClusterSettings, EdgeSettings
from .._solvers.paper import solve_paper
from .baselines import Matrices
from .choice import default_grid, dense_pair
from .config import MITOSIS, PUBLISHED
from .design import MATRICES, Design, Experiment

_BETA = (0.014, 0.001)


class Networks(NamedTuple):
    precisions: Matrices
    partitions: Matrices  # of cells and of genes, with a row for each seed; figures show the first


def mesc(plan: Design, files: Mapping[str, StrPath]) -> Experiment:
    adata = dataset("mesc", files)
    adata = adata[:, adata.var_names.isin(read_text(files[MITOSIS]).split())]
    Y, phases, n = np.asarray(adata.X), adata.obs["phase"].cat, adata.n_obs
    orders = {"as filed": np.arange(n), "reversed": np.arange(n)[::-1]}
    if not plan.reduced:
        orders |= {f"shuffled {seed}": np.random.default_rng(seed).permutation(n) for seed in plan.seeds}

    psi, theta = (np.loadtxt(files[path], delimiter=",") for path in PUBLISHED)
    found = {
        ("published", "as filed"): Networks((psi, theta), (label_propagation(psi), label_propagation(theta)))
    }
    for name, order in track(list(orders.items()), "Orders of the cells"):
        back = order.argsort()
        for source, fit in (("paper", _paper_networks), ("admm", _admm_networks)):
            (psi, theta), (cells, genes) = fit(Y[order])
            found[source, name] = Networks((psi[np.ix_(back, back)], theta), (cells[:, back], genes))

    rows, matrices = (
        [],
        {"phase": np.array(adata.obs["phase"], str), "symbol": np.array(adata.var["symbol"], str)},
    )
    for (source, name), networks in found.items():
        row = {
            "source": source,
            "order": name,
            **_network_statistics(networks, phases.codes.to_numpy(), matrices["phase"] == "G2M"),
        }
        row["jaccard_as_filed"] = _jaccard(networks.precisions[0], found[source, "as filed"].precisions[0])
        for k, axis in enumerate(MATRICES):
            row[f"jaccard_published_{axis}"] = _jaccard(
                networks.precisions[k], found["published", "as filed"].precisions[k]
            )
            if name == "as filed":
                matrices[f"{source}_{axis}"] = networks.precisions[k]
                matrices[f"{source}_{axis}_clusters"] = networks.partitions[k][0]
        rows.append(row)
    return Experiment(pd.DataFrame(rows), matrices)


def _paper_networks(Y: np.ndarray) -> Networks:
    T, S, _ = estimate(Y, "spearman", repair="clip")
    fit = solve_paper(T, S, _BETA)
    return Networks((fit.psi, fit.theta), (label_propagation(fit.psi), label_propagation(fit.theta)))


def _admm_networks(Y: np.ndarray) -> Networks:
    """Without the pipeline's sorting of the cells, which would hide any dependence on their order."""
    grid = default_grid(*covariances(Y))
    choice = cluster(grid, EdgeSettings(), ClusterSettings())
    at = choice.point
    cells, genes = (
        np.array(sorted(axis.runs, key=lambda run: (run != axis.labels[at]).any()))
        for axis in choice.clusters.values()
    )
    return Networks(dense_pair(grid.points[at]), (cells, genes))


def label_propagation(precision: np.ndarray) -> np.ndarray:
    """igraph's label propagation on the negative entries, as the authors used, with a row for each seed."""
    graph = igraph.Graph(len(precision), np.argwhere(np.triu(precision < 0, 1)))
    connected = np.flatnonzero(graph.degree())
    runs = np.full((SEEDS, len(precision)), ISOLATED)
    try:
        for seed, run in enumerate(runs):
            igraph.set_random_number_generator(random.Random(seed))
            labels = np.array(graph.community_label_propagation().membership)[connected]
            run[connected] = np.argsort(-np.bincount(labels), kind="stable").argsort()[labels]
    finally:
        igraph.set_random_number_generator(random)
    return runs


def _network_statistics(networks: Networks, phase: np.ndarray, in_g2m: np.ndarray) -> dict[str, float]:
    (psi, theta), (cells, genes) = networks
    first, second = np.nonzero(np.triu(psi < 0, 1))
    shares = [top_two_share(run, np.flatnonzero(in_g2m)) for run in cells]
    return {
        "cell_edges": len(first),
        "between_phases": int(np.sum(phase[first] != phase[second])),
        "isolated_cells": len(psi) - len({*first, *second}),
        "g2m_min": min(shares),
        "g2m_median": float(np.median(shares)),
        "g2m_max": max(shares),
        "ari_shown": agreement(cells[0], phase)[0],
        "ari_median": float(np.median([agreement(run, phase)[0] for run in cells])),
        "gene_edges": int(np.triu(theta < 0, 1).sum()),
        "largest_gene_module": float(np.median(np.mean(genes == 0, axis=1))),
        "smallest_eigenvalue": np.linalg.eigvalsh(psi)[0] + np.linalg.eigvalsh(theta)[0],
    }


def _jaccard(one: np.ndarray, other: np.ndarray) -> float:
    return int(np.sum((one < 0) & (other < 0))) / max(int(np.sum((one < 0) | (other < 0))), 1)
