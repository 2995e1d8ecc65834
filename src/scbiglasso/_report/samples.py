"""The view of the samples: their quality, their shares of the clusters, and how alike they are."""

import re
from typing import Any

import numpy as np
import pandas as pd

from .._figures.view import Network
from .._result.sample_similarity import FEWEST_CELLS
from .._result.samples import listed
from .section import Context, PageSection

_MOST_CLUSTERS, _MOST_SAMPLES, _MOST_COLUMNS = 60, 500, 4
_NAMED_IN_CLUSTER = 3  # samples
# Rules of thumb for what the tables point out.
_STANDS_OUT = 2.0  # times the median of the samples
_LEAST_DISTANCE, _LEAST_MITO = 0.15, 0.1
_FAR = 0.3  # of the distance between two cells; technical effects within a tissue are mostly 0.1 to 0.2
_MOSTLY = 0.8  # of a cluster, from one sample


def section(context: Context) -> PageSection | None:
    record, cells = context.record, context.cells
    columns = listed(record.get("sample_by"))
    if "sample_summary" not in record or cells.column_name("sample") not in cells.table:
        return None
    table = record["sample_summary"].reset_index(drop=True)
    names = table["sample"].astype(str).tolist()
    codes = (
        pd.Categorical(cells.table[cells.column_name("sample")]).set_categories(names).codes.astype(np.intp)
    )
    described = _descriptions(context, columns, codes)
    correlations = record.get("sample_correlations")
    order = _order(table, described)
    rows = [
        row | {"about": [each[at] for each in described.values()], "flags": flags}
        for at, (row, flags) in enumerate(zip(_records(table), _flags(table), strict=True))
    ]
    data: dict[str, Any] = {"samples": [names[at] for at in order], "similarity": None}
    if correlations is not None and np.isfinite(correlations).any():
        others = np.where(np.eye(len(names), dtype=bool), np.nan, correlations)
        for row, alike in zip(rows, others, strict=True):
            row["closest"] = names[np.nanargmax(alike)] if (alike > 0).any() else None
        data["similarity"] = [
            [None if np.isnan(r) else round(r, 2) for r in others[at, order].tolist()] for at in order
        ]
    counts, clusters = _make_up(cells, codes, names)
    data |= {"counts": counts[:, order].T.tolist(), "sizes": table["cells"].to_numpy()[order].tolist()}
    values = {
        "columns": columns,
        "total": len(names),
        "rows": [rows[at] for at in order],
        "described": list(described),
        "has": {*table.columns, *(["similarity"] if data["similarity"] else [])},
        "clusters": clusters,
        "n_clusters": int(cells.clusters.max()) + 1,
        "batch": listed(record.get("batch_key")),
        "fewest": FEWEST_CELLS,
    }
    return PageSection("Samples", values, data)


def _records(table: pd.DataFrame) -> list[dict[str, Any]]:
    return table.astype(object).where(table.notna(), None).to_dict("records")


def _descriptions(context: Context, columns: list[str], codes: np.ndarray) -> dict[str, list[str]]:
    """Each sample's value in a few columns that divide the samples into sets, the condition first."""
    settings, cells, n_samples = (
        context.summary["settings"],
        context.cells.table,
        len(context.record["sample_summary"]),
    )
    wanted = [settings["group_by"], *listed(context.record.get("sample_columns")), *listed(settings["batch"])]
    found: dict[str, list] = {}
    for name in dict.fromkeys(wanted):
        if name in cells and [name] != columns and len(found) < _MOST_COLUMNS:
            by_sample = cells[name].groupby(codes)
            if by_sample.nunique().max() == 1 and 1 < cells[name].nunique() < n_samples:
                first = by_sample.first().reindex(range(n_samples))
                found[name] = ["" if pd.isna(value) else str(value) for value in first]
    return found


def _order(table: pd.DataFrame, described: dict[str, list[str]]) -> list[int]:
    """The largest samples, sorted by their descriptions, so that a swap breaks a block of the heat map."""
    largest = np.argsort(-table["cells"].to_numpy(), kind="stable")[:_MOST_SAMPLES].tolist()
    keys = list(zip(*described.values(), table["sample"], strict=True))
    return sorted(largest, key=lambda at: [re.sub(r"\d+", lambda m: m[0].zfill(12), key) for key in keys[at]])


def _flags(table: pd.DataFrame) -> list[list[str]]:
    """For each sample, the columns in which it stands out."""
    found = {"depth": table["depth"] * _STANDS_OUT < table["depth"].median()}
    for name, least in (("mito_fraction", _LEAST_MITO), ("distance", _LEAST_DISTANCE)):
        if name in table and table[name].notna().any():
            found[name] = table[name] > max(_STANDS_OUT * table[name].median(), least)
    return [[name for name, marks in found.items() if marks[at]] for at in range(len(table))]


def _make_up(cells: Network, codes: np.ndarray, names: list[str]) -> tuple[np.ndarray, list[dict[str, Any]]]:
    """Clusters × samples of counts, and a row for each cluster."""
    moved = cells.table.get(cells.column_name("moved"))
    n_clusters = min(int(cells.clusters.max()) + 1, _MOST_CLUSTERS)
    counts, rows = np.zeros((n_clusters, len(names)), int), []
    for cluster, own in enumerate(counts):
        members = np.flatnonzero((cells.clusters == cluster) & (codes >= 0))
        own[:] = np.bincount(codes[members], minlength=len(names))
        shares = own / max(len(members), 1)
        top = [at for at in np.argsort(-own, kind="stable")[:_NAMED_IN_CLUSTER] if own[at]]
        row = {
            "number": cluster,
            "size": len(members),
            "samples": np.count_nonzero(own),
            "largest": [(names[at], shares[at]) for at in top],
            "mostly_one": shares.max() > _MOSTLY and (codes == own.argmax()).mean() < _MOSTLY - 0.2,
        }
        if moved is not None and len(members):
            distances = moved.iloc[members]
            by_sample = distances.groupby(codes[members]).median()
            by_sample = by_sample[own[by_sample.index] >= min(FEWEST_CELLS, own.max())]
            row |= {"moved": distances.median(), "furthest": (names[by_sample.idxmax()], by_sample.max())}
            row["far"] = row["moved"] > _FAR
        rows.append(row)
    return counts, rows
