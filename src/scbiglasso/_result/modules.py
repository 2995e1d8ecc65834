"""A stored result's module titles, every gene's module, and the networks within clusters."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import sparse

from .._modules import titles
from .._modules.records import ClusterNetwork
from .._reading.matrices.source import listed
from .._reading.names.gene_names import symbols
from .stored import ISOLATED_NAME, Stored, numbered_clusters, storable

if TYPE_CHECKING:
    from .._analysis.modules import AllGenes
    from .._analysis.networks_by import NetworksWithin
    from .._modules.enrichment import GeneSets

_HUBS = 3


def store_modules(result: Stored, found: "AllGenes", group_by: str | None = None) -> None:
    """Call this once the result has its modules, their scores, and any labels and enrichment."""
    result.record["gene_modules"], result.record["markers"] = map(
        storable, (found.gene_modules, found.markers)
    )
    result.record["modules"] = _titled(result, group_by)


def store_enrichment(result: Stored, gene_sets: "GeneSets") -> None:
    """Test a finished result's modules, and title them again. `gene_sets` is over its analysed genes."""
    genes, table = result["genes"], module_table(result).copy()
    enrichment = storable(gene_sets.enrichment(numbered_clusters(genes.clusters[genes.analysed])))
    result.record["enrichment"], result.record["modules"] = enrichment, _with_titles(table, enrichment)


def store_networks(result: Stored, summary: dict[str, Any], within: "NetworksWithin | None") -> None:
    """The table `cluster_gene_edges`, and an entry of the summary on each cluster."""
    if within is None:
        return
    tables = [_edges(each) for each in within.networks]
    result.record["cluster_gene_edges"] = storable(
        pd.concat([t for t in tables if len(t)] or [_edges(ClusterNetwork("", 0))])
    )
    summary["networks_by"] = {
        "by": within.by,
        "clusters": [
            {"cluster": each.name, "cells": each.n_cells, "cells_used": each.cells_used}
            | {"genes": len(each.genes), "edges": len(table), "note": each.note}
            for each, table in zip(within.networks, tables, strict=True)
        ],
    }
    for note in dict.fromkeys(each.note for each in within.networks if each.note):
        names = listed((each.name for each in within.networks if each.note == note), 20)
        summary["notes"].append(f"`networks_by`, in {names}. {note}")
    if within.by == "cluster" and "cluster" in result.adata.obs:
        summary["notes"].append(
            "`networks_by: cluster` uses this analysis's coarse clusters. To use the data's own column of "
            "that name, rename it."
        )


def _edges(network: ClusterNetwork) -> pd.DataFrame:
    """Strongest first."""
    edges = sparse.coo_array((0, 0) if network.weights is None else network.weights)
    ends = {"source": edges.row, "target": edges.col}
    columns = {"cluster": _texts([network.name] * edges.nnz)}
    columns |= {end: _texts(network.genes)[genes] for end, genes in ends.items()} | {"weight": edges.data}
    if network.symbols:
        columns |= {f"{end}_symbol": _texts(network.symbols)[genes] for end, genes in ends.items()}
    return pd.DataFrame(columns).sort_values("weight", ascending=False, kind="stable")


def module_table(result: Stored) -> pd.DataFrame:
    """Row k is module k: `module`, `title`, `n_genes`, `hubs`, `highest_in` and `gene_set`."""
    table = result.record.get("modules")  # Formats 1 and 2 have none.
    return (
        _titled(result, (result.summary.get("comparison") or {}).get("group_by")) if table is None else table
    )


def module_titles(result: Stored) -> list[str]:
    return [str(title) for title in module_table(result)["title"]]


def _titled(result: Stored, group_by: str | None) -> pd.DataFrame:
    genes = result["genes"]
    rows = np.flatnonzero(genes.analysed)
    var = genes.table.iloc[rows]
    members = titles.hubs_first(genes.adjacency[rows][:, rows], numbered_clusters(var[genes.name()]))
    names = symbols(var) or list(map(str, var.index))
    columns: dict[str, Any] = {
        "module": np.arange(len(members)),
        "n_genes": np.array([len(own) for own in members], np.int64),
        "hubs": _texts([", ".join(names[gene] for gene in own[:_HUBS]) for own in members]),
        "highest_in": _texts(_places(result, group_by)[: len(members)] or [""] * len(members)),
    }
    return _with_titles(storable(pd.DataFrame(columns)), result.record.get("enrichment"))


def _places(result: Stored, group_by: str | None) -> list[str]:
    cells, scores = result["cells"], result.module_scores
    if scores is None:
        return []
    obs = cells.table[cells.analysed]
    clusters = pd.Categorical(obs[cells.name()])
    clusters = clusters.set_categories(clusters.categories.drop(ISOLATED_NAME, errors="ignore"))
    labels, groups = (
        [pd.Categorical(obs[name])] if name in obs else []
        for name in (result.record.get("label_key"), group_by)
    )
    divisions = [*labels, clusters.rename_categories(lambda number: f"cluster {number}"), *groups]
    return titles.highest_in(np.asarray(scores)[cells.analysed], divisions)


def _with_titles(table: pd.DataFrame, enrichment: pd.DataFrame | None) -> pd.DataFrame:
    sets = (
        [""] * len(table) if enrichment is None else titles.describing_sets(enrichment, [*table["n_genes"]])
    )
    names = [*map(titles.title, table["hubs"], table["highest_in"], sets)]
    table = table.assign(title=_texts(names), gene_set=_texts(sets))
    return table[["module", "title", "n_genes", "hubs", "highest_in", "gene_set"]]


def _texts(values: list[str]) -> np.ndarray:
    return np.array(values, dtype=object)
