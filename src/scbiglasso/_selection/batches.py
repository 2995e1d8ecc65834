"""The batch of each cell."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from .._base.errors import InputError
from .columns import named_column

BatchColumns = str | Sequence[str] | None


def batch_columns(batch: BatchColumns) -> list[str]:
    return [] if batch is None else [batch] if isinstance(batch, str) else list(batch)


def batch_names(obs: pd.DataFrame, batch: BatchColumns, key: str = "batch") -> pd.Categorical | None:
    """Each cell's batch, which with several columns is its combination of their values.

    Batches are sorted by name, so that their order does not depend on that of the cells. Cells without a
    value form a batch of their own.
    """
    if not (columns := batch_columns(batch)):
        return None
    codes, names = np.zeros(len(obs), np.int64), [""]
    for at, name in enumerate(columns):
        column = named_column(obs, name, key)
        values = ["(none)", *column.categories]
        found, codes = np.unique(codes * len(values) + column.codes + 1, return_inverse=True)
        names = [names[k // len(values)] + " / " * bool(at) + values[k % len(values)] for k in found]
    if len(names) > len(obs) / 3:
        raise InputError(
            f"`{key}` divides {len(obs):,} cells into {len(names):,} parts by {', '.join(columns)}, which "
            "leaves too few cells in each. Name a column of samples, plates or donors."
        )
    distinct, place = np.unique(np.array(names, dtype=object), return_inverse=True)
    return pd.Categorical.from_codes(place[codes], pd.Index(distinct, dtype=object))


def batch_of(obs: pd.DataFrame, batch: BatchColumns, key: str = "batch") -> np.ndarray | None:
    """The codes of `batch_names`."""
    names = batch_names(obs, batch, key)
    return None if names is None else names.codes.astype(np.intp)
