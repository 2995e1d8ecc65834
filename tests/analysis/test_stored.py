"""Results that earlier releases wrote, from simulated cells. These files are never made again."""

import gzip
import json
from pathlib import Path

import anndata as ad
import pytest
from matplotlib.figure import Figure

import scbiglasso as sb
from scbiglasso._figures.view import Network
from scbiglasso._report.changes import comparisons
from scbiglasso._report.page import write_report
from scbiglasso._result.stored import FORMAT_VERSION, Stored

TABLES_OF_3 = (
    *("grid", "clusters", "markers", "modules", "gene_modules", "enrichment", "cluster_gene_edges"),
    *("module_changes", "cluster_changes", "changed_edges", "module_values", "cluster_values"),
    *("group_edges", "sample_summary", "sample_correlations", "model"),
)


@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
def test_every_format_version_opens_whole(version, tmp_path):
    packed = Path(__file__).with_name("stored") / f"format_{version}.h5ad.gz"
    (path := tmp_path / "networks.h5ad").write_bytes(gzip.decompress(packed.read_bytes()))
    adata = ad.read_h5ad(path)
    summary = json.loads(adata.uns["biglasso"]["summary"])
    assert adata.uns["biglasso"]["format_version"] == summary["format_version"] == version
    assert sb.read(path).shape == adata.shape == ((30, 16) if version < 3 else (252, 36))
    write_report(adata, None, tmp_path / "report.html")
    record, page = adata.uns["biglasso"], (tmp_path / "report.html").read_text(encoding="utf-8")

    for axis in ("cells", "genes"):
        graph = sb.to_networkx(adata, axis)
        assert len(graph) == summary[f"n_{axis}"]
        assert graph.number_of_edges() == summary[axis]["edges"] > 0
        for draw in (sb.pl.network, sb.pl.precision, sb.pl.grid):
            assert draw(adata, axis, ax=Figure().add_subplot()).has_data()
    assert sb.pl.clusters(adata, ax=Figure().add_subplot()).has_data()
    if version >= 2:
        assert Stored.open(adata).module_scores.shape == (adata.n_obs, summary["genes"]["clusters"])
        assert record["enrichment"].query("q <= 0.05")["gene_set"].iloc[0] in page
        assert comparisons(Network.of(adata, "genes"))
        assert set(record["group_edges"]["group"]) == set(summary["comparison"]["groups"])
    if version >= 3:
        assert [name for name in TABLES_OF_3 if not len(record[name])] == []
        assert adata.obsm["biglasso_components"].shape[0] == adata.n_obs
        assert all(f'id="{name}"' in page for name in ("changes", "samples", "modules", "within"))
        again = adata.copy()
        sb.tl.compare(again, "condition", replicate="donor")
        changes = again.uns["biglasso"]["module_changes"]["change"]
        assert changes.to_numpy() == pytest.approx(record["module_changes"]["change"].to_numpy(), abs=1e-4)


@pytest.mark.parametrize("read", [sb.to_networkx, sb.pl.network, sb.pl.precision, sb.pl.grid, sb.pl.clusters])
def test_a_later_format_is_refused_with_the_fix(result, read):
    adata = result.copy()
    adata.uns["biglasso"]["format_version"] = FORMAT_VERSION + 1
    with pytest.raises(sb.InputError, match=f"format version {FORMAT_VERSION + 1}.*Upgrade scbiglasso"):
        read(adata)
