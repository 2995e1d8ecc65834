"""The section on conditions: a map of the modules' changes, the clusters' shares, and the changed edges."""

from typing import Any

import numpy as np
import pandas as pd

from .._base.significance import MOST_Q
from .._comparison.design import MEASURES, REST
from .._figures.view import Network
from .._layout.edge_sampling import rank_within
from .._result.comparison_words import ALL_CELLS, cluster_labels
from .._result.modules import module_table
from .findings import MOST_LISTED, named_genes
from .section import Context, PageSection

_MOST_DRAWN = 50  # edges, so that at most 100 names go round the circle
_MOST_UNTESTED = 30
_MOST_COMPARISONS = 40
_MOST_MAPPED = 30  # modules, and clusters


def section(context: Context) -> PageSection | None:
    if not (comparison := context.summary.get("comparison")):
        return None
    values = {
        "comparison": comparison,
        "comparisons": comparisons(context.genes),
        "mapped": None,
        "shares": [],
    }
    if "module_changes" not in context.record:  # Formats 1 and 2 compared only edges.
        return PageSection("Changes", values)
    data = _map(context)
    if data["modules"] or len(data["clusters"]) > 1:
        values["mapped"] = {
            "contrasts": data["contrasts"],
            "partial": context.record["module_changes"]["module"].nunique() > len(data["modules"])
            or context.record["cluster_changes"]["cluster"].nunique() >= len(data["clusters"]),
        }
    values["shares"] = _shares(context)
    return PageSection("Changes", values, data if values["mapped"] else None)


def _most_changed(tests: pd.DataFrame, column: str) -> list[Any]:
    """The values of a column, by their number of findings and then by their surest or largest change."""
    ranked = tests.assign(found=tests["q"] <= MOST_Q, size=tests["change"].abs())
    ranked = ranked.groupby(column, observed=True).agg({"found": "sum", "p": "min", "size": "max"})
    return (
        ranked.sort_values(["found", "p", "size"], ascending=[False, True, False])
        .index[:_MOST_MAPPED]
        .tolist()
    )


def _grid(table: pd.DataFrame, columns: list[str], **axes: list[Any]) -> list[Any]:
    """Nested lists over the axes and then the columns, with None for what the table lacks."""
    rows = table.set_index(list(axes))[columns].reindex(pd.MultiIndex.from_product(list(axes.values())))
    rounded = [None if np.isnan(each) else float(f"{each:.4g}") for each in rows.to_numpy(float).ravel()]
    return np.array(rounded, object).reshape(*map(len, axes.values()), len(columns)).tolist()


def _map(context: Context) -> dict[str, Any]:
    """What the script draws: the tests of each contrast, and the values of each sample."""
    record, genes, groups = context.record, context.genes, list(context.summary["comparison"]["groups"])
    by_module, by_cluster = record["module_changes"], record["cluster_changes"]
    tests = pd.concat([each for each in (by_module, by_cluster) if len(each)] or [by_module])
    modules = _most_changed(by_module, "module")
    clusters = [ALL_CELLS, *sorted(_most_changed(tests[tests["cluster"] != ALL_CELLS], "cluster"), key=int)]
    titles = module_table(genes.result)
    hubs, sets = (dict(enumerate(map(str, titles[column]))) for column in ("hubs", "gene_set"))
    labels = cluster_labels(context.cells.result)

    samples = record["cluster_values"][["group", "replicate"]].drop_duplicates()
    places = pd.MultiIndex.from_frame(samples)
    module_values, cluster_values = (
        each.assign(sample=places.get_indexer(pd.MultiIndex.from_frame(each[["group", "replicate"]])))
        for each in (record["module_values"], record["cluster_values"])
    )
    contrasts = tests[["group", "reference"]].drop_duplicates()
    compared, columns = contrasts["group"].tolist(), ["change", "p", "q"]
    found = tests["q"].le(MOST_Q).groupby(tests["group"], observed=True).sum()
    numbers = list(range(len(samples)))
    return {
        "groups": groups,
        "contrasts": [
            {"group": group, "reference": _reference_name(reference, groups), "found": int(found[group])}
            for group, reference in contrasts.itertuples(index=False)
        ],
        "modules": [
            {"number": module, "hubs": hubs.get(module, ""), "set": sets.get(module, "")}
            for module in modules
        ],
        "clusters": [{"name": name, "label": labels.get(name, "")} for name in clusters],
        "samples": samples.to_dict("records"),
        "mostQ": MOST_Q,
        "moduleTests": _grid(
            by_module, columns, group=compared, module=modules, cluster=clusters, measure=[*MEASURES]
        ),
        "shareTests": _grid(by_cluster, columns, group=compared, cluster=clusters),
        "moduleValues": _grid(module_values, [*MEASURES], module=modules, cluster=clusters, sample=numbers),
        "shareValues": _grid(cluster_values, ["share", "cells"], cluster=clusters, sample=numbers),
    }


def _reference_name(reference: str, groups: list[str]) -> str:
    return "the other groups" if reference == REST and REST not in groups else str(reference)


def _shares(context: Context) -> list[dict[str, Any]]:
    """For each contrast, the tests of the clusters' shares, beside the mean share in each group."""
    groups, labels = list(context.summary["comparison"]["groups"]), cluster_labels(context.cells.result)
    means = context.record["cluster_values"].pivot_table("share", "cluster", "group", observed=True)
    pairs = context.record["cluster_changes"].groupby(["group", "reference"], observed=True, sort=False)
    found = []
    for (group, reference), rows in pairs:
        theirs = means[reference] if reference in groups else means.drop(columns=group).mean(axis=1)
        listed = [
            row | {"ours": means[group][name], "theirs": theirs[name], "label": labels.get(name)}
            for name, row in zip(rows["cluster"], rows.head(MOST_LISTED).to_dict("records"), strict=False)
        ]
        found.append(
            {
                "group": group,
                "reference": _reference_name(reference, groups),
                "tested": bool(rows["q"].notna().any()),
                "changed": int((rows["q"] <= MOST_Q).sum()),
                "rows": listed,
            }
        )
    return found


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
                "reference": _reference_name(reference, list(genes.summary["comparison"]["groups"])),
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
