"""Which tables beside the counts give columns of the cells. The Snakefile imports this, so it is cheap."""

import os
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Self

from .._reading.joining.sample_sheet import read_sample_sheet
from .._reading.tables.rows import read_rows
from .._settings import Settings

_HEAD_ROWS = 30
_TABLE_SUFFIXES = {".csv", ".tsv", ".txt", ".xlsx", ".gz"}


def label_file(labels: str | None) -> str | None:
    """`labels`, if it names a file and not a column."""
    if labels and (Path(labels).expanduser().is_file() or Path(labels).suffix in _TABLE_SUFFIXES):
        return os.fspath(labels)
    return None


@dataclass(frozen=True)
class CellTables:
    """Only what selection needs is here, so that a change to anything else does not make it run again."""

    samples: str | None = None
    labels: str | None = None  # the file, if a setting names one of its columns
    columns: list[str] = field(default_factory=list)  # those, and the sheet's under another letter case

    @classmethod
    def of(cls, settings: Settings) -> Self:
        batch, within = settings.covariance.batch, settings.within.networks_by
        named = [
            *(batch if isinstance(batch, list | tuple) else [batch]),
            *(settings.select.subset or ()),
            settings.comparison.group_by,
            settings.comparison.replicate,
            None if within == "cluster" else within,
        ]
        names = sorted({name for name in named if isinstance(name, str)})
        samples, labels = settings.label.samples, label_file(settings.label.labels)
        respelt, from_labels = [], names if labels else []
        if names and samples and Path(samples).expanduser().is_file():
            headings = read_sample_sheet(samples).columns
            respelt = [name for name in names if name not in headings and _among(name, headings)]
        # A file that another rule has yet to make may hold any of them.
        if names and labels and (path := Path(labels).expanduser()).is_file():
            head = [text for row in read_rows(path, limit=_HEAD_ROWS) for text in row]
            from_labels = [name for name in names if _among(name, head)]
        return cls(
            samples and os.fspath(samples), labels if from_labels else None, sorted({*respelt, *from_labels})
        )


def _among(name: str, headings: Iterable[str]) -> bool:
    return name.lower() in map(str.lower, headings)
