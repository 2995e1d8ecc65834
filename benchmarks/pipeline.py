"""Whole runs of `scbiglasso run` on two cores, beside scanpy."""

import json
import sys
import tempfile
import warnings
from argparse import Namespace
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from anndata import read_h5ad

from scbiglasso._fit import needs
from scbiglasso._fit.shape import Shape
from scbiglasso._jobs.inputs import input_size
from scbiglasso._result.scores import agreement

from . import peers, scanpy_script
from .droplet import label_codes
from .enlarge import enlarge, similar_cells
from .measure import Row, data_file, droplet_datasets, run_watched, timed

COMMAND = [Path(sys.executable).with_name("scbiglasso"), "run", "--cores", "2"]


def workflow(options: Namespace) -> Iterator[Row]:
    """From a file of counts to the report, against a fresh scanpy script from that file to a UMAP."""
    for name in ("pbmc3k", "kang"):
        if not (counts := data_file(f"droplet/{name}.h5ad")):
            continue
        script, times = [sys.executable, scanpy_script.__file__, counts], []
        for _ in range(3):  # The first run of each compiles whatever kernels it can keep.
            with tempfile.TemporaryDirectory() as out, warnings.catch_warnings(action="ignore"):
                ours, umap = run_watched([*COMMAND, counts, "--out", out])[0], Path(out, "umap.png")
                # A fresh scanpy compiles many kernels anew, so it is also timed in a process that has them.
                loaded = timed(partial(scanpy_script.picture, counts, umap))[0]
                times.append((ours, run_watched([*script, umap])[0], loaded))
        seconds, fresh, loaded = np.min(times[1:], axis=0)
        row = {"dataset": name, "seconds": seconds, "scanpy_seconds": fresh, "ratio": seconds / fresh}
        yield row | {"loaded_scanpy_seconds": loaded, "loaded_ratio": seconds / loaded}


def _stage_of(job: str) -> str:
    return "figures" if job == "network_figure" else job.rstrip("0123456789_")


def job_requests(counts: Path, out: Path) -> pd.DataFrame:
    """For each rule, what it asks of a scheduler and the most that one of its jobs took."""
    shape, size = Shape(**json.loads((out / "work/shape.json").read_text())), input_size([str(counts)])
    jobs = {file.stem: pd.read_csv(file, sep="\t").iloc[0] for file in out.glob("logs/benchmarks/*.tsv")}
    used = pd.DataFrame(jobs).T[["s", "max_rss"]].astype(float).groupby(_stage_of).max()
    asked = [
        needs.of_input(rule, size) if rule in needs.READING else needs.of_fit(rule, shape)
        for rule in used.index
    ]
    return pd.DataFrame(
        {
            "cells": shape.n_cells,
            "used_mb": used["max_rss"],
            "asked_mb": [each.memory_mb for each in asked],
            "used_minutes": used["s"] / 60,
            "asked_minutes": [each.minutes for each in asked],
        }
    ).rename_axis("rule")


def scale(options: Namespace) -> Iterator[Row]:
    """Many cells made from `kang`, from file to report, beside scanpy already loaded and compiled."""
    for _, kang in droplet_datasets(["kang"]):
        neighbours = similar_cells(kang)  # This compiles scanpy too.
        requests = []
        for n in options.cells:
            with tempfile.TemporaryDirectory() as folder:
                counts, out = Path(folder, "counts.h5ad"), Path(options.keep or folder, str(n))
                enlarge(kang, neighbours, n, counts)
                seconds, gigabytes = run_watched([*COMMAND, counts, "--labels", "label", "--out", out])
                summary = json.loads((out / "summary.json").read_text())
                row = {
                    "cells": n,
                    "seconds": seconds,
                    "gigabytes": gigabytes,
                    "ari": summary["scores"]["ari"],
                }
                row["clusters"] = summary["cells"]["clusters"]
                requests.append(job_requests(counts, out))
                if n <= peers.MOST_FOR_SCANPY:
                    yardstick, (clusters, done) = timed(partial(peers.scanpy_clusters, read_h5ad(counts)))
                    row |= {"scanpy_seconds": yardstick, "ratio": seconds / yardstick}
                    row |= {
                        "scanpy_ari": agreement(clusters, label_codes(done))[0],
                        "scanpy_clusters": clusters.max() + 1,
                    }
                    del done
            yield row
        print(pd.concat(requests).round(2).to_string())


BENCHMARKS = (workflow, scale)
