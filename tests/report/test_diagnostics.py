import copy
import re
import shlex
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from scbiglasso._result.diagnostics import find_warnings


@pytest.fixture
def adata(result):
    return result.adata.copy()


@pytest.fixture
def summary(result):
    return copy.deepcopy(result.summary)


def found(adata, summary):
    """The warnings by kind, each checked to name only real settings."""
    warnings = find_warnings(adata, summary)
    for warning in warnings:
        named = re.findall(r"`(\w+)", warning["fix"])
        assert named and set(named) <= set(summary["settings"])
    return {warning["kind"]: warning for warning in warnings}


def test_a_good_result_has_no_warning(adata, summary):
    assert found(adata, summary) == {}


def test_an_unfinished_fit(run):
    result = run(max_iter=1, beta=[0.2, 0.2])
    assert "`max_iter`" in found(result.adata, result.summary)["not_converged"]["fix"]


def test_a_fit_that_is_not_positive_definite(adata, summary):
    summary["fit"] |= {"positive_definite": False, "converged": False, "kkt_residual": None}
    summary["settings"]["solver"] = "paper"
    assert "`solver: admm`" in found(adata, summary)["not_positive_definite"]["fix"]


def test_empty_networks_name_the_setting_in_use(empty):
    warnings = found(empty.adata, empty.summary)
    assert set(warnings) == {"isolated_cells", "no_gene_edges"}
    assert "90 of 90" in warnings["isolated_cells"]["message"]
    assert "first number of `beta` smaller" in warnings["isolated_cells"]["fix"]


def test_cells_left_out_are_not_isolated(adata, summary):
    adata.obs.loc[adata.obs_names[:45], "biglasso"] = np.nan
    assert found(adata, summary) == {}


def test_a_giant_cluster(adata, summary):
    adata.obs.loc[adata.obs_names[3:], "biglasso"] = "0"
    assert found(adata, summary) == {}  # In a denoised network, it is a finding.
    summary["model"]["denoised"] = False
    assert set(found(adata, summary)) == {"giant_cluster"}


def test_clusters_that_follow_depth(adata, summary):
    adata.obs["biglasso_depth"] += 1000 * adata.obs["biglasso"].cat.codes.astype(int)
    assert set(found(adata, summary)) == {"follows_depth"}


def test_many_small_clusters_do_not_follow_depth_by_chance(adata, summary):
    adata.obs["biglasso"] = pd.Categorical((np.arange(90) % 60).astype(str))
    assert found(adata, summary) == {}


def test_clusters_that_follow_a_batch(adata, summary):
    adata.obs["sample"] = np.arange(90) // 45
    assert found(adata, summary) == {}
    adata.obs["sample"] = np.arange(90) % 3
    assert "set `batch` to 'sample'" in found(adata, summary)["follows_batch"]["fix"]
    summary["settings"]["group_by"] = "sample"
    assert found(adata, summary) == {}
    adata.uns["biglasso"]["batch_key"] = "sample"
    assert found(adata, summary) == {}


def test_the_command_that_aligns_keeps_the_batches_given_and_quotes_names(adata, summary):
    adata.obs["lane"], adata.obs["donor's id"] = np.arange(90) // 45, np.arange(90) % 3
    adata.uns["biglasso"]["batch_key"] = np.array(["lane"], dtype=object)
    flags = found(adata, summary)["follows_batch"]["fix"].split("`")[-2]
    assert shlex.split(flags) == ["--batch", "lane", "--batch", "donor's id"]


def test_the_sheets_column_of_samples_is_checked_under_any_name(adata, summary):
    adata.obs["tube"] = np.arange(90) % 3
    assert found(adata, summary) == {}
    adata.uns["biglasso"]["sample_key"] = "tube"
    assert "`--batch tube`" in found(adata, summary)["follows_batch"]["fix"]


def test_edges_that_stay_within_samples_of_one_cluster(adata, summary):
    adata.obs["sample"] = np.arange(90) % 3
    adata.obs["biglasso"] = pd.Categorical((np.arange(90) // 45).astype(str))
    assert "of the cell edges" in found(adata, summary)["follows_batch"]["message"]


@pytest.mark.parametrize(
    ("model", "advice"),
    [({"aligned": True}, "`use_rep`"), ({}, "`align: true`"), ({"denoised": False}, "`covariance: auto`")],
)
def test_clusters_that_follow_the_given_batch(adata, summary, model, advice):
    adata.obs["sample"], adata.obs["condition"] = np.arange(90) % 3, np.arange(90) % 3 > 0
    adata.uns["biglasso"]["batch_key"] = "sample"
    summary["model"] |= model
    (warning,) = find_warnings(adata, summary)  # None is for the condition, which the batches contain.
    assert advice in warning["fix"] and "--batch" not in warning["fix"]


def test_doubts_about_the_input(adata, summary):
    adata.uns["reading"]["doubts"] = ["Every value is 0 or 1."]
    assert [each["kind"] for each in find_warnings(adata, summary)] == ["doubtful_input"]


def test_doubts_about_the_sample_sheet(adata, summary):
    adata.uns["sample_doubts"] = np.array(["No cell is of sample 'b'."], dtype=object)
    assert found(adata, summary)["sample_sheet"]["message"] == "No cell is of sample 'b'."


@pytest.mark.parametrize(("agreement", "kinds"), [(0.5, {"block_agreement"}), (0.97, set())])
def test_blocks_that_disagree(adata, summary, agreement, kinds):
    summary["mode"] |= {"name": "blockwise", "block_agreement": agreement}
    assert set(found(adata, summary)) == kinds


@pytest.mark.parametrize(
    ("level", "criterion", "values", "advice"),
    [
        (2, "modularity", [0.3, 0.4, 0.5], "larger"),
        (0, "modularity", [0.5, 0.4, 0.3], "smaller"),
        (2, "modularity", [0.3, 0.499, 0.5], None),
        (1, "modularity", [0.3, 0.5, 0.4], None),
        (2, "bic", [30, 20, 10], "larger"),
    ],
)
def test_the_edge_of_the_grid_matters_only_on_a_slope(adata, summary, level, criterion, values, advice):
    grid = adata.uns["biglasso"]["grid"]
    grid["chosen"] = grid["cell_level"] == level
    grid["bic" if criterion == "bic" else "cell_modularity"] = np.take(values, grid["cell_level"])
    summary["settings"]["choose_by"] = criterion
    warnings = found(adata, summary)
    assert f"`cell_degrees` {advice}" in warnings["cell_grid_edge"]["fix"] if advice else not warnings


def test_warnings_and_the_report_need_no_plotting_import():
    code = (
        "import sys, scbiglasso._result.diagnostics, scbiglasso._report.page, scbiglasso._report.index;"
        "sys.exit(any(name in sys.modules for name in ('matplotlib', 'scanpy', 'numba', 'igraph')))"
    )
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
