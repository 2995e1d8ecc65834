"""Both networks on real droplet counts, beside scanpy, Pearson's correlation, CS-CORE and GRNBoost2."""

import time
from argparse import Namespace
from collections.abc import Iterator
from functools import cache

import numpy as np
import pandas as pd
from anndata import AnnData
from scipy import sparse

import scbiglasso as sb
from scbiglasso._clusters.partitions import singletons
from scbiglasso._result.scores import agreement
from scbiglasso._result.stored import CLUSTER_LEVELS, Stored, numbered_clusters

from . import peers
from .cs_core import significant_correlations
from .measure import Row, droplet_datasets, summary_of
from .yardsticks import hits, purity


@cache
def analysed(name: str) -> AnnData:
    """A dataset with the result of the defaults."""
    ((_, adata),) = droplet_datasets([name])
    sb.tl.biglasso(adata)
    return adata


def label_codes(adata: AnnData) -> np.ndarray:
    return pd.factorize(adata.obs["label"])[0]


def level_ari(adata: AnnData, level: str = "default") -> float:
    """Cells that the filters dropped count as clusters of their own."""
    cells, clusters = Stored(adata)["cells"], np.full(adata.n_obs, -1)
    clusters[cells.analysed] = numbered_clusters(cells.column(CLUSTER_LEVELS[level])[cells.analysed])
    return agreement(singletons(clusters), label_codes(adata))[0]


def gene_weights(adata: AnnData) -> tuple[np.ndarray, pd.Index]:
    genes = Stored(adata)["genes"]
    return genes.adjacency[genes.analysed][:, genes.analysed].toarray(), adata.var_names[genes.analysed]


def with_total(rows: list[Row], how: str) -> list[Row]:
    return [*rows, {"dataset": how.capitalize(), **pd.DataFrame(rows).select_dtypes("number").agg(how)}]


def cells(options: Namespace) -> Iterator[Row]:
    """Purity and ARI of the defaults on the labelled droplet datasets, beside scanpy."""
    rows = []
    for name, adata in droplet_datasets():
        if "label" not in adata.obs:
            continue
        ours, codes = analysed(name), label_codes(adata)
        clusters, theirs = peers.scanpy_clusters(adata)
        levels = {level: level_ari(ours, level) for level in CLUSTER_LEVELS}
        rows.append(
            {
                "dataset": name,
                "purity": purity(Stored(ours)["cells"].adjacency, codes),
                "scanpy_purity": purity(theirs.obsp["connectivities"], codes),
                **{f"{level}_ari": ari for level, ari in levels.items()},
                "best_ari": max(levels.values()),
                "scanpy_ari": agreement(clusters, codes)[0],
                "clusters": summary_of(ours)["cells"]["clusters"],
                "warnings": " ".join(each["kind"] for each in summary_of(ours)["warnings"]),
            }
        )
    yield from with_total(rows, "mean")


def peer_inputs(adata: AnnData, genes: pd.Index) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The counts of these genes, each cell's total over all genes, and the log-normalised counts."""
    depths = np.asarray(adata.X.sum(axis=1), float).ravel()
    counts = sparse.csr_array(adata[:, genes].X).toarray().astype(float)
    return counts, depths, np.log1p(counts / depths[:, None] * np.median(depths))


def peer_networks(adata: AnnData, genes: pd.Index) -> dict[str, np.ndarray]:
    counts, depths, logged = peer_inputs(adata, genes)
    return {"pearson": np.corrcoef(logged.T), "cs_core": significant_correlations(counts, depths)}


def genes(options: Namespace) -> Iterator[Row]:
    """Known pairs among the 1,000 strongest gene edges, beside Pearson and CS-CORE on the same genes."""
    rows = []
    for name, adata in droplet_datasets():
        weights, names = gene_weights(analysed(name))
        networks = {"ours": weights} | peer_networks(adata, names)
        found = {tool: hits(network, names, name) for tool, network in networks.items()}
        rows.append(
            {"dataset": name}
            | {f"{tool}_{kind}": found[tool][kind] for kind in ("string", "complexes") for tool in found}
        )
    yield from with_total(rows, "sum")


def grnboost2(options: Namespace) -> Iterator[Row]:
    """Known pairs among pbmc3k's 1,000 strongest gene edges, beside GRNBoost2. Slow: only runs when named."""
    if "grnboost2" not in options.names or not peers.has_grnboost2():
        print("Skipping: install arboreto, and run `python -m benchmarks grnboost2`.")
        return
    for name, adata in droplet_datasets(["pbmc3k"]):
        ours, start = adata.copy(), time.perf_counter()
        sb.tl.biglasso(ours)
        seconds = time.perf_counter() - start
        weights, names = gene_weights(ours)
        yield {"tool": "scbiglasso", "genes": len(names), "seconds": seconds} | hits(weights, names, name)
        logged, start = peer_inputs(adata, names)[2], time.perf_counter()
        weights = peers.grnboost2(logged, cores=-1)
        seconds = time.perf_counter() - start
        yield {"tool": "GRNBoost2", "genes": len(names), "seconds": seconds} | hits(weights, names, name)


BENCHMARKS = (cells, genes, grnboost2)
