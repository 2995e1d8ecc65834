"""Giving each cell the columns of its sample's row in the sample sheet."""

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path, PurePath, PureWindowsPath

import numpy as np
import pandas as pd

from ..._base.errors import InputError
from ..._settings.declare import as_text
from ..conventions.vocabulary import column_key, word
from ..files.folders import sample_name
from ..matrices.source import listed, plural
from ..names.cell_names import parts
from ..tables.rows import clean
from .sample_sheet import NAME_HEADINGS, SampleSheet

_MOST_SAMPLES_PER_ROW = 100  # A column of the data with more values than that names cells.


@dataclass(frozen=True)
class SampleColumns:
    key: str  # the column of `obs` that names the samples
    columns: list[str]  # those that the sheet gave
    notes: list[str]
    doubts: list[str]


def add_sample_columns(
    obs: pd.DataFrame, sheet: SampleSheet, spellings: Collection[str] = ()
) -> SampleColumns:
    """Add them to `obs` in place. A heading takes its letter case from `spellings`, which settings use."""
    heading, key, rows = _matched_columns(obs, sheet)
    sheet.require_unique(heading)
    names, samples = sheet.columns[heading], pd.Categorical(obs[key]).remove_unused_categories()
    ours = list(map(as_text, samples.categories))
    unused = [name for at, name in enumerate(names) if name and at not in rows.values()]
    if lacking := [name for name in ours if name not in rows]:
        spare = f" Its rows {listed(unused)} match no sample." if unused else ""
        raise InputError(
            f"{sheet.file} has no row for {plural(len(lacking), 'sample')} of the data's column {key!r}: "
            f"{listed(lacking, 8)}.{spare} Give every sample a row, under the name that it has in the data."
        )
    notes, doubts = list(sheet.notes), []
    if unused:
        doubts.append(f"The data has no cells for these rows of {sheet.file.name}: {listed(unused, 8)}.")
    if loose := [f"{names[rows[name]]} to {name}" for name in ours if names[rows[name]] != name]:
        notes.append(f"Some of the sheet's names were matched by their spelling, such as {listed(loose, 3)}.")
    cell_rows = np.array([*(rows[name] for name in ours), -1])[samples.codes]
    if unnamed := int((cell_rows < 0).sum()):
        doubts.append(f"{plural(unnamed, 'cell')} have no {key!r}, and get no values from the sample sheet.")

    added = []
    for title, values in sheet.columns.items():
        name = next((own for own in spellings if own.lower() == title.lower() and own not in obs), title)
        name = column_key(title if title in spellings else name)
        if title == sheet.path_column or (title == heading and name == key):
            continue
        codes, texts = pd.factorize(np.array([value or None for value in values], dtype=object))
        column = pd.Categorical.from_codes(np.append(codes, -1)[cell_rows], pd.Index(texts, dtype=object))
        column = column.remove_unused_categories()
        if name in obs and not _agree(obs[name], column):
            obs[f"original_{name}"] = obs[name]
            key = f"original_{name}" if name == key else key
            notes.append(f"The sheet's {name!r} differs from the data's, which is now 'original_{name}'.")
        obs[name] = column
        if title != heading:
            added.append(name)
            doubts += _doubts(title, [values[row] for row in rows.values()], ours=list(rows))
    gave = f" They gave the columns {listed(added, 12)}." if added else ""
    notes.append(f"{plural(len(ours), 'row')} of {sheet.file.name} matched the data's {key!r}.{gave}")
    return SampleColumns(key, added, notes, doubts)


def _agree(own: pd.Series, given: pd.Categorical) -> bool:
    texts = own.astype("category").map(as_text, na_action="ignore").astype(object).fillna("")
    return bool((texts.to_numpy() == np.asarray(given.add_categories("").fillna(""))).all())


def _doubts(heading: str, values: Sequence[str], ours: Sequence[str]) -> Iterator[str]:
    if any(values) and (blank := [name for name, value in zip(ours, values, strict=True) if not value]):
        yield f"The sample sheet gives no {heading!r} for {listed(blank)}."
    yield from spelling_doubts(f"The sample sheet's {heading!r}", values)


def spelling_doubts(subject: str, values: Iterable[str]) -> Iterator[str]:
    """Ctrl and ctrl are probably one value, but Dl and dl are two, so only the user can tell."""
    spellings = defaultdict(list)
    for value in dict.fromkeys(filter(None, values)):
        spellings[unicodedata.normalize("NFKC", value).casefold().rstrip(".")].append(value)
    for alike in spellings.values():
        if len(alike) > 1:
            yield (
                f"{subject} has {listed(alike)}, which count as different values. If "
                "they are one, spell them alike."
            )


def _matched_columns(obs: pd.DataFrame, sheet: SampleSheet) -> tuple[str, str, dict[str, int]]:
    """The sheet's column and the data's that name the same samples, and each sample's row."""
    n_rows = len(sheet.columns[sheet.name_column])
    ours = {
        key: list(map(as_text, values))
        for key in obs
        if len(values := obs[key].dropna().unique()) <= _MOST_SAMPLES_PER_ROW * n_rows
    }
    unique = [heading for heading, values in sheet.columns.items() if len(set(values)) == n_rows]
    found = []
    for heading in dict.fromkeys([sheet.name_column, *unique]):
        names = sheet.columns[heading]
        if heading == sheet.path_column:
            names = [_file_stem(PureWindowsPath(entry)) for entry in names]
        for key, samples in ours.items():
            namesake = word(key) == word(heading)
            usual = any(pattern.fullmatch(word(key)) for pattern in NAME_HEADINGS)
            # Numbers match a column of clusters by accident, so there the headings must agree too.
            numbers = all(name.isdecimal() for name in names if name)
            if numbers and not (namesake or (usual and heading == sheet.name_column)):
                continue
            rows = _match_names(samples, names)
            share = len(rows) / (len(samples) + len(set(names)) - len(rows))
            if rows and (heading == sheet.name_column or 2 * len(rows) >= len(samples)):
                found.append(((heading == sheet.name_column, share, namesake, usual), (heading, key, rows)))
    if not found:
        likely = [key for key in ours if any(pattern.fullmatch(word(key)) for pattern in NAME_HEADINGS)]
        has = (
            f"The data's {likely[0]!r} has {listed(ours[likely[0]])}."
            if likely
            else f"The data's columns are {listed(obs, 12) or 'none'}."
        )
        raise InputError(
            f"No column of the data holds the samples that {sheet.file} lists under {sheet.name_column!r} "
            f"({listed(sheet.columns[sheet.name_column])}). {has} Name the samples alike in both, or give "
            "one file for each sample."
        )
    return max(found, key=lambda item: item[0])[1]


def _file_stem(path: PurePath) -> str:
    return sample_name(Path(*path.parts)) if path.parts else ""


@lru_cache(1 << 14)
def _words(name: str) -> list[str]:
    """A spreadsheet drops the zeros before a number."""
    return [re.sub(r"^0+(?=\d+$)", "", part) for part in parts(name)]


def _within(inner: str, outer: str) -> bool:
    """A file's name often adds to the sample's, as in GSM123_control."""
    return not inner.isdecimal() and f" {' '.join(_words(inner))} " in f" {' '.join(_words(outer))} "


def _match_names(samples: Sequence[str], names: Sequence[str]) -> dict[str, int]:
    """Each sample's row. An exact match wins, and any other counts only if it is the sole one both ways."""
    places = {name: at for at, name in enumerate(names) if name}
    rows = {sample: places[clean(sample)] for sample in samples if clean(sample) in places}
    tests: tuple[Callable[[str, str], bool], ...] = (lambda a, b: _words(a) == _words(b), _within)
    for alike in tests:
        free = [name for name, at in places.items() if at not in set(rows.values())]
        pairs = [(name, own) for own in samples if own not in rows for name in free if alike(name, own)]
        counts = [Counter(side) for side in zip(*pairs, strict=True)]
        rows |= {own: places[name] for name, own in pairs if counts[0][name] == counts[1][own] == 1}
    return rows
