"""The columns that settings name: joining them from other tables, and the cells that `subset` keeps."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from .._base.errors import InputError, suggest
from .._reading.conventions.vocabulary import NO_VALUE, column_key
from .._reading.files.text import existing
from .._reading.joining.sample_columns import add_sample_columns, spelling_doubts
from .._reading.joining.sample_sheet import read_sample_sheet
from .._reading.metadata.labels import column_of_file
from .._reading.modalities.kinds import RNA, kind_of_name
from .._settings.declare import as_text
from .cell_tables import CellTables


def join_tables(obs: pd.DataFrame, tables: CellTables, notes: list[str]) -> dict[str, Any]:
    """Add the sheet's columns and the named ones of the labels file to `obs`. Returns entries for `uns`."""
    found: dict[str, Any] = {"sample_columns": []}
    doubts = []
    if tables.samples is not None:
        joined = add_sample_columns(obs, read_sample_sheet(tables.samples), tables.columns)
        found = {"sample_key": joined.key, "sample_columns": joined.columns}
        notes += joined.notes
        doubts += joined.doubts
    for name in tables.columns:
        if tables.labels is not None and _stored_name(obs, name) is None:
            column, said = column_of_file(existing(tables.labels), obs, name)
            obs[column_key(name)] = column
            doubts += spelling_doubts(f"The labels file's {name!r}", column.categories)
            notes += [note for note in said if note not in notes]
    notes += doubts
    return found | ({"sample_doubts": doubts} if doubts else {})


def _stored_name(obs: pd.DataFrame, name: str) -> str | None:
    """Reading renames a column with a slash, and gives a MuData's `rna:donor` as the RNA's `donor`."""
    prefix, _, bare = name.partition(":")
    spellings = (name, column_key(name), *([column_key(bare)] if kind_of_name(prefix) == RNA else ()))
    return next((each for each in spellings if each in obs), None)


def named_column(obs: pd.DataFrame, name: str, key: str) -> pd.Categorical:
    """The column that the setting `key` names, as categories of text that all occur."""
    if not isinstance(name, str):
        raise InputError(f"`{key}` holds a {type(name).__name__}. Give the name of a column.")
    if (stored := _stored_name(obs, name)) is None:
        raise InputError(
            f"`{key}` names {name!r}, which is not a column of the data. "
            f"{suggest(name, obs.filter(regex='^(?!biglasso_)').columns)} "
            "The sample sheet (`samples`) or the `labels` file can also supply a column."
        )
    values = pd.Categorical(obs[stored]).remove_unused_categories()
    texts = [as_text(value) for value in values.categories]
    codes, names = pd.factorize(np.array([text if text.strip() else None for text in texts], dtype=object))
    return pd.Categorical.from_codes(np.append(codes, -1)[values.codes], pd.Index(names, dtype=object))


def known(column: pd.Categorical) -> pd.Categorical:
    """Without what pandas and spreadsheets write for a missing value."""
    return column.remove_categories([name for name in column.categories if name in NO_VALUE])


def in_subset(obs: pd.DataFrame, subset: Mapping[str, Sequence[str]]) -> np.ndarray:
    """The cells with a wanted value in every column."""
    kept = np.ones(len(obs), dtype=bool)
    for name, wanted in subset.items():
        column = named_column(obs, name, "subset")
        # YAML reads true as a truth value, which then loses the spelling that the column has.
        truths = {text.lower(): text for text in column.categories if text.lower() in ("true", "false")}
        values = [
            value if value in column.categories else truths.get(value.lower(), value) for value in wanted
        ]
        for value in values:
            if value not in column.categories:
                raise InputError(
                    f"`subset` asks for {value!r} in {name!r}, which no cell has. "
                    f"{suggest(value, column.categories)}"
                )
        kept &= column.isin(values)
    return kept
