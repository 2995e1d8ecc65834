"""The report's section on gene modules."""

from typing import Any

import numpy as np
import pandas as pd

from .._base.significance import MOST_Q
from .._figures.view import Network
from .._modules.titles import LEAST_SCORE, hubs_first
from .._result.modules import module_table
from .findings import MOST_CHARTED, MOST_LISTED, named_genes
from .section import Context, PageSection

_SHOWN_GENES, _OTHER_GENES, _SETS = 8, 30, 3
_FEWEST_GENES = 10  # Smaller modules are folded away, if there are larger ones.


def section(context: Context) -> PageSection:
    genes, table = context.genes, module_table(context.genes.result)
    members = hubs_first(genes.adjacency, genes.clusters)[:MOST_LISTED]
    large = sum(len(own) >= _FEWEST_GENES for own in members) or len(members)
    charts, levels = {}, []
    for level in context.levels:
        activity = np.array([level.profiles.score[:, each].mean(axis=1) for each in members])
        charts[level.level] = _charts(table, activity[: min(large, MOST_CHARTED), ...])
        highest = [int(row.argmax()) if row.max(initial=0) >= LEAST_SCORE else None for row in activity]
        levels.append(
            {
                "name": level.level,
                "count": len(level.cells.sizes),
                "highest_in": highest,
                "charts": charts[level.level],
            }
        )
    rows, every_gene = _rows(genes, table, members), context.record.get("gene_modules")
    values = {
        "modules": rows[:large],
        "small_modules": rows[large:],
        "has_sets": "enrichment" in context.record,
        "n_expressed": None if every_gene is None else len(every_gene),
        "levels": levels,
    }
    return PageSection("Gene modules", values, charts=charts)


def _rows(genes: Network, table: pd.DataFrame, members: list[np.ndarray]) -> list[dict[str, Any]]:
    named, stability, record = named_genes(genes), genes.cluster_means(genes.stability), genes.result.record
    sets, outside = _significant(record.get("enrichment")), _significant(record.get("gene_modules"))
    rows = []
    for module, own in enumerate(members):
        best = (
            sets[module].sort_values("p", kind="stable").head(_SETS).to_dict("records")
            if module in sets
            else []
        )
        others = outside[module].query("not in_network") if module in outside else pd.DataFrame()
        rows.append(
            {
                "number": module,
                "title": table["title"].iloc[module],
                "size": len(own),
                "stability": stability[module],
                "hubs": [named[gene] for gene in own[:_SHOWN_GENES]],
                "rest": [named[gene] for gene in own[_SHOWN_GENES:]],
                "sets": best,
                "n_outside": len(others),
                "outside": [
                    {
                        "name": row.get("symbol", row["gene"]),
                        "id": row["gene"],
                        "membership": row["membership"],
                    }
                    for row in others.head(_OTHER_GENES).to_dict("records")
                ],
            }
        )
    return rows


def _significant(table: pd.DataFrame | None) -> dict[int, pd.DataFrame]:
    """A table's significant rows, by module."""
    if table is None:
        return {}
    return {int(module): rows for module, rows in table[table["q"] <= MOST_Q].groupby("module")}


def _charts(table: pd.DataFrame, activity: np.ndarray) -> dict[str, Any]:
    """The heat map of modules × clusters, if there is anything to compare."""
    if not len(activity) or activity.shape[1] < 2:
        return {}
    shown = activity[:, :MOST_CHARTED]
    chart = {
        "rows": [f"{module}: {hubs}" for module, hubs in enumerate(table["hubs"].iloc[: len(shown)])],
        "titles": [str(title) for title in table["title"].iloc[: len(shown)]],
        "columns": [str(cluster) for cluster in range(shown.shape[1])],
        "values": shown.round(2).tolist(),
    }
    return {"modules": chart}
