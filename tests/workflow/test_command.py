"""What the command line does without starting the workflow."""

import json
import re
import sys

import pandas as pd
import pytest

import scbiglasso as sb
from scbiglasso._cli import app, flags, request
from scbiglasso._cli.logs import failure
from scbiglasso._cli.progress import Follower
from scbiglasso._jobs.config.analyses import project
from scbiglasso._jobs.config.reading import as_yaml, parse_yaml


@pytest.fixture
def folder(tmp_path, write_counts):
    write_counts(tmp_path / "counts.csv")
    return tmp_path


def test_version(scbiglasso):
    assert scbiglasso("--version").stdout == f"scbiglasso {sb.__version__}\n"


def test_inspect_says_how_a_file_is_read(scbiglasso, folder):
    found = json.loads(scbiglasso("inspect", "counts.csv", "--json", cwd=folder).stdout)
    total = pd.read_csv(folder / "counts.csv", index_col=0).to_numpy().sum()
    assert (found["n_cells"], found["n_genes"], found["total"]) == (90, 60, total)
    text = scbiglasso("inspect", "counts.csv", "--orientation", "cells_in_rows", cwd=folder).stdout
    assert re.search(r"(?m)^cells +60$", text)


def test_init_writes_a_config_whose_every_suggestion_is_valid_and_never_overwrites(scbiglasso, tmp_path):
    scbiglasso("init", cwd=tmp_path)
    text = (tmp_path / "config.yaml").read_text()
    assert len(project(parse_yaml(text, "config.yaml")).analyses) == 1
    first, second = project(parse_yaml(re.sub(r"# ([- ]*\w+: )", r"\1", text), "config.yaml")).analyses
    assert (first.settings.cluster.clustering, second.settings.select.genes) == ("leiden", "cell_cycle")

    (tmp_path / "config.yaml").write_text("mine")
    assert "exists" in scbiglasso.refusal("init", cwd=tmp_path)
    assert (tmp_path / "config.yaml").read_text() == "mine"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("count.csv --out out", "Did you mean 'counts.csv'?"),
        ("counts.csv", "--out"),
        ("--out out", "Name the data"),
        ("counts.csv --out counts.csv", "is a file"),
        ("counts.csv --out out --set n_gene=5", "Did you mean 'n_genes'?"),
        ("counts.csv --out out --set n_genes", "KEY=VALUE"),
        ("counts.csv --out out --genes cellcycle", "Did you mean 'cell_cycle'?"),
        ("counts.csv --out out --labels types.csv", "types.csv, which does not exist"),
        ("counts.csv --out out --values count", "Did you mean 'counts'?"),
        ("counts.csv --out out --profile slrum", "Did you mean 'slurm'?"),
        ("counts.csv --out $x --profile cluster-generic", "without $ in it"),
        ("counts.csv --out out --out other", "--out is given twice"),
        ("counts.csv --out out --genes all --genes cell_cycle", "`genes` is given twice"),
        ("counts.csv --out out --genes all --set genes=cell_cycle", "`genes` is given twice"),
        ("counts.csv --out out --set n_genes=9 --set n-genes=10", "`n_genes` is given twice"),
        ("counts.csv --out out --set subset={a:\xa0x} --set subset={a:\xa0y}", "twice for the column 'a'"),
        ("counts.csv --out out --set subset=type=B", "Write it as `column: ["),
        ("counts.csv --out out --set dataset=pbmc68k", "The data is named twice"),
        ("--config none.yaml", "There is no config file"),
    ],
)
def test_a_faulty_command_is_refused_before_anything_is_written(folder, monkeypatch, arguments, message):
    monkeypatch.chdir(folder)
    with pytest.raises(sb.InputError, match=re.escape(message)):
        app(["run", *arguments.split(" ")], standalone_mode=False)
    assert [path.name for path in folder.iterdir()] == ["counts.csv"]


def test_a_run_never_writes_over_its_own_input(folder):
    (folder / "cell_clusters.tsv").touch()
    with pytest.raises(sb.InputError, match="would write over it"):
        request.build(
            [str(folder / "counts.csv")], folder, None, {"labels": str(folder / "cell_clusters.tsv")}
        )


def settings_of(folder, *assignments, **given):
    asked = request.build(
        [str(folder / "counts.csv")], folder / "out", None, flags.settings(assignments, **given)
    )
    # As the workflow reads them again.
    written = parse_yaml(as_yaml({"analyses": asked.entries}), "config.yaml")
    return project(written, direct=True).analyses[0].settings.flat()


def test_subsets_of_different_columns_all_apply(folder):
    found = settings_of(folder, "subset={cell_type: [B cells, NO]}", "subset=condition: ctrl")
    assert found["subset"] == {"cell_type": ["B cells", "NO"], "condition": ["ctrl"]}


def test_batch_can_be_repeated_and_a_repeat_of_the_same_value_is_harmless(folder):
    found = settings_of(folder, "n_genes=9", "n-genes=9", batch=["donor", "run, day"], layer=["X", "X"])
    assert (found["batch"], found["n_genes"], found["layer"]) == (["donor", "run, day"], 9, "X")
    assert settings_of(folder, batch=["donor"])["batch"] == "donor"


@pytest.mark.parametrize("text", ["null", "no", "01", "1e5", "1.0", "NA", "None", "true", "2020-01-02"])
def test_names_are_taken_as_written(folder, text):
    found = settings_of(
        folder, f"subset={text}: {text}", f"genes={text},b", f"reference={text}", group_by=[text]
    )
    assert (found["subset"], found["genes"]) == ({text: [text]}, [text, "b"])
    assert found["reference"] == found["group_by"] == text


def test_null_or_nothing_unsets_a_setting(folder):
    found = settings_of(folder, "labels=null", "subset=null", "n_genes=null", "reference=", group_by=["arm"])
    assert [found[key] for key in ("labels", "subset", "n_genes", "reference")] == [None, None, 1000, None]
    assert settings_of(folder, "group_by=null", "reference=null")["reference"] is None


def test_a_long_list_of_genes_and_a_long_seed_are_kept_whole(folder):
    genes = [f"GENE{number}" for number in range(60)]
    found = settings_of(folder, f"genes={','.join(genes)}", f"random_state={2**53 + 1}")
    assert (found["genes"], found["random_state"]) == (genes, 2**53 + 1)


def test_the_run_says_which_parts_of_a_config_it_does_not_use(folder):
    entry = "{name: a, counts: counts.csv, n_genes: 9, subset: {type: T}}"
    (folder / "mine.yaml").write_text(f"analyses: [{entry}]\npaper: {{}}")
    given = flags.settings(["n_genes=9", "subset=arm: x", "tol=1e-3"])
    replaced, paper = request.build([], folder / "out", folder / "mine.yaml", given).notes
    assert replaced.endswith("replaces the config's `subset`.")
    assert "`paper`" in paper


def test_flags_override_a_config_whose_files_lie_beside_it(folder):
    (folder / "mine.yaml").write_text("analyses:\n- {name: a, counts: counts.csv, n_genes: 9, tol: 1e-3}")
    given = flags.settings(["n-genes=20", "beta=0.1,0.2", "genes=[NO, 7]", "tol="])
    (analysis,) = request.build([], folder / "out", folder / "mine.yaml", given).analyses
    assert analysis.counts == [str(folder / "counts.csv")]
    settings = analysis.settings.flat()
    assert [settings[key] for key in ("n_genes", "beta", "genes", "tol")] == [
        20,
        [0.1, 0.2],
        ["NO", "7"],
        None,
    ]


def test_a_sample_sheet_with_paths_needs_no_other_input(folder, monkeypatch):
    monkeypatch.chdir(folder)
    (folder / "sheet.csv").write_text("sample,path,arm\nmouse,counts.csv,null\n")
    (folder / "drop.txt").write_text("GENE1")
    given = flags.settings(["exclude_genes=ribosomal,drop.txt"], samples=["sheet.csv"])
    asked = request.build([], folder / "out", None, given)
    assert asked.direct
    assert asked.analyses[0].input_files == [
        str(folder / name) for name in ("counts.csv", "drop.txt", "sheet.csv")
    ]


def test_download_copies_the_example_and_spares_a_file_of_the_users(data_dir, tmp_path):
    name = "glioblastoma_example_data.rda"
    command = ["download", "glioblastoma", "--out", str(tmp_path / "new")]
    for _ in range(2):
        app(command, standalone_mode=False)
    assert (tmp_path / "new" / name).read_bytes() == (data_dir / "samples" / name).read_bytes()
    (tmp_path / "new" / name).write_text("mine")
    with pytest.raises(sb.InputError, match="is not the example"):
        app(command, standalone_mode=False)
    assert (tmp_path / "new" / name).read_text() == "mine"


def test_a_failure_that_no_job_explains_shows_snakemakes_error(tmp_path):
    log = tmp_path / "snakemake.log"
    log.write_text(
        "rule load:\n" * 50 + "MissingOutputException in rule load:\nloaded.h5ad\n" + "more\n" * 50
    )
    message = failure(Follower({}, tmp_path, [], log, sys.stderr, retrying=False), log)
    assert message.splitlines()[1:3] == ["MissingOutputException in rule load:", "loaded.h5ad"]
    assert len(message.splitlines()) < 20
