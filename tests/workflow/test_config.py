import os
import re
from dataclasses import fields
from pathlib import Path

import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st

from scbiglasso import InputError
from scbiglasso._base import bundle
from scbiglasso._jobs.config import paths
from scbiglasso._jobs.config.analyses import project
from scbiglasso._jobs.config.reading import as_yaml, gathered, parse_yaml, read_config
from scbiglasso._jobs.config.schema import analysis_keys, schema, validated
from scbiglasso._settings import Settings

CLEAN = """\
analyses:
  - name: café  # a comment
    counts: data/a b.csv
    genes: [NO, 007, Y, 1e5, NULL]
    tol: 1e-6
    normalise: no
results: out
"""


def analysis(text):
    return project(
        parse_yaml(f"analyses:\n  - name: a\n    counts: a.csv\n    {text}", "mine.yaml")
    ).analyses[0]


def test_schema_has_the_settings_with_their_defaults_and_choices():
    specs = {spec.name: spec for group in fields(Settings) for spec in fields(group.type)}
    keys = {key: rules for key, rules in analysis_keys().items() if key not in ("name", "counts", "dataset")}
    assert {key: rules["default"] for key, rules in keys.items()} == Settings.from_flat({}).flat()
    for key, spec in specs.items():
        assert tuple(keys[key].get("enum", ())) == spec.metadata["choices"], key


def test_manual_has_every_key_with_its_default_and_choices():
    page = (bundle.root() / "docs/configuration.md").read_text("utf-8")
    rows = {
        key: (default, text)
        for key, default, text in re.findall(r"(?m)^\| `([a-z_]+)` \|(.*?)\|(.*)\|$", page)
    }
    keys = schema()["properties"] | analysis_keys()
    assert rows.keys() == keys.keys()
    for key, (default, text) in rows.items():
        assert yaml.safe_load(default.strip(" `")) == keys[key].get("default"), key
        assert all(f"`{choice}`" in text for choice in keys[key].get("enum", [])), key


def test_the_manuals_examples_are_valid():
    examples = re.findall(
        r"(?s)```yaml\n(analyses:.*?)```", (bundle.root() / "docs/configuration.md").read_text("utf-8")
    )
    assert examples
    assert all(project(parse_yaml(example, "the manual")).analyses for example in examples)


@pytest.mark.parametrize(
    "saved",
    [
        CLEAN.encode(),
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        f"```yaml\n{CLEAN}```\n".encode(),
        CLEAN.encode("cp1252"),
        CLEAN.replace("\n", "\r").encode(),
        CLEAN.replace("\n", " \t\r\n\r\n").encode(),
        CLEAN.replace("    ", "\t\t").replace("  -", "\t-").encode(),
        CLEAN.replace("    ", "\t  ").replace("  -", "\t-").encode(),
        CLEAN.replace(": ", ":\t").encode(),
        CLEAN.replace(": ", " :   ").encode(),
        CLEAN.replace("  ", "\xa0\xa0").replace(": ", ":\xa0").encode(),
    ],
    ids=[
        "utf8",
        "bom",
        "utf16",
        "fence",
        "cp1252",
        "cr",
        "ends",
        "tabs",
        "mixed",
        "colon-tab",
        "spaces",
        "nbsp",
    ],
)
def test_yaml_reads_the_same_however_it_was_saved(tmp_path, saved):
    (tmp_path / "mine.yaml").write_bytes(saved)
    entry = {"name": "café", "counts": ["data/a b.csv"], "genes": ["NO", "007", "Y", "1e5", "NULL"]}
    expected = {"analyses": [entry | {"tol": 1e-6, "normalise": False}], "results": "out"}
    assert validated(read_config(tmp_path / "mine.yaml")) == expected


@given(st.text(min_size=1))
def test_any_name_survives_the_config_that_the_command_line_writes(name):
    config = {"analyses": [{"name": name, "counts": [name]}]}
    assert validated(parse_yaml(as_yaml(config), "config.yaml")) == config


def test_anchors_share_settings_and_values_under_paper_get_their_natural_types():
    text = "analyses:\n- &a {name: 1, counts: a.csv, n_genes: 1e3}\n- {<<: *a, name: 2}\n"
    config = validated(parse_yaml(text + "paper: {x: [1, 1e-3, no, a]}", "mine.yaml"))
    assert config["analyses"][1] == {"name": "2", "counts": ["a.csv"], "n_genes": 1000}
    assert config["paper"] == {"x": [1, 0.001, False, "a"]}


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("n_gene: 5", "In analysis 'a': There is no setting 'n_gene'. Did you mean 'n_genes'?"),
        ("lables:", "Did you mean 'labels'?"),
        ("covariance: spearmann", "Did you mean 'spearman'?"),
        ("n_genes: many", "`n_genes` is 'many', but should be a whole number"),
        ("n_genes: 1.5", "should be a whole number"),
        ("n_genes: 1", "at least 2"),
        ("max_mito_fraction: 0,2", "should be a number"),
        ("beta: 0.1", "Give two numbers"),
        ("genes: []", "`genes` is empty"),
        ("dataset: mesc", "Give either `counts`"),
        ("counts: b.csv", "line 4: `counts` is given twice"),
        ("labels: a: b", "mine.yaml is not valid YAML at line 4"),
        ("\nn_genes: 5", "Indent it under an entry of `analyses:`"),
        ("\n  - {name: A, counts: b.csv}", "The name 'A' is taken"),
        ("\n  - {name: .., counts: b.csv}", "The name '..' is taken"),
        ("\n  - {counts: b.csv}", "In analysis 2: `name` is missing"),
        ("\n  - b.csv", "An entry of `analyses` is 'b.csv'"),
    ],
)
def test_a_faulty_config_is_refused_with_the_cause(line, message):
    with pytest.raises(InputError, match=re.escape(message)):
        analysis(line)


def test_a_users_analyses_replace_the_demonstrations(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("mine.yaml").write_text(CLEAN, "utf-8")
    assert [each.name for each in project(gathered(["mine.yaml"], {})).analyses] == ["café"]
    demonstrations = project(gathered([], {"results": "elsewhere"}))
    assert [each.name for each in demonstrations.analyses] == ["mesc_paper", "mesc", "pbmc68k"]
    assert demonstrations.results == "elsewhere"


def test_fingerprint_notices_an_older_file_put_inside_a_folder(tmp_path):
    (tmp_path / "matrix.mtx").write_text("1")
    before = paths.fingerprint(str(tmp_path))
    assert paths.fingerprint(str(tmp_path)) == before
    os.utime(tmp_path / "matrix.mtx", (0, 0))
    assert paths.fingerprint(str(tmp_path)) != before


def test_an_awkward_folder_is_reached_through_a_plain_link(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert paths.plain_folder(Path("my results/a")) == "my results/a"
    link = paths.plain_folder(Path("results/{a} <b> $c"))
    assert paths.is_plain(link)
    assert Path(link).samefile("results/{a} <b> $c")
