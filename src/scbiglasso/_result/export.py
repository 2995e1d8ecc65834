"""The files of a result."""

import re
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from anndata import AnnData

from .._base.axes import AXES, AxisName, noun
from .._base.files import StrPath, atomic
from .._base.threads import in_background
from .graphml import edge_lines, graphml
from .graphs import edge_table, node_table
from .stored import Stored

_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")
_TABLES = {  # those of `uns` that are also files, where the result has them
    "gene_modules": "gene_modules.tsv",
    "modules": "modules.tsv",
    "module_changes": "module_changes.tsv",
    "cluster_changes": "cluster_changes.tsv",
    "cluster_gene_edges": "cluster_gene_edges.tsv",
    "enrichment": "module_enrichment.tsv",
    "changed_edges": "changed_edges.tsv",
    "group_edges": "group_gene_edges.tsv",
}
_NEEDS_QUOTES = re.compile('["\t\n\r]')


def export(adata: AnnData, folder: StrPath) -> None:
    """Write every file under a scratch name, and only then put them all in place."""
    result = Stored.open(adata)
    with ExitStack() as pending:

        def path(name: str) -> Path:
            return pending.enter_context(atomic(Path(folder) / name))

        adata.strings_to_categoricals()  # Writing would do this while the tables are being read.
        with in_background(partial(adata.write_h5ad, path("networks.h5ad"))):
            for axis in AXES:
                _write_network(result, axis, path)
        _write_table(result.record["grid"], path("grid.tsv"), "%.10g")
        for part, name in _TABLES.items():
            if (table := result.record.get(part)) is not None:
                _write_table(_spreadsheet_safe(_with_symbols(table, adata.var)), path(name))
        path("summary.json").write_text(result.record["summary"] + "\n", encoding="utf-8")


def _write_network(result: Stored, axis: AxisName, path: Callable[[str], Path]) -> None:
    nodes, edges = node_table(result, axis), edge_table(result, axis)
    with path(f"{noun(axis)}_edges.graphml").open("w", encoding="utf-8") as file:
        file.writelines(graphml(nodes, edges))
    names = np.array([_as_text(name) for name in nodes.index], dtype=object)
    for column in nodes.columns.intersection(["label", "symbol", "modality"]):
        nodes[column] = nodes[column].astype(object).map(_as_text, na_action="ignore")
    nodes.insert(0, noun(axis), names)
    _write_table(nodes, path(f"{noun(axis)}_clusters.tsv"))
    if axis == "cells":
        _write_cell_edges(edges, names, path("cell_edges.tsv"))
        return
    ends = {end: names[edges[end]] for end in ("source", "target")}
    for column in nodes.columns.intersection(["symbol", "modality"]):
        ends |= {f"{end}_{column}": nodes[column].to_numpy()[edges[end]] for end in ("source", "target")}
    _write_table(edges.assign(**ends), path("gene_edges.tsv"))


def _with_symbols(table: pd.DataFrame, genes: pd.DataFrame) -> pd.DataFrame:
    ends = table.columns.intersection(["source", "target"]) if "symbol" in genes else []
    ends = [end for end in ends if f"{end}_symbol" not in table and table[end].isin(genes.index).all()]
    return table.assign(**{f"{end}_symbol": genes["symbol"][table[end]].to_numpy() for end in ends})


def _spreadsheet_safe(table: pd.DataFrame) -> pd.DataFrame:
    texts = table.select_dtypes(exclude="number")
    return table.assign(**{column: texts[column].astype(object).map(_as_text) for column in texts})


def _as_text(value: object) -> str:
    """An apostrophe stops a spreadsheet from running a name as a formula."""
    return f"'{value}" if isinstance(value, str) and _FORMULA.match(value) else str(value)


def _write_table(table: pd.DataFrame, path: Path, digits: str = "%.6g") -> None:
    table.to_csv(path, sep="\t", index=False, float_format=digits, lineterminator="\n")


def _write_cell_edges(edges: pd.DataFrame, names: np.ndarray, path: Path) -> None:
    """As `_write_table` would, which takes minutes over the millions of edges that cells can have."""
    quoted = [
        '"{}"'.format(name.replace('"', '""')) if _NEEDS_QUOTES.search(name) else name for name in names
    ]
    with path.open("w", encoding="utf-8", newline="") as file:
        file.write("source\ttarget\tweight\n")
        file.writelines(edge_lines("%s\t%s\t%.6g\n", quoted, edges))
