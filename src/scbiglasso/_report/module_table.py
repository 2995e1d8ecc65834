"""The report's section on gene modules."""

from typing import Any

import numpy as np

from .._figures.view import Network
from .findings import MOST_CHARTED, MOST_LISTED, Findings, named_genes
from .section import Context, PageSection

_HUBS = 5
_SETS = 3
_LEAST_SCORE = 0.2  # Below this, a module is not said to be highest anywhere.


def section(context: Context) -> PageSection:
    genes = context.genes
    members = genes.members(MOST_LISTED)
    charts, levels = {}, []
    for level in context.levels:
        activity = np.array([level.profiles.score[:, each].mean(axis=1) for each in members])
        charts[level.level] = _charts(level, members, activity)
        highest = [int(row.argmax()) if row.max(initial=0) >= _LEAST_SCORE else None for row in activity]
        levels.append(
            {
                "name": level.level,
                "count": len(level.cells.sizes),
                "highest_in": highest,
                "charts": charts[level.level],
            }
        )
    values = {"modules": _rows(genes, members), "has_sets": "enrichment" in context.record, "levels": levels}
    return PageSection("Gene modules", values, charts=charts)


def _rows(genes: Network, members: list[np.ndarray]) -> list[dict[str, Any]]:
    named, sets, stability = named_genes(genes), genes.best_sets(_SETS), genes.cluster_means(genes.stability)
    return [
        {
            "hubs": [named[gene] for gene in own[:_HUBS]],
            "others": [named[gene] for gene in own[_HUBS:]],
            "stability": stability[module],
            "sets": sets.get(module, []),
        }
        for module, own in enumerate(members)
    ]


def _charts(level: Findings, members: list[np.ndarray], activity: np.ndarray) -> dict[str, Any]:
    """The heat map of modules × clusters, if there is anything to compare."""
    shown = min(level.n_clusters, MOST_CHARTED)
    if shown < 2 or not members:
        return {}
    names, sets = level.genes.names, level.genes.best_sets(1)
    chart = {
        "rows": [", ".join(names[gene] for gene in own[:2]) for own in members[:MOST_CHARTED]],
        "sets": {module: str(best[0]["gene_set"]) for module, best in sets.items()},
        "columns": [str(cluster) for cluster in range(shown)],
        "values": activity[:MOST_CHARTED, :shown].round(2).tolist(),
    }
    return {"modules": chart}
