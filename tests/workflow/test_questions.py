"""`gene_sets`, `subset` and `group_by`, from the command."""

import anndata as ad
import numpy as np
import pandas as pd

import scbiglasso as sb
from scbiglasso._jobs.config.results import OPTIONAL


def test_tables_come_and_go_with_their_settings_and_nothing_is_refitted(
    scbiglasso, write_counts, log_times, tmp_path
):
    write_counts(tmp_path / "counts.csv", n_cells=240).to_csv(tmp_path / "types.csv")
    adata, out = sb.read(tmp_path / "counts.csv"), tmp_path / "out"
    adata.obs["arm"], adata.obs["donor"] = np.repeat(["x", "y"], 120), np.arange(240) // 40
    adata.write_h5ad(tmp_path / "counts.h5ad")
    (tmp_path / "my sets.gmt").write_text("=T\tx\t" + "\t".join(f"gene{j}" for j in range(0, 60, 3)))
    run = ["run", "counts.h5ad", "--out", "out", "--labels", "types.csv", "--set", "subset=type: [T, B]"]
    asked = ["--gene-sets", "my sets.gmt", "--group-by", "arm", "--replicate"]

    assert "Did you mean 'donor'" in scbiglasso.refusal(*run, *asked, "donors", cwd=tmp_path)
    assert not (out / "work/problem.bin").exists()

    assert "The test is unpaired, over 6 replicates" in scbiglasso(*run, *asked, "donor", cwd=tmp_path).stdout
    before = log_times(out)
    assert {"group_network_0", "group_network_1"} < set(before)
    sb.tl.biglasso(
        adata,
        labels=tmp_path / "types.csv",
        subset={"type": ["T", "B"]},
        gene_sets=tmp_path / "my sets.gmt",
        group_by="arm",
        replicate="donor",
    )
    stored = ad.read_h5ad(out / "networks.h5ad").uns["biglasso"]
    again = sb.tl.compare(ad.read_h5ad(out / "networks.h5ad"), copy=True).uns["biglasso"]
    parts = {"module_enrichment.tsv": "enrichment", "group_gene_edges.tsv": "group_edges"}
    parts |= {f"{part}.tsv": part for part in ("changed_edges", "module_changes", "cluster_changes")}
    for name, part in parts.items():
        pd.testing.assert_frame_equal(stored[part], again[part])
        pd.testing.assert_frame_equal(stored[part], adata.uns["biglasso"][part])
        assert len(pd.read_csv(out / name, sep="\t")) == len(stored[part]) > 0
    assert "\t'=T\t" in (out / "module_enrichment.tsv").read_text()

    (tmp_path / "my sets.gmt").write_text("B\tx\t" + "\t".join(f"gene{j}" for j in range(1, 60)))
    scbiglasso(*run, *asked, "donor", cwd=tmp_path)
    rerun = {step for step, time in log_times(out).items() if time != before[step]}
    assert {step for step in rerun if "publish" not in step} == {
        "export",
        "figures",
        "network_figure",
        "report",
    }

    scbiglasso(*run, *asked[:2], cwd=tmp_path)
    assert [name for name in OPTIONAL if (out / name).exists()] == ["module_enrichment.tsv"]
    assert "\tB\t" in (out / "module_enrichment.tsv").read_text()
