"""The settings that say how the user's files are read."""

import os
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from .._base.errors import InputError
from .declare import Section, setting

# These describe a file, so `tl.biglasso` does not take them.
FILE_ONLY = ("orientation", "genome", "sheet", "assay")


@dataclass(frozen=True, kw_only=True)
class ReadSettings(Section):
    """Reading

    [Your own data](your-own-data.md) describes the formats.
    """

    layer: str | None = setting(
        None, "The layer to read, `X` or `raw`. Unset is `X`, or counts or `raw` if `X` is scaled."
    )
    orientation: str = setting(
        "auto",
        "What a table's rows are. `auto` decides from the names, or stops.",
        choices=("auto", "genes_in_rows", "cells_in_rows"),
    )
    values: str = setting(
        "auto",
        "What the numbers are. `auto` decides from the values.",
        choices=("auto", "counts", "normalised", "logged", "scaled"),
    )
    genome: str | None = setting(None, "The genome to read from a file that holds several.")
    sheet: str | None = setting(
        None, "The sheet to read from a workbook, or the object from an R file that has several."
    )
    assay: str | None = setting(
        None, "The assay of an R object, or the modality of an h5mu. Unset is the RNA."
    )
    modalities: str | Sequence[str] | None = setting(
        None, "`all`, or a list of the modalities to analyse, such as `[rna, prot]`. Unset is the RNA alone."
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.modalities is None:
            return
        names = as_names("modalities", self.modalities)
        names = [name.strip() for each in names for name in each.split(",") if name.strip()]
        if not names:
            raise InputError("`modalities` is empty. Give all, or a list such as [rna, prot].")
        object.__setattr__(self, "modalities", "all" if "all" in map(str.lower, names) else names)


def as_names(key: str, value: Any) -> list[str]:
    """A setting that is one name or path, or a collection of them, as a list."""
    several = isinstance(value, Collection) and not isinstance(value, str | bytes | Mapping)
    names = list(value) if several else [value]
    for name in names:
        if not isinstance(name, str | os.PathLike):
            raise InputError(f"`{key}` holds a {type(name).__name__}. Give a name, or a list of names.")
    return [str(os.fspath(name)) for name in names]


@dataclass(frozen=True, kw_only=True)
class LabelSettings(Section):
    """Samples and labels

    Labels are used to score a result, so changing them refits nothing, unless a setting such as `batch` or
    `subset` names a column of their file. A `dataset` comes with its own labels.
    """

    samples: str | None = setting(
        None,
        "A sheet with a row for each sample, whose columns become columns of the cells. With a column of "
        "paths, it is the input too.",
    )
    labels: str | None = setting(
        None, "Known cell labels to score against, as a column of the data or a file."
    )
    label_column: str | None = setting(None, "The column of the `labels` file to use.")

    def __post_init__(self) -> None:
        for key, value in vars(self).items():
            if isinstance(value, os.PathLike):
                object.__setattr__(self, key, os.fspath(value))
            elif not isinstance(value, str | None):
                fix = {
                    "samples": "Give the path of a CSV, TSV or xlsx file.",
                    "labels": "Give the name of a column of `obs`, or the path of a file.",
                }
                raise InputError(f"`{key}` is a {type(value).__name__}. {fix.get(key, 'Give one name.')}")
