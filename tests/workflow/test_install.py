"""Upgrading, and installing with no checkout, no wheel of a pin, or no fcntl. Stand-ins do the installing."""

import os
import shutil
import subprocess
import sys
import tomllib

import pytest

from scbiglasso._base import bundle

# Fails on the pins, as pip and uv do where one has no wheel.
INSTALLER = """#!/bin/sh
[ "$1" != -c ] || { echo "$PWD/environment"; exit; }
printf '%s|' "$@" >> calls; echo >> calls
case $* in *--constraint*) exit $REFUSE_PINS ;; esac
"""


def installer(path):
    path.parent.mkdir(parents=True)
    path.write_text(INSTALLER)
    path.chmod(0o755)


@pytest.mark.parametrize("refused", [0, 1])
def test_make_falls_back_from_the_pins_only_if_it_must(tmp_path, refused):
    for name in ("Makefile", "pyproject.toml"):
        shutil.copy(bundle.root() / name, tmp_path)
    shutil.copytree(bundle.root() / "envs", tmp_path / "envs")
    installer(tmp_path / ".venv/bin/uv")
    env = {"PATH": os.environ["PATH"], "REFUSE_PINS": str(refused)}
    said = subprocess.check_output(["make", "-s", ".venv/with-cluster"], cwd=tmp_path, env=env, text=True)
    calls = (tmp_path / "calls").read_text().splitlines()
    assert ["--constraint" in call for call in calls] == [True, False][: 1 + refused]
    assert all("--only-binary|:all:" in call for call in calls)
    assert ("did not install" in said) == bool(refused)


@pytest.mark.parametrize("refused", [0, 1])
def test_the_conda_script_needs_no_checkout(tmp_path, refused):
    package, about = tmp_path / "my site/scbiglasso", tmp_path / "my site/scbiglasso-1.0.dist-info"
    for folder in (package / "_workflow", about, tmp_path / "environment"):
        folder.mkdir(parents=True)
    needs = ["numpy>=2", "old; python_version < '3.12'", "ruff; extra == 'dev'"]
    (about / "METADATA").write_text(
        "Name: scbiglasso\n" + "".join(f"Requires-Dist: {need}\n" for need in needs)
    )
    installer(tmp_path / "bin/python")
    shutil.copy(tmp_path / "bin/python", tmp_path / "bin/uv")
    env = {
        "PATH": f"{tmp_path / 'bin'}:{os.environ['PATH']}",
        "SCBIGLASSO_CHECKOUT": str(package / "_workflow"),
        "REFUSE_PINS": str(refused),
    }
    subprocess.run(
        ["bash", bundle.root() / "envs/scbiglasso.post-deploy.sh"], cwd=tmp_path, env=env, check=True
    )
    calls = (tmp_path / "calls").read_text().splitlines()
    assert ["--constraint" in call for call in calls] == ([True, True, False] if refused else [True])
    assert all(call.endswith(f"|{needs[0]}|{needs[1]}|") for call in calls)
    assert (tmp_path / "environment/scbiglasso").resolve() == package


def test_as_on_windows_the_library_loads_and_the_command_says_what_to_do(tmp_path, write_counts):
    write_counts(tmp_path / "counts.csv")
    code = """
import os, sys
import psutil
sys.modules["fcntl"] = sys.modules["resource"] = None
for module, name in [(os, "fork"), (os, "sched_getaffinity"), (psutil, "RLIMIT_AS")]:
    vars(module).pop(name, None)
import scbiglasso
from scbiglasso._base import machine
from scbiglasso._cli import execution, findings, main, request
print(*(getattr(scbiglasso, name).__name__ for name in scbiglasso.__all__))
assert machine.cores_at_hand() and machine.memory_at_hand_mb()
sys.platform = "win32"
main()
"""
    command = [sys.executable, "-c", code, "run", "counts.csv", "--out", "out"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert "to_networkx" in done.stdout, done.stderr
    assert done.stderr.startswith("Error: ")
    assert "WSL" in done.stderr
    assert not (tmp_path / "out").exists()


def test_with_snakemake_alone_the_workflow_says_what_to_install(fresh, tmp_path):
    (tmp_path / "sitecustomize.py").write_text("import sys\nsys.modules['scbiglasso'] = None")
    options = ["--snakefile", bundle.root() / "workflow/Snakefile", "--sdm", "conda", "--cores", 1]
    message = fresh.snakemake.refusal(*options, cwd=tmp_path, env={"PYTHONPATH": str(tmp_path)})
    assert "pip install ." in message


def test_an_upgrade_redoes_every_step_and_a_new_style_only_the_report_and_figures(
    tmp_path, scbiglasso, write_counts, log_times
):
    """The install, its Python and the results are all under a path with a space."""
    (home := tmp_path / "My Documents").mkdir()
    (home / "venv").symlink_to(sys.prefix)
    installed, out = home / "site/scbiglasso", home / "my results"
    shutil.copytree(bundle.root() / "src/scbiglasso", installed)
    wheel = tomllib.loads((bundle.root() / "pyproject.toml").read_text())["tool"]["hatch"]["build"]
    for source, place in wheel["targets"]["wheel"]["force-include"].items():
        (target := installed.parent / place).parent.mkdir(parents=True, exist_ok=True)
        (shutil.copytree if (bundle.root() / source).is_dir() else shutil.copy)(
            bundle.root() / source, target
        )
    write_counts(tmp_path / "counts.csv")

    command = [
        home / "venv/bin/python",
        "-c",
        "from scbiglasso._cli import main; main()",
        "run",
        "counts.csv",
    ]

    def run():
        env = os.environ | {"PYTHONPATH": str(installed.parent)}
        subprocess.run([*command, "--out", out], cwd=tmp_path, env=env, check=True)
        return log_times(out)

    # The copy holds the same code, so it takes these results for its own.
    scbiglasso("run", "counts.csv", "--out", out, cwd=tmp_path)
    first = log_times(out)
    assert "fit_0" in first
    for name, comment in (
        ("_report/static/page.css", "/* Restyled. */"),
        ("_figures/style.py", "# Restyled."),
    ):
        with (installed / name).open("a") as file:
            file.write(f"{comment}\n")
    before = run()
    redone = {step for step in before if before[step] != first[step]}
    assert redone == {"report", "figures", "network_figure", "publish"}
    assert "Restyled" in (out / "report.html").read_text("utf-8")
    # The inputs of each step stay the same, so nothing but the library's version can ask for it again.
    with (installed / "_solvers/api.py").open("a") as file:
        file.write("# A later release.\n")
    assert not run().items() & before.items()

    # This message comes from the profile's script, so the script was found under that path too.
    (qsub := home / "qsub").write_text("#!/bin/sh\nexit 1\n")
    qsub.chmod(0o755)
    env = {"PYTHONPATH": str(installed.parent), "PATH": f"{home}:{os.environ['PATH']}"}
    queued = [*command, "--out", home / "queued", "--profile", "cluster-generic"]
    env = os.environ | env | {"SCBIGLASSO_SCHEDULER": "pbs"}
    refused = subprocess.run(queued, cwd=tmp_path, env=env, capture_output=True, text=True)
    assert "The scheduler refused a job" in refused.stderr


@pytest.mark.skipif(sys.version_info >= (3, 12), reason="only Python 3.11 is held to scanpy 1.11")
def test_scanpy_can_use_the_pinned_search_for_neighbours():
    """scanpy turns to pynndescent above 8,192 cells. Compiling that takes a minute, so this does without."""
    code = """
import anndata, numpy, scanpy
adata = anndata.AnnData(numpy.random.default_rng(0).normal(size=(40, 3)).astype("float32"))
scanpy.pp.neighbors(adata, n_neighbors=5, transformer="pynndescent")
assert adata.obsp["distances"].nnz >= 40 * 4
"""
    subprocess.run([sys.executable, "-c", code], env=os.environ | {"NUMBA_DISABLE_JIT": "1"}, check=True)
