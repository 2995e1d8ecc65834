"""`scbiglasso run` from end to end, on a small table with awkward names throughout."""

import json
import os
import re
import shutil
import sys
from types import SimpleNamespace

import anndata
import pandas as pd
import psutil
import pytest

import scbiglasso as sb
from scbiglasso._base import bundle
from scbiglasso._jobs.config.results import FILES

AWKWARD = """a b 'c' "d" $(touch run) {e} <script>"""
CELLS = ["=1+1", "</script><img src=x>", "$HOME {x} 'q'"]
FITTING = {"load", "select", "covariances", "fit_0"}
# Python runs this as it starts. It lists the workflow's scripts that got an interpreter of their own.
SPY = """
import os, sys
if ".snakemake/scripts" in sys.orig_argv[-1]:
    with open(os.path.join(os.path.dirname(__file__), "fresh"), "a") as file:
        print(sys.orig_argv[-1], file=file)
"""
CHANGED_SNAKEMAKE = """
if os.path.basename(sys.orig_argv[1]) == "scbiglasso":
    from snakemake.script import PythonScript
    usual = PythonScript.execute_script
    PythonScript.execute_script = lambda self, path, **options: usual(self, path, **options)
"""


def spied(folder, code=""):
    (folder / "sitecustomize.py").write_text(SPY + code)
    return {"PYTHONPATH": os.pathsep.join(filter(None, [str(folder), os.environ.get("PYTHONPATH")]))}


@pytest.fixture(scope="module")
def first(tmp_path_factory, fresh, write_counts):
    folder = tmp_path_factory.mktemp("run")
    counts, labels, out = (folder / f"{AWKWARD}{end}" for end in (".csv", " types.csv", " out"))
    write_counts(counts, first_cells=CELLS).to_csv(labels)
    command = ["run", counts.name, "--labels", labels.name, "--cores", 1]
    spy = tmp_path_factory.mktemp("spy")
    done = fresh.scbiglasso(*command, "--out", out.name, cwd=folder, env=spied(spy))
    return SimpleNamespace(
        folder=folder, counts=counts, labels=labels, out=out, command=command, done=done, spy=spy
    )


@pytest.fixture
def copy(first, tmp_path):
    """The first run's results in another place, to run again."""
    return shutil.copytree(first.out, tmp_path / AWKWARD / first.out.name)


def test_results_go_directly_in_the_folder_and_nowhere_else(first):
    assert all((first.out / name).stat().st_size for name in FILES)
    assert {path.name for path in first.out.iterdir()} == {name.split("/")[0] for name in FILES} | {
        "work",
        "logs",
    }
    assert len(list(first.folder.iterdir())) == 3
    assert not list(first.folder.rglob("run"))


def test_the_terminal_shows_progress_and_then_what_was_found(first):
    assert "] Reading the data\n" in first.done.stderr
    found = json.loads((first.out / "summary.json").read_text())
    assert f"90 cells and 60 genes\n  Cells: {found['cells']['clusters']} clusters" in first.done.stdout
    assert f"ARI {found['scores']['ari']:.2f} on 90 labelled cells" in first.done.stdout
    assert found["scores"]["ari"] == 1
    assert first.done.stdout.endswith(f"Report: {first.out / 'report.html'}\n")


def test_names_stay_exactly_as_they_were(first):
    assert list(anndata.read_h5ad(first.out / "networks.h5ad").obs_names[:3]) == CELLS
    assert json.loads((first.out / "summary.json").read_text())["name"] == first.out.name


def test_the_python_interface_gives_the_same_clusters(first):
    adata = sb.read(first.counts)
    sb.tl.biglasso(adata)
    written = anndata.read_h5ad(first.out / "networks.h5ad")
    assert adata.obs["biglasso"].to_dict() == written.obs["biglasso"].to_dict()
    assert adata.var["biglasso"].to_dict() == written.var["biglasso"].to_dict()


def test_a_second_run_does_nothing(first, copy, scbiglasso, log_times):
    before = log_times(copy)
    done = scbiglasso(*first.command, "--out", copy, cwd=first.folder)
    assert log_times(copy) == before
    assert done.stdout.replace(str(copy), str(first.out)) == first.done.stdout


def test_a_late_setting_reruns_only_what_follows_it(first, copy, scbiglasso, log_times):
    before = log_times(copy)
    scbiglasso("run", first.counts, "--set", "clustering=leiden", "--out", copy)  # The labels go too.
    rerun = {step for step, time in log_times(copy).items() if time != before[step]}
    assert before.keys() > FITTING
    assert rerun >= {"cluster", "export", "figures", "report", "publish"}
    assert not {step for step in rerun if before[step] < before["cluster"]}
    summary = json.loads((copy / "summary.json").read_text())
    assert (summary["settings"]["clustering"], summary["scores"]) == ("leiden", None)


def test_a_failed_rerun_leaves_the_earlier_results(first, copy, scbiglasso):
    message = scbiglasso.refusal("run", first.counts, "--labels", "celltype", "--out", copy)
    assert "'celltype'" in message
    assert all((copy / name).read_bytes() == (first.out / name).read_bytes() for name in FILES)


@pytest.mark.parametrize(
    ("value", "options", "cause"),
    [
        (float("inf"), [], "infinite"),
        (1, ["--labels", "celltype"], "'celltype'"),
        (1, ["--batch", "day"], "'day'"),
    ],
)
def test_bad_input_is_refused_before_the_fit(
    tmp_path, scbiglasso, write_counts, log_times, value, options, cause
):
    write_counts(counts := tmp_path / "counts.csv")
    table = pd.read_csv(counts, index_col=0).astype(float)
    table.iloc[3, 4] = value
    table.to_csv(counts)
    assert cause in scbiglasso.refusal("run", counts, "--out", tmp_path / "out", *options)
    assert {path.name for path in (tmp_path / "out").iterdir()} == {"work", "logs"}
    assert log_times(tmp_path / "out").keys() <= {"load", "select", "covariances"}


def test_a_config_file_gives_a_folder_for_each_analysis(first, scbiglasso, tmp_path):
    shutil.copy(first.counts, tmp_path / "counts.csv")
    (tmp_path / "genes.txt").write_text("\n".join(f"gene{number}" for number in range(20)))
    entries = [
        "{name: 007, counts: counts.csv, genes: genes.txt, beta: [0.3, 0.3]}",
        "{name: b, dataset: mesc}",
    ]
    (tmp_path / "mine.yaml").write_text(f"analyses:\n\t- {entries[0]}\n\t- {entries[1]}", "utf-16")
    env = {"SCBIGLASSO_DATA": "", "XDG_CACHE_HOME": str(tmp_path / "cache")}
    done = scbiglasso("run", "--config", "mine.yaml", "--cores", 1, cwd=tmp_path, env=env)
    assert "007: 90 cells and 20 genes" in done.stdout
    assert "SKIPPED: b" in done.stdout
    assert "007/report.html" in (tmp_path / "results/index.html").read_text()


def test_a_killed_run_resumes_and_a_live_one_is_left_alone(
    first, tmp_path, fresh, scbiglasso, wait_until, log_times, tables
):
    out = tmp_path / "out"
    command = [*first.command, "--out", out]

    slow = [*command, "--set", "n_seeds=100000"]
    log = out / "logs/cluster.log"

    def clustering_job(process):
        wait_until(log.exists, process)
        family = psutil.Process(process.pid).children(recursive=True)
        return next(job for job in family if any(file.path == str(log) for file in job.open_files()))

    with fresh.scbiglasso.started(*slow, cwd=first.folder) as process:
        job = clustering_job(process)
        assert "Another run is writing" in scbiglasso.refusal(*command, cwd=first.folder)
        job.kill()
        assert "was killed" in process.communicate(timeout=120)[1]
        assert process.returncode == 1
    log.unlink()
    finished = log_times(out)
    assert "fit_0" in finished

    with fresh.scbiglasso.started(*slow, cwd=first.folder) as process:
        job = clustering_job(process)
        process.kill()
        # Left running, it could overwrite the next run's files.
        assert not psutil.wait_procs([job], timeout=20)[1] or job.status() == psutil.STATUS_ZOMBIE
    assert not (out / "summary.json").exists()

    scbiglasso(*command, cwd=first.folder)
    assert finished.items() <= log_times(out).items()
    assert tables(out) == tables(first.out)


def test_jobs_start_afresh_where_they_cannot_be_forked(first, tmp_path, fresh, log_times):
    assert (first.spy / "fresh").exists() == (sys.platform != "linux")
    # The wrong column ends the run early. The Slurm tests take new interpreters through to the end.
    command = ["run", first.counts, "--labels", "celltype", "--out", tmp_path / "out"]
    assert "'celltype'" in fresh.scbiglasso.refusal(*command, env=spied(tmp_path, CHANGED_SNAKEMAKE))
    assert len((tmp_path / "fresh").read_text().splitlines()) == len(log_times(tmp_path / "out")) >= 2


def test_the_manuals_module_example_gives_the_same_tables_from_counts_that_a_rule_makes(
    first, snakemake, tables, tmp_path
):
    manual = (bundle.root() / "docs/configuration.md").read_text("utf-8")
    (example,) = re.findall(r"(?s)```python\n(module .*?)```", manual)
    example = example.replace("path/to/scbiglasso", str(bundle.root()))
    example = example.replace('"counts.csv"', '"counts.csv", "labels": "types.csv"')
    quantify = "rule quantify:\n    output: 'counts.csv'\n    shell: 'cp raw.csv {output}'\n"
    (tmp_path / "Snakefile").write_text(example + quantify)
    shutil.copy(first.counts, tmp_path / "raw.csv")
    shutil.copy(first.labels, tmp_path / "types.csv")
    snakemake("--cores", 1, "--scheduler", "greedy", cwd=tmp_path)
    assert tables(tmp_path / "networks/blood") == tables(first.out)
    assert "Nothing to be done" in snakemake("--dry-run", cwd=tmp_path).stdout


def test_a_run_resumes_under_a_profile_with_the_database_backend(first, tmp_path, scbiglasso, log_times):
    (tmp_path / "db.yaml").write_text("persistence-backend: db\ncores: 1")
    out = tmp_path / "out"
    command = ["run", first.counts, "--labels", "celltype", "--out", out, "--profile", tmp_path / "db.yaml"]
    assert "'celltype'" in scbiglasso.refusal(*command)
    loaded = log_times(out)["load"]
    assert "'celltype'" in scbiglasso.refusal(*command)
    assert log_times(out)["load"] == loaded
