"""The report's section on the gene networks within clusters."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from .._figures.view import Network
from .section import Context, PageSection

_MOST_DRAWN, _DRAWN_EDGES, _LISTED_EDGES = 60, 120, 40
_WIDTH, _HEIGHT, _MARGIN = 600, 480, 36  # of a drawing, in pixels
_LETTER_WIDTH, _LINE_HEIGHT = 7.2, 12
_LONGEST_LABEL = 14


def section(context: Context) -> PageSection | None:
    within, edges = context.summary.get("networks_by"), context.record.get("cluster_gene_edges")
    if not within or edges is None:
        return None
    names = context.genes.table.index
    whole = set(zip(*(names[ends] for ends in context.genes.adjacency.nonzero()), strict=True))
    edges = edges.assign(
        new=[pair not in whole for pair in zip(edges["source"], edges["target"], strict=True)]
    )
    by_cluster = {str(name): rows for name, rows in edges.groupby("cluster", observed=True)}
    own_clusters = within["by"] == "cluster"
    labels = _commonest_labels(context.cells) if own_clusters else {}
    clusters: list[dict] = []
    for about in within["clusters"]:
        name, row = about["cluster"], about | {"new": None, "drawing": None}
        row["name"] = f"Coarse cluster {name}{labels.get(name, '')}" if own_clusters else name
        if (own := by_cluster.get(name)) is not None:
            row["new"] = int(own["new"].sum())
            if sum(each["drawing"] is not None for each in clusters) < _MOST_DRAWN:
                row |= {"drawing": _drawing(own.head(_DRAWN_EDGES)), "listed": _listed(own[own["new"]])}
        clusters.append(row)
    return PageSection(
        "Within clusters", {"by": None if own_clusters else within["by"], "clusters": clusters}
    )


def _commonest_labels(cells: Network) -> dict[str, str]:
    """Words to follow the name of each coarse cluster that one label holds most of."""
    if cells.labels is None:
        return {}
    counts = pd.crosstab(cells.table[cells.levels["coarse"]], cells.labels)
    return {
        str(name): f" (mostly {row.idxmax()})" for name, row in counts.iterrows() if 2 * row.max() > row.sum()
    }


def _names(edges: pd.DataFrame, end: str) -> list[str]:
    return [str(name) for name in edges.get(f"{end}_symbol", edges[end])]


def _listed(edges: pd.DataFrame) -> list[dict[str, Any]]:
    edges = edges.head(_LISTED_EDGES)
    ends = {
        end: [{"id": id_, "name": name} for id_, name in zip(edges[end], _names(edges, end), strict=True)]
        for end in ("source", "target")
    }
    return edges.assign(**ends)[["source", "target", "weight"]].to_dict("records")


def _drawing(edges: pd.DataFrame) -> dict[str, Any]:
    from .._layout.placement import place  # Other reports need not import numba.

    codes, ids = pd.factorize(np.array([*edges["source"], *edges["target"]], dtype=object))
    names = dict(zip(codes, _names(edges, "source") + _names(edges, "target"), strict=True))
    (first, second), weights = codes.reshape(2, -1), edges["weight"].abs().to_numpy()
    upper = sparse.csr_array((weights, (first, second)), (len(ids), len(ids)))
    xy = place(upper + upper.T)
    spans = np.ptp(xy, axis=0)
    shares = np.divide(xy, spans, out=np.full(xy.shape, 0.5), where=spans > 0.01)
    xy = (_MARGIN + shares * [_WIDTH - 2 * _MARGIN, _HEIGHT - 2 * _MARGIN]).round(1)
    lines = [
        {"ends": [*xy[a], *xy[b]], "new": new, "width": round(0.7 + 2.5 * weight / weights.max(), 1)}
        for a, b, new, weight in zip(first, second, edges["new"], weights, strict=True)
    ]
    nodes: list[dict[str, Any]] = []
    for gene in np.argsort(-np.bincount(codes, np.tile(weights, 2)), kind="stable"):  # Hubs get labels first.
        name = names[gene]
        label = name if len(name) <= _LONGEST_LABEL else f"{name[:5]}…{name[-8:]}"
        node = {"name": name, "x": xy[gene, 0], "y": xy[gene, 1], "label": label}
        nodes.append(node | {"label": ""} if any(_overlap(node, other) for other in nodes) else node)
    return {"width": _WIDTH, "height": _HEIGHT, "lines": lines, "nodes": nodes}


def _overlap(first: dict[str, Any], second: dict[str, Any]) -> bool:
    reach = _LETTER_WIDTH * (len(first["label"]) + len(second["label"])) / 2
    near = abs(first["x"] - second["x"]) < reach and abs(first["y"] - second["y"]) < _LINE_HEIGHT
    return bool(second["label"] and near)
