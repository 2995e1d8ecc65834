"""What is reported where there is nothing, little, or something false among the real."""

from argparse import Namespace
from collections.abc import Iterator

import numpy as np
import pandas as pd
from anndata import AnnData
from scipy import sparse

import scbiglasso as sb
from scbiglasso._result.scores import agreement
from scbiglasso._result.stored import Stored, numbered_clusters

from . import peers
from .droplet import analysed
from .measure import Row, droplet_datasets, summary_of

_SHAPES = ("pbmc3k", "baron", "paul")


class Margins:
    """A real dataset's depths, and its genes' means and dispersions, with nothing to tie them together."""

    def __init__(self, adata: AnnData) -> None:
        counts = sparse.csr_array(adata.X, dtype=np.float64)
        self.depths = counts.sum(axis=1) / counts.sum(axis=1).mean()
        self.means, self.var = counts.mean(axis=0), adata.var[[]]
        squares = self.means**2 * (self.depths**2).sum()
        spread = (counts**2).sum(axis=0) - 2 * self.means * (self.depths @ counts) + squares
        self.dispersions = np.maximum((spread - counts.sum(axis=0)) / np.maximum(squares, 1e-12), 1e-4)

    def counts(self, rng: np.random.Generator, depths: np.ndarray, means: np.ndarray) -> sparse.csr_matrix:
        parts = (
            rng.poisson(rng.gamma(1 / self.dispersions, part[:, None] * means * self.dispersions))
            for part in np.array_split(depths, len(depths) // 500 + 1)
        )
        return sparse.vstack([sparse.csr_matrix(part, dtype=np.float32) for part in parts], format="csr")

    def draw(self, n: int, seed: int, changed: int = 0, genes: int = 0, fold: float = 1) -> AnnData:
        """The first `changed` cells express some of the commoner genes `fold` times as much."""
        rng, raised = np.random.default_rng(seed), self.means.copy()
        markers = rng.choice(
            np.flatnonzero((self.means > 0.2) & (self.dispersions < 1)), genes, replace=False
        )
        raised[markers] *= fold
        depths = rng.choice(self.depths, n)
        parts = self.counts(rng, depths[:changed], raised), self.counts(rng, depths[changed:], self.means)
        obs = pd.DataFrame(index=[f"cell{index}" for index in range(n)])
        return AnnData(sparse.vstack(parts, format="csr"), obs, self.var.assign(marker=raised != self.means))


def _logged(adata: AnnData) -> AnnData:
    values = sparse.csr_matrix(sparse.diags_array(1e4 / adata.X.sum(axis=1).A1) @ adata.X)
    return AnnData(values.log1p(), adata.obs[[]], adata.var[[]])


def noise(options: Namespace) -> Iterator[Row]:
    """Independent counts shaped like real datasets, as counts and as logged values."""
    for name, adata in droplet_datasets(_SHAPES):
        margins = Margins(adata)
        for n in (200, 1200, 10_000):
            counts = margins.draw(n, n)
            row: Row = {"shape": name, "cells": n}
            for kind, data in (("counts", counts), ("logged", _logged(counts))):
                summary = summary_of(sb.tl.biglasso(data, copy=True))
                row[f"{kind}_clusters"] = summary["cells"]["clusters"]
                row[f"{kind}_gene_edges"] = summary["genes"]["edges"]
            yield row


def decoys(options: Namespace) -> Iterator[Row]:
    """The share of gene edges that touch one of 200 independent genes, listed among 800 real ones."""
    for name, adata in droplet_datasets(("pbmc3k", "baron", "zheng")):
        rng, margins = np.random.default_rng(0), Margins(adata)
        chosen = rng.permutation(np.flatnonzero(Stored(analysed(name))["genes"].analysed))
        fakes = margins.counts(rng, margins.depths, margins.means)[:, chosen[800:]]
        names = [f"decoy{index}" for index in range(fakes.shape[1])]
        data = AnnData(
            sparse.hstack([adata.X, fakes], format="csr"),
            adata.obs[[]],
            pd.DataFrame(index=[*adata.var_names, *names]),
        )
        sb.tl.biglasso(data, genes=[*adata.var_names[chosen[:800]], *names])
        edges = sparse.triu(Stored(data)["genes"].adjacency)
        yield {
            "dataset": name,
            "edges": edges.nnz,
            "decoy_share": np.mean(np.maximum(edges.row, edges.col) >= adata.n_vars),
            "expected_false_share": summary_of(data)["genes"]["expected_false_edges"] / edges.nnz,
        }


def _recovered(clusters: np.ndarray, members: np.ndarray) -> float:
    """The F1 of the cluster that matches the members best."""
    sizes = np.bincount(clusters + 1)
    return float((2 * np.bincount(clusters + 1, members) / (sizes + members.sum()))[1:].max())


def power(options: Namespace) -> Iterator[Row]:
    """A population that differs in 20 genes, against the fold change, beside scanpy."""
    for _, adata in droplet_datasets(["pbmc3k"]):
        margins = Margins(adata)
        for design, n, changed, folds in (
            ("two halves", 1200, 600, (1, 1.5, 2, 3, 4)),
            ("1% of 5,000", 5000, 50, (2, 4, 8)),
        ):
            for fold in folds:
                data, members = margins.draw(n, 0, changed, 20, fold), np.arange(n) < changed
                result = Stored(sb.tl.biglasso(data, copy=True))
                ours, edges = (
                    numbered_clusters(result["cells"].clusters),
                    sparse.triu(result["genes"].adjacency),
                )
                marker, row = data.var["marker"].to_numpy(), {"design": design, "fold": fold}
                for tool, clusters in (("ours", ours), ("scanpy", peers.scanpy_clusters(data)[0])):
                    row |= {
                        f"{tool}_clusters": clusters.max() + 1,
                        f"{tool}_ari": agreement(clusters, members.astype(int))[0],
                        f"{tool}_f1": _recovered(clusters, members),
                    }
                false = int((~(marker[edges.row] & marker[edges.col])).sum())
                yield row | {"true_gene_edges": edges.nnz - false, "false_gene_edges": false}


BENCHMARKS = (noise, decoys, power)
