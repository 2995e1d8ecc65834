"""A run replaces only what a run wrote, and never reads its own results as data."""

import os
import shutil

import pytest

import scbiglasso as sb
from scbiglasso._cli import request
from scbiglasso._jobs.config.paths import fingerprint
from scbiglasso._jobs.config.results import FILES, OPTIONAL, refuse_overwriting
from scbiglasso._reading.files.own_results import users_entries

TEXTS = {
    "summary.json": '{\n  "format_version": 1,\n  "name": "a",\n  "settings": {}\n}',
    "report.html": "<title>a · scbiglasso</title>",
}


def put(path, text, time=None):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text)
    if time:
        os.utime(path, (time, time))


def publish(folder):
    for name in (*FILES, *OPTIONAL):
        for place in (folder / "work/results", folder):
            put(place / name, TEXTS.get(name, "ours"), 1000)
    put(folder / "logs/publish.log", "12:00 INFO scbiglasso: Putting the results in place", 1001)
    for place in ("work/results", "work/results/figures"):
        os.utime(folder / place, (1000, 1000))
    return folder


@pytest.mark.parametrize(
    "name", ["report.html", "summary.json", "figures/networks.png", "changed_edges.tsv", "logs/snakemake.log"]
)
def test_a_users_file_stops_the_run_before_any_work(tmp_path, name):
    put(tmp_path / "counts.csv", "")
    put(tmp_path / "out" / name, "mine")
    with pytest.raises(sb.InputError, match=f"write over .*{name}"):
        request.build([str(tmp_path / "counts.csv")], tmp_path / "out", None, {})
    assert [path.read_text() for path in (tmp_path / "out").rglob("*.*")] == ["mine"]


def test_a_users_index_counts_only_where_one_is_written(tmp_path):
    put(tmp_path / "index.html", "mine")
    refuse_overwriting([tmp_path])
    with pytest.raises(sb.InputError, match=r"index\.html"):
        refuse_overwriting([tmp_path / "a"], tmp_path)


@pytest.mark.parametrize("name", ["report.html", "cell_clusters.tsv", "figures/networks.png", *OPTIONAL])
def test_results_are_replaced_until_the_user_changes_one(tmp_path, name):
    folder = publish(tmp_path / "out")
    copied, interrupted, tidied = (publish(tmp_path / other) for other in "abc")
    os.utime(copied / name)
    (interrupted / "work/results" / name).unlink()
    shutil.rmtree(tidied / "work")
    refuse_overwriting([folder, copied, interrupted, tidied])
    put(folder / name, "mine")
    with pytest.raises(sb.InputError, match=name):
        refuse_overwriting([folder])


@pytest.mark.parametrize("out", ["out", "."])
def test_results_among_the_data_are_not_data(tmp_path, write_counts, out):
    write_counts(tmp_path / "counts.csv")
    before = fingerprint(str(tmp_path))
    publish(tmp_path / out)
    assert [entry.name for entry in users_entries(tmp_path / out)] == ["counts.csv"] * (out == ".")
    assert fingerprint(str(tmp_path)) == before
