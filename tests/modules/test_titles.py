import gzip
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from anndata import read_h5ad

import scbiglasso as sb
from scbiglasso._modules.titles import describing_sets, highest_in


def gmt(folder, **sets):
    (path := folder / "sets.gmt").write_text(
        "".join("\t".join([n, "", *own]) + "\n" for n, own in sets.items())
    )
    return path


def test_a_title_gives_the_hubs_and_where_the_module_is_highest(typed):
    table = typed.uns["biglasso"]["modules"]
    for part in "ab":
        row = table.iloc[int(typed.var["biglasso"][f"{part}0"])]
        assert [hub[0] for hub in row["hubs"].split(", ")] == [part] * 3
        assert row["title"] == f"{row['hubs']}: highest in {part.upper()}"


def test_labels_give_way_only_to_a_division_that_explains_far_more():
    cells = np.arange(120)
    scores = np.column_stack([cells < 60, cells % 2 + 0.3 * (cells < 60), 0.1 * (cells < 60)]) * 2.0
    divisions = [pd.Categorical(np.where(each, "T", "B")) for each in (cells < 60, cells < 61)]
    divisions[1] = divisions[1].rename_categories(["cluster 0", "cluster 1"])
    divisions.append(pd.Categorical(np.where(cells % 2, "treated", "control")))
    assert highest_in(scores - scores.mean(axis=0), divisions) == ["T", "treated", ""]


@pytest.mark.parametrize(
    ("overlaps", "elsewhere", "named"),
    [
        ([4], 0, False),
        ([30], 0, True),
        ([30], 10, False),
        ([45], 40, True),
        ([70, 70], 0, True),
        ([70] * 3, 0, False),
    ],
)
def test_a_set_joins_a_title_only_if_it_describes_the_module(overlaps, elsewhere, named):
    rows = [(0, f"s{k}", n, ", ".join(map(str, range(n))), 1e-9, 1e-7) for k, n in enumerate(overlaps)]
    columns = ["module", "gene_set", "overlap", "genes", "p", "q"]
    table = pd.DataFrame([*rows, (1, "s0", elsewhere, "", 1, 1)], columns=columns)
    assert describing_sets(table, [80, 100]) == ["s0" * named, ""]


def test_enrich_gives_what_a_run_with_gene_sets_gives(make_types, tmp_path):
    sets = gmt(tmp_path, first=[f"a{j}" for j in range(20)], few=["b0", "b1"])
    direct = sb.tl.biglasso(make_types(), n_genes=35, gene_sets=sets, key_added="own", copy=True).uns["own"]
    plain = sb.tl.biglasso(make_types(), n_genes=35, key_added="own", copy=True)
    later = sb.tl.enrich(plain, sets, key="own", copy=True)
    sb.tl.enrich(plain[:100], sets, key="own")
    assert "enrichment" not in plain.uns["own"]
    assert sb.tl.enrich(later, sets, key="own") is None
    for table in ("enrichment", "modules"):
        pd.testing.assert_frame_equal(later.uns["own"][table], direct[table])
    assert [title for title in direct["modules"]["title"] if "(" in title and "(first)" in title]
    notes = [sorted(json.loads(each["summary"])["notes"]) for each in (later.uns["own"], direct)]
    assert notes[0] == notes[1]
    with pytest.raises(sb.InputError, match="no result under 'biglasso'"):
        sb.tl.enrich(plain, sets)


@pytest.mark.parametrize("version", [1, 2])
def test_enrich_names_the_modules_of_earlier_formats(version, tmp_path):
    packed = Path(__file__).parents[1] / f"analysis/stored/format_{version}.h5ad.gz"
    (tmp_path / "old.h5ad").write_bytes(gzip.decompress(packed.read_bytes()))
    adata = read_h5ad(tmp_path / "old.h5ad")
    sb.tl.enrich(adata, gmt(tmp_path, whole=adata.var_names[adata.var["biglasso"] == "0"]))
    adata.write_h5ad(tmp_path / "new.h5ad")
    assert "(whole)" in read_h5ad(tmp_path / "new.h5ad").uns["biglasso"]["modules"]["title"].iloc[0]
