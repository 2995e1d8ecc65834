"""What a result keeps about its samples: a row for each, and how alike they are."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from .._base.errors import InputError
from .sample_similarity import sample_similarity
from .stored import Stored, numbered_clusters, storable

_MOST_COMPARED = 500  # samples; a heat map of more could not be read


def listed(columns: Any) -> list[str]:
    """One name, none, or several, which come back from an h5ad as an array."""
    return [] if columns is None else [columns] if isinstance(columns, str) else list(map(str, columns))


def sample_names(obs: pd.DataFrame, columns: Sequence[str]) -> pd.Categorical | None:
    """Each cell's combination of the columns' values. None for one sample, or for about one a cell."""
    from .._selection.batches import batch_names  # It imports numba, which the report does not need.

    try:
        names = batch_names(obs, columns)
    except InputError:
        return None
    return names if names is not None and len(names.categories) > 1 else None


def store_samples(result: Stored, settings: dict[str, Any]) -> None:
    """Add each cell's sample, `sample_summary`, `sample_correlations` and `sample_by`, if there are several.

    A sample is a row of the sample sheet or a joined file, or else a combination of `batch`, `replicate`
    and, with that, `group_by`.
    """
    cells, record = result["cells"], result.record
    replicates = [settings["replicate"], settings["group_by"]] if settings["replicate"] else []
    named = list(dict.fromkeys([*listed(settings["batch"]), *filter(None, replicates)]))
    for columns in listed(record.get("sample_key")), named:
        if (names := sample_names(cells.table, columns)) is not None:
            break
    else:
        return
    cells.table[cells.name("sample")] = names
    codes = names.codes.astype(np.intp)
    table = pd.DataFrame({"sample": names.categories.to_numpy(object), "cells": np.bincount(codes)})
    for part in ("depth", "mito_fraction", "moved"):
        if (column := cells.column(part)) is not None:
            table[part] = column.astype(float).groupby(codes).median().to_numpy()
    # Two samples always lie on opposite sides of their mean, so their correlation would say nothing.
    if 2 < len(table) <= _MOST_COMPARED:
        found = sample_similarity(result.adata.X, codes, numbered_clusters(cells.clusters))
        table["distance"] = found.distances.round(4)
        record["sample_correlations"] = found.correlations.round(4)
    record["sample_summary"], record["sample_by"] = storable(table), columns
