import os
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import psutil
import pytest


class Command:
    """A program, called by its path as from a venv that was never activated."""

    def __init__(self, *words):
        self.words = words

    def _start(self, arguments, cwd, env):
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        return subprocess.Popen(
            [*self.words, *map(str, arguments)],
            cwd=cwd,
            env=os.environ | (env or {}),
            process_group=0,  # As in a terminal, whose Ctrl-C goes to the whole group.
            **pipes,
        )

    def __call__(self, *arguments, cwd=None, env=None, status=0):
        with self.started(*arguments, cwd=cwd, env=env) as process:
            stdout, stderr = process.communicate(timeout=600)
        assert process.returncode == status, stdout + stderr
        assert "Traceback" not in stdout + stderr
        return subprocess.CompletedProcess(arguments, status, stdout, stderr)

    def refusal(self, *arguments, **options):
        """The one paragraph that ends a refused command's output."""
        before, marker, paragraph = self(*arguments, status=1, **options).stderr.partition("Error: ")
        assert marker and "\n" not in paragraph.strip(), before + paragraph
        return paragraph

    @contextmanager
    def started(self, *arguments, cwd=None, env=None):
        with self._start(arguments, cwd, env) as process:
            try:
                yield process
            finally:
                if process.poll() is None:
                    for member in [process, *psutil.Process(process.pid).children(recursive=True)]:
                        with suppress(psutil.NoSuchProcess):
                            member.kill()


@pytest.fixture(scope="session")
def fresh():
    """The programs as they are installed, for tests that depend on how processes start and stop."""
    return SimpleNamespace(
        **{name: Command(Path(sys.executable).with_name(name)) for name in ("scbiglasso", "snakemake")},
        make_run=Command(sys.executable, "-P", "-m", "scbiglasso._cli.make_run"),
    )


@pytest.fixture(scope="session")
def scbiglasso(warm_programs):
    return Command(warm_programs / "scbiglasso")


@pytest.fixture(scope="session")
def snakemake(warm_programs):
    return Command(warm_programs / "snakemake")


@pytest.fixture(scope="session")
def make_run(warm_programs):
    """Snakemake as `make run` calls it."""
    return Command(warm_programs / "make_run")


@pytest.fixture(scope="session")
def write_counts():
    """Writes a table of three cell types, with genes in rows, and returns each cell's type."""

    def write(path, n_cells=90, n_genes=60, first_cells=()):
        rng = np.random.default_rng(0)
        kinds = np.arange(n_cells) % 3
        means = rng.gamma(2, 2, n_genes) * np.where(np.arange(n_genes) % 3 == kinds[:, None], 6, 1)
        cells = [*first_cells, *(f"cell_{number}" for number in range(len(first_cells), n_cells))]
        genes = pd.Index([f"GENE{number}" for number in range(n_genes)], name="gene")
        pd.DataFrame(rng.poisson(means).T, index=genes, columns=cells).to_csv(path)
        return pd.Series(np.array(["T", "B", "NK"])[kinds], index=pd.Index(cells, name="cell"), name="type")

    return write


@pytest.fixture(scope="session")
def tables():
    def read(folder):
        # In work/results, a table that no setting asked for is an empty file.
        found = {path.name: path.read_text() for path in folder.glob("*.tsv") if path.stat().st_size}
        assert len(found) >= 5
        return found

    return read


@pytest.fixture(scope="session")
def log_times():
    """When each step last ran, by the name of its log."""
    return lambda folder: {
        path.stem: path.stat().st_mtime_ns for path in folder.glob("logs/*.log") if path.stem != "snakemake"
    }


@pytest.fixture(scope="session")
def wait_until():
    def wait(condition, process):
        deadline = time.monotonic() + 300
        while not (found := condition()):
            assert process.poll() is None, process.communicate()
            assert time.monotonic() < deadline
            time.sleep(0.02)
        return found

    return wait
