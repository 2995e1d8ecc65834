"""Cell and gene annotations in a form that any h5ad can hold."""

import warnings
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from anndata.utils import make_index_unique

from ..conventions.vocabulary import column_key

MISSING = frozenset({"", "na", "nan", "n/a", "#n/a", "<na>", "null"})


def strings(values: Iterable[Any]) -> list[str]:
    return [v.decode("utf-8", errors="replace") if isinstance(v, bytes) else str(v) for v in values]


def frame(names: Iterable[Any], columns: Mapping[str, Any] | None = None) -> pd.DataFrame:
    """Annotations by position, whatever index the columns carry."""
    are_text = (
        isinstance(names, pd.Index)
        and pd.api.types.infer_dtype(names, skipna=False) == "string"
        and not names.hasnans
    )
    index = pd.Index(np.array(names, dtype=object) if are_text else strings(names), dtype=object)
    keys = list(unique(map(column_key, columns or {}))[0])
    return pd.DataFrame(dict(zip(keys, map(_storable, (columns or {}).values()), strict=True)), index=index)


def tidied(table: pd.DataFrame) -> pd.DataFrame:
    return frame(table.index, dict(table.items()))


def with_columns_of(table: pd.DataFrame, other: pd.DataFrame) -> pd.DataFrame:
    """The table, with the columns of text that only the other has. `raw` often lacks the genes' symbols."""
    other = other.loc[:, ~other.columns.duplicated()]
    lacking = [key for key in other if key not in table and not pd.api.types.is_numeric_dtype(other[key])]
    if not lacking or not other.index.is_unique:
        return table
    found = other[lacking].reindex(table.index)
    return table.assign(**{str(key): found[key].array for key in lacking})


def _storable(values: Any) -> Any:
    column = pd.Series(values)
    if isinstance(column.dtype, pd.SparseDtype):
        column = column.sparse.to_dense()
    if column.dtype == np.float16:  # pandas cannot make categories of these.
        column = column.astype(np.float32)
    if pd.api.types.is_numeric_dtype(column):
        return column.array.copy()
    try:
        column = column.astype("category")
    except (TypeError, ValueError, NotImplementedError):  # lists, dictionaries or arrays as values
        column = column.astype(object).map(str, na_action="ignore").astype("category")
    names = pd.Index(strings(column.cat.categories), dtype=object)
    if not names.is_unique:  # such as the number 1 beside the text "1"
        return _storable(column.astype(object).map(str, na_action="ignore"))
    return pd.Categorical.from_codes(column.cat.codes, names, ordered=column.cat.ordered)


def typed(texts: Iterable[str]) -> Any:
    """A column of a text file: numbers if every entry is one or is missing, or else the text."""
    column = pd.Series(list(texts), dtype=object)
    missing = column.str.lower().isin(MISSING)
    numbers = pd.to_numeric(column.mask(missing), errors="coerce")
    if missing.all() or (numbers.isna() != missing).any():
        return column.mask(column == "")
    return numbers


def unique(names: Iterable[str]) -> tuple[pd.Index, int]:
    """Names with -1, -2, … added to repeats, and how many were changed."""
    index = pd.Index(names if isinstance(names, pd.Index) else list(names), dtype=object)
    repeats = int(index.duplicated().sum())
    if repeats:
        with warnings.catch_warnings(action="ignore"):  # that a suffixed name was itself taken
            index = pd.Index(make_index_unique(index), dtype=object)
    return index, repeats


def numbered(stem: str, count: int) -> list[str]:
    return [f"{stem}_{number}" for number in range(1, count + 1)]


def make_unique(obs: pd.DataFrame, var: pd.DataFrame) -> tuple[dict[str, int], list[str]]:
    """Rename repeated cells and genes in place. Returns how many, and sentences that say so."""
    counts, notes = {}, []
    for noun, table in (("cell", obs), ("gene", var)):
        original = table.index
        table.index, repeats = unique(original)
        counts[f"duplicate_{noun}_names"] = repeats
        if repeats:
            notes.append(f"Repeated {noun} names were made unique with -1, -2, …: {repeats:,} renamed.")
            if noun == "gene" and "original_name" not in table:  # so that a gene list finds every copy
                table["original_name"] = _storable(np.asarray(original))
    return counts, notes
