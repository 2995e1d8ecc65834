"""The columns that the report can colour a network by, besides its clusters."""

from typing import Any

import numpy as np
import pandas as pd

from .._figures.view import Categories, Network, is_quantity
from .._selection.batches import batch_columns, batch_names

_MOST_NAMES = 1000  # in one column; rarer values are pooled
_MOST_COLUMNS = 100


def colourings(net: Network, kept: np.ndarray) -> dict[str, Any]:
    """For the nodes `kept`, a list of `columns`, and the `rows` at which to read those marked `shared`.

    The columns of a sample sheet repeat a few combinations of values. Each combination is stored once, so
    a wide sheet adds little to the page.
    """
    annotations = [_column(values, kept) for values in _annotations(net)[:_MOST_COLUMNS]]
    rows = np.zeros(len(kept), np.int64)
    for column in annotations:
        rows = pd.factorize(rows * (len(kept) + 1) + pd.factorize(column["values"])[0] + 1)[0]
    first = np.unique(rows, return_index=True)[1]
    columns = [each | {"values": _plain(each["values"][first]), "shared": True} for each in annotations]
    measures = {"stability": net.stability.round(2)}
    if (depth := net.table.get(net.column_name("depth"))) is not None:
        measures["depth"] = depth.to_numpy(float).round()
    if (moved := net.table.get(net.column_name("moved"))) is not None:
        measures["shift by alignment"] = moved.to_numpy(float).round(2)
    columns += [
        {"title": title, "names": None, "values": _plain(values[kept]), "shared": False}
        for title, values in measures.items()
    ]
    return {"columns": columns, "rows": rows.tolist()}


def _annotations(net: Network) -> list[pd.Series]:
    if net.noun == "gene":
        return [] if net.modalities is None else [net.modalities]
    record, settings = net.result.record, net.summary["settings"]
    batches = batch_columns(record.get("batch_key"))
    roles = [record.get("label_key"), *batches, settings.get("group_by"), settings.get("replicate")]
    roles.append(record.get("sample_key"))
    names = dict.fromkeys([*roles, *record.get("sample_columns", [])])
    # A donor or a batch is a category, even if it is numbered.
    columns = [
        net.table[name].astype("category") if name in roles else net.table[name]
        for name in names
        if name in net.table
    ]
    if len(batches) > 1 and all(name in net.table for name in batches):
        columns.append(pd.Series(batch_names(net.table, batches), name=" / ".join(batches)))
    return columns


def _column(values: pd.Series, kept: np.ndarray) -> dict[str, Any]:
    if is_quantity(values):
        return {
            "title": str(values.name),
            "names": None,
            "values": values.to_numpy(float, na_value=np.nan)[kept],
        }
    categories = Categories.of(values, _MOST_NAMES)
    return {"title": categories.title, "names": categories.names, "values": categories.codes[kept]}


def _plain(values: np.ndarray) -> list[Any]:
    """As JSON can hold them, with null for a missing number."""
    return np.where(np.isfinite(values), values.astype(object), np.array(None)).tolist()
