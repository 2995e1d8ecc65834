"""The gene edges that differ between groups, as a table and as chords of a circle."""

from typing import Any

import numpy as np
import pandas as pd

from .._base.significance import MOST_Q
from .._figures.view import Network
from .._layout.edge_sampling import rank_within
from .findings import MOST_LISTED, named_genes

_MOST_DRAWN = 50  # edges, so that at most 100 names go round the circle
_MOST_UNTESTED = 30
_MOST_COMPARISONS = 40


def comparisons(genes: Network) -> list[dict[str, Any]]:
    """For each pair that was compared, the edges that change; or with no test, those that differ most."""
    table = genes.result.record.get("changed_edges")
    if table is None:
        return []
    named, found = named_genes(genes), []
    pairs = table.groupby(["group", "reference"], observed=True, sort=False)
    for (group, reference), rows in list(pairs)[:_MOST_COMPARISONS]:
        tested = bool(rows["q"].notna().any())
        rows = rows[rows["q"] <= MOST_Q] if tested else rows.dropna(subset="change")
        ranked = rows.assign(size=-rows["change"].abs()).sort_values(["p", "size"], kind="stable")
        ranked = ranked if tested else ranked.head(_MOST_UNTESTED)
        ends = np.column_stack([genes.table.index.get_indexer(ranked[end]) for end in ("source", "target")])
        edges = [
            row | {"genes": [named[gene] for gene in pair]}
            for row, pair in zip(ranked.head(MOST_LISTED).to_dict("records"), ends, strict=False)
        ]
        # Modules take turns, or one tight module's many edges would fill the circle.
        drawn = np.argsort(rank_within(genes.clusters[ends[:, 0]]), kind="stable")[:_MOST_DRAWN]
        found.append(
            {
                "group": str(group),
                "reference": str(reference),
                "tested": tested,
                "gained": int((rows["change"] > 0).sum()),
                "lost": int((rows["change"] < 0).sum()),
                "edges": edges,
                **_circle(genes, named, ends[drawn], ranked["change"].iloc[drawn]),
            }
        )
    return found


def _circle(
    genes: Network, named: list[dict[str, Any]], ends: np.ndarray, change: pd.Series
) -> dict[str, Any]:
    """Genes round a circle of radius 1, by module. In the network's own layout their names would collide."""
    nodes = np.unique(ends)
    nodes = nodes[np.argsort(genes.clusters[nodes], kind="stable")]
    degrees = np.zeros(len(genes))
    degrees[nodes] = np.linspace(-90, 270, len(nodes), endpoint=False) + 180 / max(len(nodes), 1)
    xy = np.column_stack([np.cos(np.radians(degrees)), np.sin(np.radians(degrees))])
    # A chord between neighbours bends a little way in, and one across the circle passes near its centre.
    depth = 0.85 - 0.4 * np.hypot(*(xy[ends[:, 0]] - xy[ends[:, 1]]).T)
    bends = xy[ends].mean(axis=1) * depth[:, None]
    return {
        "nodes": [named[n] | {"module": int(genes.clusters[n]), "angle": degrees[n].round(1)} for n in nodes],
        "chords": [
            {
                "points": [xy[a], bend, xy[b]],
                "gained": size > 0,
                "weight": abs(size) / (change.abs().max() or 1),
            }
            for (a, b), bend, size in zip(ends, bends, change, strict=True)
        ],
    }
