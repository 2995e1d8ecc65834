"""The jobs in a real conda environment, built from conda-forge and PyPI."""

import json
import os
import shutil
from pathlib import Path

import pandas as pd
import pytest

from scbiglasso._base import bundle

pytestmark = pytest.mark.conda


def test_one_conda_environment_serves_every_folder(tmp_path, fresh, write_counts):
    scbiglasso, snakemake = fresh.scbiglasso, fresh.snakemake
    if not shutil.which("conda"):
        pytest.fail("Snakemake needs `conda` on the PATH: micromamba create -p DIR -c conda-forge conda")
    write_counts(tmp_path / "counts.csv").to_csv(tmp_path / "types.csv")
    (tmp_path / "conda.yaml").write_text("software-deployment-method: conda\ncores: 1")
    env = {
        "XDG_CACHE_HOME": str(tmp_path / "cache"),
        "UV_CACHE_DIR": os.environ.get("UV_CACHE_DIR", str(Path.home() / ".cache/uv")),
        "CONDA_CHANNELS": "conda-forge",
    }
    command = ["run", "counts.csv", "--labels", "types.csv", "--out", "first", "--profile", "conda.yaml"]
    assert "Building the conda environment" in scbiglasso(*command, cwd=tmp_path, env=env).stderr
    (python,) = tmp_path.glob("cache/scbiglasso/conda/*/*/bin/python")
    assert list(python.parents[1].glob("lib/*/site-packages/anndata/__pycache__/*")), "No job used it."
    assert json.loads((tmp_path / "first/summary.json").read_text())["scores"]["ari"] == 1

    (second := tmp_path / "second").mkdir()
    (second / "config.yaml").write_text("analyses: [{name: a, counts: ../counts.csv}]")
    options = ["--snakefile", bundle.root() / "workflow/Snakefile", "--cores", 1, "--sdm", "conda"]
    said = snakemake(*options, "--", "results/a/work/results/summary.json", cwd=second, env=env).stderr
    assert python.parents[1].name in said
    assert "Creating conda environment" not in said
    pd.testing.assert_series_equal(
        *(
            pd.read_csv(folder / "cell_clusters.tsv", sep="\t")["cluster"]
            for folder in (tmp_path / "first", second / "results/a/work/results")
        )
    )
