"""Clusters against known labels, and the blockwise fit against the exact one."""

import json
from argparse import Namespace
from collections.abc import Iterator

import pandas as pd
from anndata import AnnData

import scbiglasso as sb
from scbiglasso._analysis.preparation import observe, select_for
from scbiglasso._analysis.run import analyse
from scbiglasso._clusters.partitions import singletons
from scbiglasso._reading.public.datasets import FILES, dataset
from scbiglasso._result.scores import agreement
from scbiglasso._selection import select
from scbiglasso._settings import SelectSettings, Settings

from . import peers
from .measure import Row, data_file, droplet_datasets


def labelled_datasets() -> Iterator[tuple[str, AnnData, str, dict]]:
    """Each dataset's name, data, label column and choice of genes."""
    files = {name: data_file(name) for name in [*FILES["mesc"], "mesc/Nmythosis.txt"]}
    if all(files.values()):
        mitosis = {"genes": str(files["mesc/Nmythosis.txt"])}
        yield "mESC, 167 genes", dataset("mesc", files), "phase", mitosis
        yield "mESC, 778 genes", dataset("mesc", files), "phase", {}
    counts, metadata = (data_file(f"labelled/sc_celseq2.{part}.csv.gz") for part in ("count", "metadata"))
    if counts and metadata:
        adata, cells = sb.read(counts), pd.read_csv(metadata)
        adata.obs["line"] = cells["cell_line_demuxlet"].where(cells["demuxlet_cls"] != "DBL")
        yield "CEL-seq2 lines", adata, "line", {}
    if yan := data_file("labelled/yan.h5ad"):
        yield "Yan", sb.read(yan), "label", {}
    yield "PBMC 68k reduced", dataset("pbmc68k", {}), "bulk_labels", {}


def quality(options: Namespace) -> Iterator[Row]:
    """Adjusted Rand index of the defaults, beside scanpy's usual pipeline and GmGM."""
    rows = []
    for name, adata, column, genes in labelled_datasets():
        row: Row = {"dataset": name}
        for method in ("label_propagation", "leiden"):
            result = sb.tl.biglasso(adata, labels=column, clustering=method, copy=True, **genes)
            summary = json.loads(result.uns["biglasso"]["summary"])
            row[method] = summary["scores"]["ari"]
        row["isolated"] = summary["cells"]["isolated"] / summary["n_cells"]
        # The peers get the same normalised values, of up to 2,000 variable genes.
        logged = select(adata, SelectSettings(n_genes=2000, **genes))
        codes = pd.factorize(logged.obs[column])[0]
        row["scanpy"] = agreement(peers.scanpy_clusters(AnnData(logged.X), logged=True)[0], codes)[0]
        if peers.has_gmgm():
            row["gmgm"] = agreement(peers.gmgm_clusters(logged.X), codes)[0]
        rows.append(row)
        yield row
    yield {"dataset": "Mean", **pd.DataFrame(rows).drop(columns="dataset").mean()}


def blockwise(options: Namespace) -> Iterator[Row]:
    """Blocks of 200 cells against the exact fit, at the point that the exact fit reports and at the worst."""
    for name, adata in (("PBMC 68k reduced", dataset("pbmc68k", {})), *droplet_datasets(["baron"])):
        for covariance in ("auto", "normal_scores"):
            selected = select_for(adata, SelectSettings(), covariance, None)
            exact, blocks = (
                analyse(*observe(selected, Settings.from_flat({})), Settings.from_flat({"mode": mode}))
                for mode in ("exact", "blockwise")
            )
            row, at = {"dataset": name, "covariance": covariance}, exact.choice.point
            for axis in ("cells", "genes"):
                pairs = zip(
                    blocks.choice.clusters[axis].edges, exact.choice.clusters[axis].edges, strict=True
                )
                f1 = [2 * ours.multiply(truth).nnz / (ours.nnz + truth.nnz) for ours, truth in pairs]
                row |= {f"{axis}_f1": f1[at], f"least_{axis}_f1": min(f1)}
            ours, truth = (run.choice.clusters["cells"].labels[at] for run in (blocks, exact))
            yield row | {"ari": agreement(ours, singletons(truth))[0]}


BENCHMARKS = (quality, blockwise)
