"""The workflow as Snakemake's users meet it."""

import json
import shutil
import zipfile
from pathlib import Path
from types import SimpleNamespace

import anndata
import numpy as np
import pandas as pd
import pytest

from scbiglasso._base import bundle
from scbiglasso._jobs.config.results import FILES

NO_DATA = {"SCBIGLASSO_DATA": ""}


@pytest.fixture(scope="module")
def run(snakemake, make_run, tmp_path_factory):
    """Runs the project's Snakefile as `make run` or plain Snakemake does, with no earlier downloads."""
    cache = {"XDG_CACHE_HOME": str(tmp_path_factory.mktemp("cache"))}

    def call(folder, *options, env=None, status=0, plain=False):
        options = ["--directory", folder, "--cores", 1, "--scheduler", "greedy", *options]
        command = snakemake if plain else make_run
        return command(*options, cwd=bundle.root(), env=cache | (env or {}), status=status)

    return call


@pytest.fixture(scope="module")
def offline(run, tmp_path_factory):
    folder = tmp_path_factory.mktemp("default")
    return SimpleNamespace(folder=folder, results=folder / "results", done=run(folder, env=NO_DATA))


@pytest.fixture(scope="module")
def with_data(run, offline, data_dir, tmp_path_factory):
    """The next run after the offline one, now with a local copy of the data."""
    folder = shutil.copytree(offline.folder, tmp_path_factory.mktemp("later") / "project")
    return SimpleNamespace(results=folder / "results", done=run(folder))


def summary(folder):
    return json.loads((folder / "summary.json").read_text())


def test_offline_the_default_run_finishes_pbmc_and_says_what_it_skipped(offline):
    assert all((offline.results / "pbmc68k" / name).exists() for name in FILES)
    assert summary(offline.results / "pbmc68k")["scores"]["label"] == "bulk_labels"
    assert not (offline.results / "mesc").exists()
    ending = offline.done.stdout[-1500:]
    assert "SKIPPED: mesc_paper, mesc" in ending
    assert "SCBIGLASSO_DATA" in ending
    assert "SCBIGLASSO_DATA" in (offline.results / "index.html").read_text()


def test_make_run_is_quiet_and_keeps_snakemakes_log_in_a_file(offline, with_data):
    # Between them, the two runs do every step once, and the second has the findings of all three analyses.
    shown = offline.done.stderr + with_data.done.stderr + with_data.done.stdout
    assert len(shown.splitlines()) <= 88  # make adds its own line.
    assert "pbmc68k: Clustering" in shown
    assert f"Report: {with_data.results / 'index.html'}" in shown
    log = Path(with_data.done.stdout.splitlines()[-1].removeprefix("Snakemake's log: "))
    assert "localrule load" in log.read_text()
    assert "localrule" not in shown


def test_make_run_shows_the_findings_again_and_lets_a_dry_run_speak(run, offline):
    assert run(offline.folder, env=NO_DATA).stdout.splitlines()[:-1] == offline.done.stdout.splitlines()[:-1]
    assert "rule report" in run(offline.folder, "--dry-run", "--forcerun", "report", env=NO_DATA).stdout


def test_the_next_run_picks_up_the_data(offline, with_data, log_times):
    assert "SKIPPED" not in with_data.done.stdout
    index = (with_data.results / "index.html").read_text()
    assert all(f"{name}/report.html" in index for name in ("mesc_paper", "mesc", "pbmc68k"))
    assert log_times(with_data.results / "pbmc68k") == log_times(offline.results / "pbmc68k")


@pytest.mark.parametrize(("axis", "published", "least"), [("obsp", "Psi", 0.80), ("varp", "Theta", 0.98)])
def test_mesc_paper_matches_the_published_networks(with_data, data_dir, axis, published, least):
    adata = anndata.read_h5ad(with_data.results / "mesc_paper/networks.h5ad")
    ours = np.triu(getattr(adata, axis)["biglasso_precision"].toarray() < 0, 1)
    theirs = np.triu(np.loadtxt(data_dir / f"mesc_published/{published}.csv", delimiter=",") < 0, 1)
    assert (ours & theirs).sum() / (ours | theirs).sum() >= least


def test_mesc_paper_gives_the_share_of_g2m_cells_with_its_range_over_seeds(with_data):
    g2m = summary(with_data.results / "mesc_paper")["scores"]["top_two_modules"]["G2M"]
    assert 0.5 < g2m["min"] <= g2m["median"] <= g2m["max"] <= 1
    assert g2m["min"] < g2m["max"]
    cells = pd.read_csv(with_data.results / "mesc_paper/cell_clusters.tsv", sep="\t")
    own = cells[cells["label"] == "G2M"]
    largest_two = own.loc[~own["isolated"], "cluster"].value_counts().iloc[:2]
    assert g2m["share"] == pytest.approx(largest_two.sum() / len(own), abs=1e-3)


def test_the_defaults_recover_the_mesc_phases(with_data):
    found = summary(with_data.results / "mesc")
    assert (found["n_cells"], found["n_genes"]) == (182, 167)
    assert found["scores"]["ari"] >= 0.33


def test_a_second_run_gives_identical_tables(run, with_data, tables, tmp_path):
    run(tmp_path, "--", "results/mesc/work/results/summary.json")
    assert tables(tmp_path / "results/mesc/work/results") == tables(with_data.results / "mesc")


def test_snakemakes_report_has_the_results_with_captions_and_categories(run, offline, tmp_path):
    run(offline.folder, "--report", tmp_path / "report.zip", env=NO_DATA, plain=True)
    with zipfile.ZipFile(tmp_path / "report.zip") as archive:
        assert any(name.endswith("/networks.png") for name in archive.namelist())
        page = archive.read("report/report.html").decode()
    assert all(words in page for words in ("Hub genes are named", "pbmc68k", "Modules of all genes"))


@pytest.mark.parametrize("snakefile", ["Snakefile", "workflow/Snakefile"])
def test_either_snakefile_brings_its_default_target_as_a_module(snakemake, tmp_path, snakefile):
    (tmp_path / "counts.csv").touch()
    (tmp_path / "Snakefile").write_text(
        f"module networks:\n    snakefile: {str(bundle.root() / snakefile)!r}\n"
        "    config: {'analyses': [{'name': 'a', 'counts': 'counts.csv'}]}\n"
        "use rule * from networks as networks_*\n"
    )
    assert "results/a/report.html" in snakemake("--dry-run", cwd=tmp_path).stdout


def test_a_config_of_awkward_names_replaces_the_demonstrations(run, write_counts, tmp_path):
    name = """a 'b' "c" $HOME {d} <script>"""
    write_counts(tmp_path / f"{name}.csv")
    quoted = name.replace("'", "''")
    (tmp_path / "mine.yaml").write_text(
        f"results: '{quoted}'\r\nanalyses:\r\n- name: '{quoted}'\r\n  counts: '{quoted}.csv'\r\n"
        "  beta: [0.3, 3e-1]\r\n  subsamples: 3\r\n",
        "utf-8-sig",
    )
    run(tmp_path, "--configfile", tmp_path / "mine.yaml")
    assert {path.name for path in (tmp_path / name).iterdir()} == {name, "index.html", "logs"}
    assert summary(tmp_path / name / name)["name"] == name
    assert "frequency" in (tmp_path / name / name / "gene_edges.tsv").read_text().splitlines()[0]


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ("{name: a, dataset: pbmc68k, n_gene: 9}", "Did you mean 'n_genes'?"),
        ("{name: a, counts: none.csv}", "none.csv, which does not exist"),
        ("{name: a, dataset: mesc}", "No analysis can run"),
    ],
)
def test_a_faulty_config_is_refused_in_a_paragraph(run, tmp_path, entry, message):
    (tmp_path / "config.yaml").write_text(f"analyses: [{entry}]")
    assert message in run(tmp_path, env=NO_DATA, status=1, plain=True).stderr.strip().splitlines()[-1]
    assert not (tmp_path / "results").exists()


def test_a_named_target_does_not_write_over_a_file_of_the_users(run, tmp_path):
    (mine := tmp_path / "results/pbmc68k/grid.tsv").parent.mkdir(parents=True)
    mine.write_text("mine")
    assert "would write over" in run(tmp_path, "results/pbmc68k/report.html", status=1, plain=True).stderr
    assert mine.read_text() == "mine"


def test_parsing_the_workflow_imports_no_numerical_library(fresh, tmp_path):
    (tmp_path / "Snakefile").write_text(
        "import sys\nbefore = set(sys.modules)\n"
        f"include: {str(bundle.root() / 'Snakefile')!r}\nprint(*set(sys.modules) - before)"
    )
    imported = set(fresh.snakemake("--list-rules", cwd=tmp_path).stdout.split())
    assert "scbiglasso._jobs.running" in imported
    assert not imported & {"anndata", "h5py", "matplotlib", "numba", "scanpy", "scipy"}


def test_a_local_copy_with_the_wrong_checksum_is_an_error(run, tmp_path):
    (tmp_path / "data/mesc").mkdir(parents=True)
    (tmp_path / "data/mesc/S1.txt").write_text("1 2 3")
    done = run(
        tmp_path, "--", "resources/mesc/S1.txt", env={"SCBIGLASSO_DATA": str(tmp_path / "data")}, status=1
    )
    assert "wrong checksum" in done.stderr
    assert not (tmp_path / "resources/mesc/S1.txt").exists()
