"""The columns that settings name, and the cells that `subset` keeps by them."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from .._base.errors import InputError, suggest
from .._reading.matrices.frames import MISSING
from .._reading.metadata.labels import find_labels
from .._settings import LabelSettings
from .._settings.declare import as_text


def _stored_name(obs: pd.DataFrame, name: str) -> str | None:
    """Reading renames a column with a slash, which HDF5 cannot hold."""
    return next((each for each in (name, name.replace("/", "_")) if each in obs), None)


def named_column(obs: pd.DataFrame, name: str, key: str) -> pd.Categorical:
    """The column that the setting `key` names, as categories of text that all occur."""
    if (stored := _stored_name(obs, name)) is None:
        raise InputError(
            f"`{key}` names {name!r}, which is not a column of the data. "
            f"{suggest(name, obs.filter(regex='^(?!biglasso_)').columns)}"
        )
    values = pd.Categorical(obs[stored]).remove_unused_categories()
    texts = [as_text(value) for value in values.categories]
    codes, names = pd.factorize(np.array([text if text.strip() else None for text in texts], dtype=object))
    return pd.Categorical.from_codes(np.append(codes, -1)[values.codes], pd.Index(names, dtype=object))


def known(column: pd.Categorical) -> pd.Categorical:
    """Without the ways in which tables spell a missing value."""
    return column.remove_categories([name for name in column.categories if name.lower() in MISSING])


def in_subset(obs: pd.DataFrame, subset: Mapping[str, Sequence[str]], labels: str | None) -> np.ndarray:
    """The cells with a wanted value in every column. The `labels` file supplies those that `obs` lacks."""
    kept = np.ones(len(obs), dtype=bool)
    for name, wanted in subset.items():
        if _stored_name(obs, name) or labels is None or _stored_name(obs, str(labels)):
            column = named_column(obs, name, "subset")
        else:
            column = _from_labels(obs, name, labels)
        truths = set(column.categories) <= {"True", "False"}
        for value in (values := [value.capitalize() if truths else value for value in wanted]):
            if value not in column.categories:
                raise InputError(
                    f"`subset` asks for {value!r} in {name!r}, which no cell has. "
                    f"{suggest(value, column.categories)}"
                )
        kept &= column.isin(values)
    return kept


def _from_labels(obs: pd.DataFrame, name: str, labels: str) -> pd.Categorical:
    try:
        return pd.Categorical(find_labels(obs, LabelSettings(labels=labels, label_column=name))[0])
    except InputError as error:
        raise InputError(
            f"`subset` names {name!r}, which is not a column of the data. {suggest(name, obs.columns)} "
            f"Nor did `labels` supply it: {error}"
        ) from None
