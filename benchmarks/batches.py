"""Aligning batches, beside scanpy with Harmony."""

import json
import tempfile
from argparse import Namespace
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from anndata import AnnData, read_h5ad
from scipy import sparse

import scbiglasso as sb
from scbiglasso._result.scores import agreement
from scbiglasso._result.stored import Stored

from . import peers
from .droplet import label_codes, level_ari
from .enlarge import enlarge, similar_cells
from .harmony import harmony_clusters, has_harmony
from .measure import Row, data_file, droplet_datasets, run_watched, timed
from .pipeline import COMMAND, job_requests
from .yardsticks import purity

# Each study's file, its column of batches, and how many labels its uneven copy loses from a batch.
_STUDIES = {
    "cell_lines": ("samples", "batch", 0),
    "pancreas": ("samples", "batch", 2),
    "pbmc_chemistries": ("samples", "batch", 3),
    "kang": ("droplet", "condition", 2),
}
_SCORES = ("purity", "mixing", "ari")


def mixing(weights: sparse.sparray, labels: np.ndarray, batch: np.ndarray) -> float:
    """The share of a label's edges that join two batches, over the share that chance gives, and at most 1.

    It is averaged over the labels that have 20 cells in each of two batches.
    """
    first, second = sparse.coo_array(weights > 0).coords
    found = []
    for label in np.unique(labels[labels >= 0]):
        sizes, inside = (
            np.bincount(batch[labels == label]),
            (labels[first] == label) & (labels[second] == label),
        )
        if (sizes >= 20).sum() >= 2:
            joining = (batch[first[inside]] != batch[second[inside]]).sum() / max(inside.sum(), 1)
            found.append(min(joining / (1 - np.square(sizes / sizes.sum()).sum()), 1))
    return float(np.mean(found))


def uneven(adata: AnnData, column: str, n_labels: int) -> AnnData:
    """A copy in which each of the commonest labels is missing from one batch, going round the batches."""
    names, dropped = pd.unique(adata.obs[column]), np.zeros(adata.n_obs, bool)
    for turn, label in enumerate(adata.obs["label"].value_counts().index[:n_labels]):
        dropped |= (
            (adata.obs["label"] == label) & (adata.obs[column] == names[turn % len(names)])
        ).to_numpy()
    return adata[~dropped].copy()


def cases() -> Iterator[tuple[str, AnnData, str]]:
    for name, (folder, column, n_labels) in _STUDIES.items():
        if path := data_file(f"{folder}/{name}.h5ad"):
            yield name, (adata := read_h5ad(path)), column
            if n_labels:
                yield f"{name}, uneven", uneven(adata, column, n_labels), column


def _scores(adata: AnnData, column: str, graph: sparse.sparray, ari: float, prefix: str = "") -> Row:
    labels, batch = label_codes(adata), pd.factorize(adata.obs[column])[0]
    values = purity(graph, labels), mixing(graph, labels, batch), ari
    return {prefix + name: value for name, value in zip(_SCORES, values, strict=True)}


def our_scores(adata: AnnData, column: str, **settings: object) -> Row:
    done = sb.tl.biglasso(adata, copy=True, **{"batch": column} | settings)
    return _scores(done, column, Stored(done)["cells"].adjacency, level_ari(done))


def harmony_scores(adata: AnnData, column: str) -> Row:
    clusters, graph = harmony_clusters(adata.copy(), column)
    return _scores(adata, column, graph, agreement(clusters, label_codes(adata))[0], "harmony_")


def batches(options: Namespace) -> Iterator[Row]:
    """Purity, mixing and ARI with `batch` on seven studies, and on leukaemias that really differ."""
    peer = harmony_scores if has_harmony() else lambda *_: {}
    rows = [{"dataset": name} | our_scores(*case) | peer(*case) for name, *case in cases()]
    yield from rows
    if rows:
        means = pd.DataFrame(rows).mean(numeric_only=True)
        yield {"dataset": "Mean", **means}
        if "harmony_ari" in means:
            yield {"dataset": "Lead over Harmony"} | {k: means[k] - means[f"harmony_{k}"] for k in _SCORES}
    if path := data_file("samples/aml.h5ad"):
        aml = read_h5ad(path)
        yield {"dataset": "aml"} | our_scores(aml, "donor") | peer(aml, "donor")
        yield {"dataset": "aml, align: false"} | our_scores(aml, "donor", align=False)
        yield {"dataset": "aml, no batch"} | our_scores(aml, "donor", batch=None)


def _whole_run(counts: Path, out: Path, *flags: str) -> tuple[float, float, float]:
    seconds, gigabytes = run_watched([*COMMAND, counts, "--labels", "label", "--out", out, *flags])
    return seconds, gigabytes, json.loads((out / "summary.json").read_text())["scores"]["ari"]


def batch_scale(options: Namespace) -> Iterator[Row]:
    """A whole run on the most `--cells`, in up to 200 batches; to 200,000 cells, beside other runs."""
    n = max(options.cells)
    for _, kang in droplet_datasets(["kang"]):
        neighbours = similar_cells(kang)  # This compiles scanpy too.
        with tempfile.TemporaryDirectory() as folder:
            counts, n_batches = Path(folder, "counts.h5ad"), int(np.clip(n // 2000, 2, 200))
            aligned = Path(options.keep or folder, f"{n}-aligned")
            enlarge(kang, neighbours, n, counts, batches=("condition", n_batches))
            seconds, gigabytes, ari = _whole_run(counts, aligned, "--batch", "batch")
            row = {"cells": n, "batches": n_batches, "seconds": seconds, "gigabytes": gigabytes, "ari": ari}
            print(job_requests(counts, aligned).round(2).to_string())
            if n <= peers.MOST_FOR_SCANPY:
                plain, _, ari = _whole_run(counts, Path(folder, "plain"))
                row |= {"no_batch_seconds": plain, "no_batch_ratio": seconds / plain, "no_batch_ari": ari}
            if n <= peers.MOST_FOR_SCANPY and has_harmony():
                adata = read_h5ad(counts)
                theirs, (clusters, _) = timed(partial(harmony_clusters, adata, "batch"))
                row |= {"harmony_seconds": theirs, "harmony_ratio": seconds / theirs}
                row["harmony_ari"] = agreement(clusters, label_codes(adata))[0]
        yield row


BENCHMARKS = (batches, batch_scale)
