"""A comparison of groups, as tables of a result and as its part of the summary."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from .._base.significance import MOST_Q
from .._comparison.cautions import cautions
from .._comparison.design import MEASURES, GroupDesign
from .._comparison.groups import GroupResults
from .._comparison.recovered_counts import Measured, RecoveredCounts
from .._comparison.rewiring import Changes
from .._comparison.samples import SampleValues, Tests, sample_changes
from .comparison_words import ALL_CELLS, headline
from .stored import Stored, numbered_clusters, storable

# What `add_comparison` writes, apart from the groups' networks.
TABLES = ("module_changes", "cluster_changes", "changed_edges", "module_values", "cluster_values")


def add_comparison(
    result: Stored, found: GroupResults, data: RecoveredCounts | None = None
) -> dict[str, Any]:
    """Compare the modules and clusters, store every table, and return `summary["comparison"]`.

    `result` holds only the analysed cells and genes, with their clusters and module scores.
    """
    design, adata, cells = found.design, result.adata, result["cells"]
    data = data or RecoveredCounts.of(Measured.of(adata, cells.name("depth")), found.changes.edges)
    clusters, modules = numbered_clusters(cells.clusters), numbered_clusters(result["genes"].clusters)
    changes = sample_changes(design, clusters, modules, np.asarray(result.module_scores), data)
    places = [ALL_CELLS, *map(str, range(changes.clusters.p.shape[1]))]
    numbers = range(changes.modules.p.shape[2])
    by_module = _test_table(design, changes.modules, cluster=places, module=numbers, measure=MEASURES)
    tables = {
        "module_changes": by_module[["module", *by_module.columns.drop("module")]],
        "cluster_changes": _test_table(design, changes.clusters, cluster=places[1:]),
        "changed_edges": _edge_table(design, found.changes, adata.var_names),
        **_value_tables(design, changes.values, places),
    }
    if found.networks:
        tables["group_edges"] = _group_edges(found, adata.var_names)
    result.record.update({name: storable(table) for name, table in tables.items()})

    def count(name: str) -> int | None:
        return int((tables[name]["q"] <= MOST_Q).sum()) if design.tested else None

    words = {
        "headline": headline(result, design),
        "test": " ".join([design.message(), *cautions(found, data)]),
    }
    return {
        "group_by": design.settings.group_by,
        "replicate": design.settings.replicate,
        "reference": None if design.reference is None else design.names[design.reference],
        "groups": dict(zip(design.names, np.bincount(design.groups + 1)[1:].tolist(), strict=True)),
        "design": design.kind,
        **words,
        "message": " ".join(words.values()),
        "changed": count("changed_edges"),
        "changed_modules": count("module_changes"),
        "changed_clusters": count("cluster_changes"),
    }


def _combinations(**axes: Any) -> pd.DataFrame:
    """A row for each entry of an array with these axes, in the order of `ravel`."""
    places = np.indices([len(each) for each in axes.values()]).reshape(len(axes), -1)
    columns = (np.array(each, int if isinstance(each, range) else object) for each in axes.values())
    return pd.DataFrame({name: each[at] for name, each, at in zip(axes, columns, places, strict=True)})


def _test_table(design: GroupDesign, tests: Tests, **axes: Any) -> pd.DataFrame:
    """By contrast, and then with the surest or else the largest changes first."""
    names = np.array(design.contrast_names(), dtype=object)
    table = _combinations(contrast=range(len(names)), **axes)
    contrast = table.pop("contrast").to_numpy()
    table["group"], table["reference"] = names[contrast].T
    table = table.assign(change=tests.change.ravel(), p=tests.p.ravel(), q=tests.q.ravel())
    # Rounded, or the last digits would order rows that tie, such as the shares of two clusters.
    keys = -table["change"].abs().round(9), table["p"].astype(np.float32), contrast
    return table.iloc[np.lexsort(keys)].dropna(subset="change")


def _value_tables(design: GroupDesign, values: SampleValues, places: list[str]) -> dict[str, pd.DataFrame]:
    """What was tested: the values of each replicate in each group."""
    groups = np.array(design.names, dtype=object)[values.samples.groups]
    replicates = np.array([*design.replicate_names, ""], dtype=object)[values.samples.replicates]

    def table(**axes: Any) -> pd.DataFrame:
        rows = _combinations(sample=range(len(groups)), **axes)
        sample = rows.pop("sample").to_numpy()
        return rows.assign(group=groups[sample], replicate=replicates[sample])

    measured = dict(zip(MEASURES, values.modules.reshape(-1, len(MEASURES)).T, strict=True))
    modules = table(cluster=places, module=range(values.modules.shape[2])).assign(**measured)
    shares = values.cells / values.cells[:, :1]
    return {
        "module_values": modules.dropna(subset="level"),
        "cluster_values": table(cluster=places).assign(cells=values.cells.ravel(), share=shares.ravel()),
    }


def _edge_table(design: GroupDesign, changes: Changes, genes: pd.Index) -> pd.DataFrame:
    """In the same order as the other tests."""
    source, target = np.sort(changes.edges, axis=0)
    tables = []
    for at, (group, reference) in enumerate(design.contrast_names()):
        names = {"source": genes[source], "target": genes[target], "group": group, "reference": reference}
        table = pd.DataFrame(names | {part: getattr(changes, part)[at] for part in ("change", "p", "q")})
        tables.append(table.iloc[np.lexsort((target, source, -abs(changes.change[at]), changes.p[at]))])
    return pd.concat(tables)


def _group_edges(found: GroupResults, genes: pd.Index) -> pd.DataFrame:
    tables = []
    for name, network in zip(found.design.names, found.networks, strict=True):
        upper = sparse.triu(network.weights, 1, format="csr").sorted_indices().tocoo()
        ends = {"source": genes[upper.row], "target": genes[upper.col]}
        tables.append(pd.DataFrame({"group": name, **ends, "weight": upper.data}))
    return pd.concat([table for table in tables if len(table)] or tables[:1])
