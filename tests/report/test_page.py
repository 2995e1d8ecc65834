import base64
import copy
import gzip
import json
import re
from html.parser import HTMLParser

import numpy as np
import pytest
from scipy import sparse

from scbiglasso._cli.findings import _analysis
from scbiglasso._jobs import stages
from scbiglasso._report import page
from scbiglasso._report.index import write_index
from scbiglasso._report.methods import Methods
from scbiglasso._report.page import write_report


class Page(HTMLParser):
    """What a reader without JavaScript sees."""

    def __init__(self, path):
        super().__init__()
        self.tags, self.links, self.pieces = [], [], []
        self.source = path.read_text(encoding="utf-8")
        self.feed(self.source)
        self.text = " ".join(" ".join(self.pieces).split())

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.links += [value for name, value in attributes if name in ("href", "src")]

    def handle_data(self, data):
        if self.lasttag not in ("script", "style"):
            self.pieces.append(data)

    @property
    def data(self):
        packed = re.search(r'id="payload"[^>]*>([^<]*)', self.source)[1]
        return json.loads(gzip.decompress(base64.b64decode(packed)))


def written(result, folder):
    write_report(result.adata, result.steps, folder / "report.html")
    return Page(folder / "report.html")


def test_the_page_is_self_contained_and_names_stay_text(result, hostile, tmp_path):
    report = written(result, tmp_path)
    assert all(link.startswith(("#", "data:")) for link in report.links)
    assert report.tags.count("script") == 3 and not {"img", "b"} & set(report.tags)
    for text in (
        hostile.name,
        hostile.gene,
        hostile.column,
        *hostile.labels,
        "3 cell clusters",
        "No warnings",
    ):
        assert text in report.text


def test_each_cluster_lists_its_planted_markers(result, tmp_path):
    table = re.search(r'id="clusters".*?</table>', written(result, tmp_path).source, re.DOTALL)[0]
    listed = [
        {int(gene) for gene in re.findall(r'data-gene="ID(\d+)', row)} for row in table.split("<tr>")[2:]
    ]
    kinds = [result.adata.obs["biglasso"].tolist().index(cluster) % 3 for cluster in "012"]
    assert listed == [set(range(10 * kind, 10 * kind + 10)) for kind in kinds]


@pytest.mark.parametrize("axis", ["cells", "genes"])
def test_the_viewer_holds_every_step_under_the_right_names(result, tmp_path, axis):
    net = written(result, tmp_path).data[axis]
    index = result.adata.obs_names if axis == "cells" else result.adata.var_names
    order = index.get_indexer(net["ids"] or net["names"])
    assert sorted(order) == list(range(len(index)))
    for held, step in zip(net["steps"], result.steps[axis], strict=True):
        rows = np.cumsum([0, *held["counts"]])
        upper = sparse.csr_array((held["weights"], held["targets"], rows), shape=(len(order),) * 2).toarray()
        expected = step.adjacency.toarray()[np.ix_(order, order)]
        assert (upper + upper.T) / 1000 == pytest.approx(expected, abs=5e-4)
        assert held["cluster"] == step.clusters[order].tolist()


def test_a_page_over_its_size_sheds_edges_before_cells(result, tmp_path, monkeypatch):
    whole = len(written(result, tmp_path).source.encode())
    for name, value in {"_MOST_NODES": 90, "_MOST_EDGES": 3000, "_FEWEST_NODES": 10}.items():
        monkeypatch.setattr(page, name, value)
    monkeypatch.setattr(page, "_MOST_BYTES", whole - 200)
    report = written(result, tmp_path)
    cells = report.data["cells"]
    assert len(report.source.encode()) <= whole - 200 and len(cells["names"]) == 90
    assert len(cells["steps"][-1]["targets"]) < cells["steps"][-1]["edges"]


def test_a_sample_of_cells_keeps_its_edges(result, tmp_path, monkeypatch):
    monkeypatch.setattr(page, "_MOST_NODES", 20)
    cells = written(result, tmp_path).data["cells"]
    step = next(step for step in cells["steps"] if step["chosen"])
    assert len(cells["names"]) <= 20 and cells["total"] == 90
    assert {*step["targets"], *np.flatnonzero(step["counts"])} == set(range(len(cells["names"])))


def test_warnings_come_before_the_networks(empty, tmp_path):
    text = written(empty, tmp_path).text
    assert text.index("have no edge") < text.index("What to do") < text.index("Each point is a cell")
    assert "There are no clusters" in text and "against your labels" not in text


def test_gene_sets_and_changes_are_listed_only_if_significant(furnished, hostile, tmp_path):
    report = written(furnished, tmp_path)
    text = report.text
    assert text.index(hostile.gene_set) < text.index("Second") and "Chance" not in text
    assert "1 edge gained and 1 lost" in text and "+0.40" in text and "+0.60" not in text
    assert "the 2 largest changes, with no test" in text and text.index("-0.20") < text.index("+0.10")
    assert not {"img", "b"} & set(report.tags)


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_matrix])
def test_the_job_gives_the_same_page_from_values_on_disk(result, tmp_path, monkeypatch, form):
    adata = result.adata.copy()
    adata.X = form(adata.X)
    adata.write_h5ad(tmp_path / "networks.h5ad")
    monkeypatch.setattr(stages, "load_fit", lambda *_: ())
    monkeypatch.setattr("scbiglasso._analysis.path.steps", lambda: result.steps)
    stages.report(tmp_path / "networks.h5ad", "fits", "choice", tmp_path / "job.html")
    ours, expected = Page(tmp_path / "job.html"), written(result, tmp_path)
    assert ours.text == expected.text and ours.data == expected.data


def test_the_terminal_and_the_index_give_the_model_and_the_noise(result, noise, tmp_path):
    model = {"name": "counts", "why": "They are counts.", "components": 7}
    genes = result.summary["genes"] | {"expected_false_edges": 11.6}
    summaries = {"a": result.summary | {"model": model, "genes": genes}, "b": noise.summary}
    write_index(summaries, {}, tmp_path / "index.html")
    lines = [list(_analysis(summary)) for summary in summaries.values()]
    assert lines[1][1].startswith("  NO STRUCTURE FOUND.") and "NO STRUCTURE" not in str(lines[0])
    for text in (str(lines), Page(tmp_path / "index.html").text):
        assert "They are counts. 7 components stood above noise." in text
        assert "about 12 edges expected by chance between independent genes" in text
        assert text.count("The cells differ no more than noise") == 1


def test_the_index_links_analyses_and_explains_skips(result, empty, tmp_path):
    summaries = {"a b#1": result.summary, "javascript:x": empty.summary}
    write_index(summaries, {"<b>far</b>": "Set `SCBIGLASSO_DATA` to <i>."}, tmp_path / "index.html")
    index = Page(tmp_path / "index.html")
    assert index.links[1:] == ["a%20b%231/report.html", "javascript%3Ax/report.html"]
    assert "<b>far</b> was skipped" in index.text and "<i>" in index.text and "have no edge" in index.text


@pytest.mark.parametrize(
    ("settings", "said", "unsaid"),
    [
        ({}, "Blondel", "approximation"),
        ({"gene_sets": "reactome"}, "hypergeometric", "t test"),
        ({}, "assigning each gene to the module", "chosen from"),
        ({"clustering": "label_propagation"}, "resolution 0.9", "assigning each gene"),
        ({"subset": {"kind": ["B", "T"]}}, "whose “kind” was B or T", "quality filters"),
        ({"clustering": "leiden"}, "Traag", "Raghavan"),
        ({"resolution": 0}, "Raghavan", "Blondel"),
        ({"solver": "paper", "covariance": "spearman"}, "order of the cells", "Boyd"),
        ({"choose_by": "ebic", "subsamples": 20, "genes": "cell_cycle"}, "20 subsamples", "a given list"),
    ],
)
def test_methods_follow_the_settings_and_list_what_they_cite(result, settings, said, unsaid):
    summary = copy.deepcopy(result.summary)
    summary["settings"] |= settings
    summary["chosen"]["searched"] = "choose_by" in settings
    summary["genes"]["resolution"] = settings.get("resolution", 0.9)
    methods = Methods(summary, 9)
    assert said in methods.paragraph and unsaid not in methods.paragraph
    cited = set(re.findall(r"(\w+) (?:et al\.|and \w+) (\d{4})", methods.paragraph))
    assert cited == {re.match(r"(\w+).*?\((\d{4})\)", entry).groups() for entry in methods.references}


@pytest.mark.parametrize(
    ("model", "values", "normalise", "said", "unsaid"),
    [
        (
            "counts",
            "counts",
            True,
            ["deviance", "negative binomial", "size factor", "7 principal"],
            "most variable.",
        ),
        ("denoised_scores", "normalised", True, ["rescaled for sequencing depth", "7 principal"], "binomial"),
        ("normal_scores", "counts", True, ["rescaled for sequencing depth", "most variable"], "principal"),
        ("spearman", "counts", False, ["as supplied"], "rescaled"),
        ("gaussian", "log", True, ["as supplied"], "rescaled"),
    ],
)
def test_methods_describe_the_model_that_ran(result, model, values, normalise, said, unsaid):
    summary = copy.deepcopy(result.summary)
    denoised = model in ("counts", "denoised_scores")
    summary["model"] = {"name": model, "source": "scores", "components": 7, "denoised": denoised}
    summary["settings"] |= {"genes": "variable", "normalise": normalise}
    summary["selection"]["counts"]["less_variable_genes"] = 100
    summary["input"]["values"] = values
    paragraph = Methods(summary, 3).paragraph
    assert all(words in paragraph for words in said) and unsaid not in paragraph


def test_methods_call_a_blockwise_fit_an_approximation(result):
    summary = result.summary | {"mode": {"name": "blockwise", "block_agreement": 0.93}}
    assert re.search("approximation.*0.93", Methods(summary, 1).paragraph)
