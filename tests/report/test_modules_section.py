import numpy as np
import pandas as pd


def test_small_modules_are_folded_away_and_further_members_are_listed(opened, result, alter, hostile):
    shown = alter(result)
    adata, record = shown.adata, shown.adata.uns["biglasso"]
    modules = np.repeat(["0", "1", "2", "isolated"], [12, 4, 3, adata.n_vars - 19])
    adata.var["biglasso"], adata.obsm["biglasso_modules"] = (
        pd.Categorical(modules),
        np.zeros((adata.n_obs, 3)),
    )
    record.pop("modules", None)
    record["gene_modules"] = pd.DataFrame(
        {
            "gene": ["x", "y"],
            "symbol": [hostile.gene, "Weak"],
            "module": 0,
            "membership": 0.4,
            "q": [0.01, 0.5],
        }
    ).assign(in_network=False)
    with opened(shown) as page:
        assert page.locator("#modules td.about:visible").count() == 1
        page.click("#modules summary:text('2 modules of fewer than 10 genes')")
        assert page.locator("#modules td.about:visible").count() == 3
        page.click("#modules summary:text('1 outside the network')")
        assert page.locator("#modules .member .gene").all_inner_texts() == [hostile.gene]


def test_each_network_within_a_cluster_is_drawn_with_its_new_edges(opened, result, alter, hostile):
    first, second = hostile.labels[:2]
    fitted = {"cluster": first, "cells": 300, "cells_used": 300, "genes": 60, "edges": 2, "note": ""}
    skipped = fitted | {
        "cluster": second,
        "cells": 9,
        "cells_used": 0,
        "genes": 0,
        "note": "Skipped: too few.",
    }
    shown = alter(result, networks_by={"by": hostile.column, "clusters": [fitted, skipped]})
    source, target = (
        shown.adata.var_names[ends[0]] for ends in shown.adata.varp["biglasso_connectivities"].nonzero()
    )
    shown.adata.uns["biglasso"]["cluster_gene_edges"] = pd.DataFrame(
        {"cluster": first, "source": [source, hostile.gene], "target": target, "weight": [0.3, 0.2]}
    )
    with opened(shown, width=420) as page:
        text = page.inner_text("#within")
        assert all(
            part in text for part in ("less certain", first, second, "Skipped: too few.", hostile.gene)
        )
        assert [page.locator(f"#within line.{kind}").count() for kind in ("new", "known")] == [1, 1]
        assert page.locator("#within :is(b, a, img)").count() == 0
