"""What the tests on real schedulers share."""

import json
import subprocess
import time
from contextlib import contextmanager
from pathlib import Path
from types import SimpleNamespace

import pandas as pd
import pytest


class Daemons:
    """A scheduler's programs, run in the foreground with their logs in `state`."""

    def __init__(self, state):
        self.state, self.running = state, {}

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for name in reversed(list(self.running)):
            self.stop(name)

    def start(self, program, *arguments):
        name = Path(program).name
        with (self.state / f"{name}.log").open("a") as log:
            self.running[name] = subprocess.Popen(
                [program, *arguments], stdout=log, stderr=log, cwd=self.state
            )

    def stop(self, name):
        process = self.running.pop(name)
        process.terminate()
        try:
            process.wait(20)
        except subprocess.TimeoutExpired:
            process.kill()
            process.wait()
        return process.args

    @contextmanager
    def stopped(self, name):
        command = self.stop(name)
        try:
            yield
        finally:
            self.start(*command)

    def wait_for(self, condition):
        deadline = time.monotonic() + 90
        while not condition():
            if time.monotonic() > deadline:
                logs = "\n".join(log.read_text()[-3000:] for log in self.state.glob("*.log"))
                pytest.fail(f"The scheduler did not respond.\n{logs}")
            time.sleep(0.2)


@pytest.fixture(scope="session")
def scbiglasso(fresh):
    """These tests send signals, which only the installed programs receive."""
    return fresh.scbiglasso


@pytest.fixture(scope="session")
def snakemake(fresh):
    return fresh.snakemake


@pytest.fixture(scope="session")
def daemons():
    return Daemons


@pytest.fixture(scope="session")
def blockwise(tmp_path_factory, scbiglasso, write_counts, log_times):
    """An analysis with several fit jobs, and its result on this machine."""
    folder = tmp_path_factory.mktemp("blockwise")
    write_counts(folder / "counts.csv", n_cells=520)  # Past 500, some rules ask for threads.
    command = ["run", folder / "counts.csv", "--set", "mode=blockwise", "--set", "block_size=60"]
    scbiglasso(*command, "--out", folder / "local")
    fits = {step for step in log_times(folder / "local") if step.startswith("fit_")}
    assert len(fits) >= 2

    def assert_same(out):
        assert json.loads((out / "summary.json").read_text())["mode"]["name"] == "blockwise"
        for name in ("cell_edges", "gene_edges", "cell_clusters", "gene_clusters"):
            here, there = (pd.read_csv(at / f"{name}.tsv", sep="\t") for at in (folder / "local", out))
            assert len(here)
            pd.testing.assert_frame_equal(here, there)

    return SimpleNamespace(command=command, fits=fits, assert_same=assert_same)
