import json

import anndata as ad
import networkx as nx
import numpy as np
import pandas as pd
import pytest

import scbiglasso as sb
from scbiglasso._analysis.preparation import observe, select_for
from scbiglasso._analysis.run import Analysis, analyse
from scbiglasso._jobs import work
from scbiglasso._result.export import export
from scbiglasso._settings import Settings

NAMES = ["=SUM(A1)", 'say "hi"', "<script>&", "$x$ {y}", "tab\there", "NA", "细胞", "@a"]


@pytest.fixture
def hostile(result):
    adata = result.copy()
    adata.obs_names = [*NAMES, *adata.obs_names[len(NAMES) :]]
    return adata


def test_files_hold_the_result_and_names_stay_text(hostile, tmp_path):
    export(hostile, tmp_path)
    assert list(ad.read_h5ad(tmp_path / "networks.h5ad").obs_names[:8]) == NAMES
    cells, edges = (
        pd.read_csv(tmp_path / f"cell_{name}.tsv", sep="\t", keep_default_na=False)
        for name in ("clusters", "edges")
    )
    assert list(cells["cell"][:8]) == ["'=SUM(A1)", *NAMES[1:7], "'@a"]
    assert list(cells["cluster"].astype(str)) == list(hostile.obs["biglasso"])
    position = pd.Index(cells["cell"]).get_indexer
    rebuilt = np.zeros((120, 120))
    np.add.at(rebuilt, (position(edges["source"]), position(edges["target"])), edges["weight"])
    np.testing.assert_allclose(
        rebuilt + rebuilt.T, hostile.obsp["biglasso_connectivities"].toarray(), rtol=1e-5
    )
    for axis in ("cells", "genes"):
        written, graph = (
            nx.read_graphml(tmp_path / f"{axis[:-1]}_edges.graphml"),
            sb.to_networkx(hostile, axis),
        )
        assert dict(written.nodes(data=True)) == dict(graph.nodes(data=True))
        np.testing.assert_allclose(nx.to_numpy_array(written), nx.to_numpy_array(graph), rtol=1e-5)
    assert json.loads((tmp_path / "summary.json").read_text())["format_version"] == 3


def test_a_failed_export_leaves_the_earlier_files(result, hostile, tmp_path):
    export(result.copy(), tmp_path)
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    hostile.uns["unwritable"] = object()
    with pytest.raises(Exception, match="object"):
        export(hostile, tmp_path)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_work_files_round_trip(make_counts, tmp_path):
    settings = Settings.from_flat({"mode": "blockwise", "block_size": 50, "n_seeds": 2})
    analysis = analyse(*observe(select_for(make_counts(), settings.select, "auto", None), settings), settings)
    work.save(analysis, tmp_path / "a.bin")
    loaded = work.load(tmp_path / "a.bin", Analysis)
    assert repr(loaded) == repr(analysis)
    ours, theirs = (each.grid.points[1].precisions["cells"].upper for each in (loaded, analysis))
    assert ours.nnz and (ours != theirs).nnz == 0
    assert b"scbiglasso" not in (tmp_path / "a.bin").read_bytes()
