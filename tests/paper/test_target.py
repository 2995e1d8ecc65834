import os
import re
import subprocess
from pathlib import Path

import pandas as pd
import pytest
import yaml

from scbiglasso import InputError
from scbiglasso._paper import config, stages
from scbiglasso._paper.claims import judge
from scbiglasso._paper.design import Design

ROOT = Path(__file__).parents[2]
REDUCED = Design.of(config.checked({"reduced": True}))


def make_paper(program, folder, *arguments, environment=None):
    (folder / "reduced.yaml").write_text("paper:\n  reduced: true\n")
    command = [program, "paper", "--snakefile", ROOT / "Snakefile", "--cores", "2"]
    command += ["--configfile", "reduced.yaml", *arguments]
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout + done.stderr


@pytest.fixture(scope="module")
def results(tmp_path_factory, warm_programs):
    folder = tmp_path_factory.mktemp("paper")
    make_paper(warm_programs / "make_run", folder)
    return folder / "results/paper"


@pytest.fixture
def tables(results):
    return {path.stem: pd.read_csv(path, sep="\t") for path in results.glob("runs/*.tsv")}


def verdict(tables, start):
    claims = judge(tables, REDUCED)
    (found,) = claims.loc[claims["claim"].str.startswith(start), "verdict"]
    return found


def test_the_reduced_target_writes_every_figure_and_table(results):
    for name in config.FIGURES:
        assert (results / f"figures/{name}.png").read_bytes().startswith(b"\x89PNG")
        assert (results / f"figures/{name}.pdf").read_bytes().startswith(b"%PDF")
    claims = pd.read_csv(results / "claims.tsv", sep="\t")
    assert list(claims) == ["claim", "paper", "measured", "verdict"]
    assert claims.notna().all(axis=None) and not claims["measured"].str.contains(r"\bnan\b").any()
    table = pd.read_csv(results / "table1.tsv", sep="\t").set_index(["method", "beta"])
    assert {method for method, _ in table.index} == {"biglasso", "teralasso", "paper", "admm"}
    assert table.loc[("admm", "best"), "accuracy_psi"] > table.loc[("admm", "best"), "empty_accuracy"]
    assert not any("WARNING" in log.read_text() for log in results.glob("logs/*.log"))


def test_the_mesc_checks_find_what_the_published_files_hold(data_dir, results, tables):
    runs = tables["mesc"].set_index(["source", "order"])
    published = runs.loc["published", "as filed"]
    assert list(published[["cell_edges", "between_phases", "isolated_cells"]]) == [280, 127, 104]
    assert published["smallest_eigenvalue"] < 0 < runs.loc["admm", "smallest_eigenvalue"].min()
    assert verdict(tables, "mESC: The paper's solver gives the same") == "not confirmed"
    assert verdict(tables, "mESC: admm gives the same") == "confirmed"
    assert all((results / f"figures/{name}.png").exists() for name in config.MESC_FIGURES)


def test_without_the_mesc_files_the_rest_runs_and_their_claims_are_not_run(tmp_path, tables, warm_programs):
    environment = {key: value for key, value in os.environ.items() if key != "SCBIGLASSO_DATA"}
    output = make_paper(warm_programs / "snakemake", tmp_path, "--dry-run", environment=environment)
    assert "SKIPPED: the paper's mESC experiment" in output
    assert "runs/counts.tsv" in output and "runs/mesc.tsv" not in output
    tables.pop("mesc", None)
    claims = judge(tables, REDUCED)
    assert list(claims["verdict"] == "not run") == list(claims["claim"].str.startswith("mESC"))


def test_verdicts_follow_the_runs(tables):
    assert verdict(tables, "Algorithm 1 minimises") == "not reproduced"
    tables["convergence"]["diagonal_gradient"] = 0.0
    assert verdict(tables, "Algorithm 1 minimises") == "reproduced"

    scaling = tables["scaling"]
    slow = scaling["method"] == "biglasso"
    for seconds, status, expected in (
        (300.0, "converged", "reproduced"),
        (30.0, "converged", "partly reproduced"),
        (3.0, "converged", "not reproduced"),
        (3.0, "time cap", "inconclusive"),
    ):
        scaling["seconds"] = 1.0
        scaling.loc[slow, ["seconds", "status"]] = seconds, status
        assert verdict(tables, "Algorithm 1 is 200 times") == expected


def test_claims_and_figures_survive_baselines_that_never_ran(results, tmp_path):
    settings = config.checked({"reduced": True, "max_size": {"biglasso": 0, "teralasso": 0, "paper": 20}})
    table, matrices = tmp_path / "scaling.tsv", tmp_path / "scaling.npz"
    stages.experiment("scaling", settings, table, matrices, {})
    stages.figures([table], [matrices], [tmp_path / "scaling.png"])
    stages.verdicts([*results.glob("runs/*.tsv"), table], settings, tmp_path / "table1", tmp_path / "claims")
    claims = pd.read_csv(tmp_path / "claims", sep="\t")
    assert set(claims.loc[claims["claim"].str.contains("BiGLasso"), "verdict"]) == {"not run"}


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"reduce": True}, "Did you mean 'reduced'"),
        ({"max_size": {"biglaso": 3}}, "Did you mean 'biglasso'"),
        ({"seeds": []}, "`seeds` is empty"),
        ({"seeds": [1, 1]}, "different seeds"),
        ({"max_seconds": 0}, "above 0"),
    ],
)
def test_bad_settings_are_refused(given, message):
    with pytest.raises(InputError, match=message):
        config.checked(given)


def test_the_manuals_settings_are_the_defaults_and_its_example_runs():
    page = (ROOT / "docs/reproducing-the-paper.md").read_text("utf-8")
    blocks = dict(re.findall(r"```(yaml|python)\n(.*?)```", page, re.DOTALL))
    assert yaml.safe_load(blocks["yaml"])["paper"] == config.checked({})
    names = {}
    exec(blocks["python"], names)
    assert names["scores"]["accuracy"] > names["scores"]["empty_accuracy"] and names["area"] > 0.5
