"""The two networks as tables of nodes and edges, and as networkx graphs."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from anndata import AnnData
from scipy import sparse

from .._base.errors import InputError
from .._reading.names.gene_names import symbols
from .stored import KEY, Stored

if TYPE_CHECKING:
    import networkx as nx


def node_table(result: Stored, axis: str) -> pd.DataFrame:
    """A row for every cell or gene, indexed by name."""
    own = result[axis]
    degree, table = np.diff(own.adjacency.indptr), pd.DataFrame(index=own.table.index)
    table["cluster"], table["isolated"], table["degree"] = (
        own.clusters.array,
        own.analysed & (degree == 0),
        degree,
    )
    table["stability"] = np.asarray(own.column("stability"))
    if axis == "cells" and result.record.get("label_key") in own.table:
        table["label"] = own.table[result.record["label_key"]].array
    if axis == "genes" and (names := own.table.get("symbol", symbols(own.table))) is not None:
        table["symbol"] = pd.Categorical(names)
    if (modality := own.column("modality")) is not None:
        table["modality"] = modality.array
    for part in ("coarse", "fine"):
        if (level := own.column(part)) is not None:
            table[f"cluster_{part}"] = level.array
    return table


def edge_table(result: Stored, axis: str) -> pd.DataFrame:
    """Each edge once, by the positions of its ends. The weight is the partial correlation."""
    own = result[axis]
    weights = own.adjacency.multiply(-sparse.csr_array(own.matrix("precision")).sign())
    upper = sparse.triu(weights, 1, format="csr").sorted_indices().tocoo()
    table = pd.DataFrame({"source": upper.row, "target": upper.col, "weight": upper.data})
    if (frequency := own.matrix("frequency")) is not None:
        table["frequency"] = frequency[upper.row, upper.col] if upper.nnz else np.zeros(0)
    return table


def to_networkx(adata: AnnData, axis: str = "cells", *, key: str = KEY) -> "nx.Graph":
    """The cell or gene network of a result, as a `networkx.Graph` over their names.

    Nodes carry `cluster` and `stability`, and a `label` or `symbol` where there is one. Cells also carry
    `cluster_coarse` and `cluster_fine`. Edges carry `weight`, the partial correlation, and
    after stability selection, gene edges carry `frequency`. Cells and genes that the analysis left out
    are not nodes.
    """
    import networkx as nx

    result = Stored.open(adata, key)
    nodes, edges = node_table(result, axis).drop(columns=["isolated", "degree"]), edge_table(result, axis)
    if not nodes.index.is_unique:
        raise InputError(
            f"Some {axis} share a name. Call `obs_names_make_unique` or `var_names_make_unique` first."
        )
    graph = nx.Graph()
    nodes, names = nodes[result[axis].analysed], nodes.index
    for name, record in zip(nodes.index, nodes.to_dict("records"), strict=True):
        graph.add_node(name, **{field: value for field, value in record.items() if pd.notna(value)})
    sources, targets = names[edges.pop("source")], names[edges.pop("target")]
    graph.add_edges_from(zip(sources, targets, edges.to_dict("records"), strict=True))
    return graph
