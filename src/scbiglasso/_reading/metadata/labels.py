"""Known labels of the cells, from a column of the data or from a file."""

import os
import re
from pathlib import Path

import numpy as np
import pandas as pd

from ..._base.errors import InputError, suggest
from ..._settings import LabelSettings
from ..conventions import tools
from ..conventions.vocabulary import BARCODE, NO_VALUE, heading_names, is_name_heading, word
from ..files.text import encoding_notes, existing
from ..matrices.source import listed
from ..names.cell_names import core, match_cells, match_within_samples, parts, undecorated
from ..tables.rows import COMMENT, Row, is_workbook, na_is_missing, read_rows, usual_width

_USUAL_HEADINGS = {"label", "labels", "celltype", "celltypes", "annotation", "cluster", "clusters"}
_SAMPLE_HEADING = re.compile(r"(sample|library|batch|dataset|origident|plate)(id|name)?")


def find_labels(obs: pd.DataFrame, settings: LabelSettings) -> tuple[pd.Series | None, list[str]]:
    """Labels in the order of `obs`, as categories of text with NaN where missing, and notes."""
    if settings.labels is None:
        if settings.label_column is not None:
            raise InputError("`label_column` names a column of a label file. Give that file as `labels`.")
        return None, []
    given = os.fspath(settings.labels)
    if given not in obs.columns and given.replace("/", "_") in obs.columns and not Path(given).is_file():
        given = given.replace("/", "_")  # as reading renames it, since HDF5 keys cannot hold a slash
    notes: list[str]
    about_na = ""
    if given in obs.columns:
        name, values, notes = given, [_as_text(value) for value in obs[given]], []
        if settings.label_column not in (None, settings.labels):
            notes.append("`labels` is a column of the data, so `label_column` had no effect.")
    elif Path(given).expanduser().is_file() or re.search(r"/|\.(csv|tsv|txt|xlsx|gz)$", given):
        name, values, notes = _from_file(existing(given), obs, settings.label_column)
        # R writes NA for a cell with no label, and a label only serves to score.
        if "NA" in values and na_is_missing(existing(given)) is not False:
            about_na = " NA was read as no label. If it is one, write it in quotes."
            values = ["" if text == "NA" else text for text in values]
    else:
        raise InputError(
            f"`labels` is {given!r}, which is neither a file nor a column of the data. "
            f"{suggest(given, obs.columns)}"
        )
    labels = pd.Series([None if text in NO_VALUE else text for text in values], obs.index, object, name)
    if labels.isna().all():
        raise InputError(f"The column {name!r} has no label for any of these cells. Choose another.")
    order = list(labels.dropna().unique())
    if name in obs and isinstance(obs[name].dtype, pd.CategoricalDtype) and given == name:
        order = [
            text for text in dict.fromkeys(map(_as_text, obs[name].cat.categories)) if text in set(order)
        ]
    else:
        order.sort(key=lambda text: (0, len(text), text) if text.isdigit() else (1, 0, text))
    notes.append(f"{labels.notna().sum():,} of {len(labels):,} cells have a label in {name!r}.{about_na}")
    return labels.astype(pd.CategoricalDtype(pd.Index(order, dtype=object))), notes


def column_of_file(path: Path, obs: pd.DataFrame, name: str) -> tuple[pd.Categorical, list[str]]:
    """A column of the labels file that another setting names, in the order of `obs`, and notes."""
    _, values, notes = _from_file(path, obs, name)
    missing = NO_VALUE | ({"NA"} if "NA" in values and na_is_missing(path) else set())
    names = pd.Index(sorted(set(values) - missing), dtype=object)
    column = pd.Categorical.from_codes(names.get_indexer(values), names)
    return column, [*notes, f"The column {name!r} is from {path.name}."]


def _as_text(value: object) -> str:
    if isinstance(value, float | np.floating) and value.is_integer():
        return str(int(value))
    return "" if pd.isna(value) else str(value)


def _from_file(path: Path, obs: pd.DataFrame, column: str | None) -> tuple[str, list[str], list[str]]:
    rows = _with_fields_of_view(read_rows(path), obs)
    width = max(map(len, rows[len(rows) // 2 :]), default=0)
    if width < 2:
        raise InputError(f"{path} needs two columns or more: the cells' names, and their labels.")
    columns = [[row[at] if at < len(row) else "" for row in rows] for at in range(width)]
    cores = [{core(name) for name in set(names) - {""}} for names in columns]
    cells, known = _our_names(obs, cores)
    samples = _our_samples(obs, rows)
    if samples and not BARCODE.search(cells[0]):  # Joining plates adds to the names of their wells.
        known |= {core(bare) for pair in zip(cells, samples, strict=True) for bare in undecorated(*pair)}
    overlaps = [len(known & own) for own in cores]
    if not any(overlaps):
        raise _names_differ(path, "No cell", columns[0][-3:], cells)
    header, start = _header(rows, width, int(np.argmax(overlaps)), column, known)
    body = [row + [""] * (len(header) - len(row)) for row in rows[start:]]
    key = _key_column(path, header, body, overlaps, cells)
    names = [row[key] for row in body]
    sample_at, their_samples = _sample_column(header, body, key, samples)
    chosen = _label_column(path, header, body, key, column, sample_at)

    first_rows = {name: at for at, name in reversed(list(enumerate(names)))}
    matches = {cell: first_rows[name] for cell, name in match_cells(cells, list(first_rows), samples).items()}
    identities = list(zip([""] * len(names), names, strict=True))
    repeated = len(first_rows) < len(names)
    if samples and their_samples and (repeated or not first_rows.keys() >= set(cells)):
        matches = match_within_samples(cells, samples, names, their_samples) or matches
        identities = list(zip(their_samples, names, strict=True))
    _require_a_match(path, len(matches), names, cells)
    labels: dict[tuple[str, str], str] = {}
    disputed = set()
    for identity, row in zip(identities, body, strict=True):
        if row[chosen] and labels.setdefault(identity, row[chosen]) != row[chosen]:
            disputed.add(identity)
    if disputed := disputed.intersection(identities[at] for at in matches.values()):
        raise InputError(
            f"{path} gives more than one label to {listed(sorted(name for _, name in disputed))}. Keep one "
            "row a cell."
        )
    note = f"{len(matches):,} of {len(cells):,} cells were found by name in {path.name}"
    if loose := sum(cell != names[at] for cell, at in matches.items()):
        note += f", {loose:,} of them after reconciling suffixes such as -1"
    return (
        header[chosen],
        [labels.get(identities[matches[cell]], "") if cell in matches else "" for cell in cells],
        [note + ".", *([] if is_workbook(path) else encoding_notes(path))],
    )


def _with_fields_of_view(rows: list[Row], obs: pd.DataFrame) -> list[Row]:
    """With a first column that names cells by their field of view and their number, as reading does."""
    wanted, headings = (tools.FIELD_OF_VIEW, tools.CELL_NUMBER), list(map(word, rows[0] if rows else ()))
    if not set(wanted) <= set(headings) or tools.FIELD_OF_VIEW not in map(word, obs):
        return rows
    field, number = map(headings.index, wanted)
    body = [[f"{row[field]}_{row[number]}", *row] for row in rows[1:] if len(row) > max(field, number)]
    return [["cell", *rows[0]], *body] if obs.index.isin([row[0] for row in body]).any() else rows


def _our_samples(obs: pd.DataFrame, rows: list[Row]) -> list[str] | None:
    """Each cell's sample: from `sample`, or else from a column such as `plate` that the file has too."""
    headings = {word(field) for row in rows[:10] for field in row}
    shared = [key for key in obs if _SAMPLE_HEADING.fullmatch(word(key)) and word(key) in headings]
    key = "sample" if "sample" in obs else next(iter(shared), None)
    return None if key is None else [_as_text(value) for value in obs[key]]


def _our_names(obs: pd.DataFrame, cores: list[set[str]]) -> tuple[list[str], set[str]]:
    """The cells' names and cores. A column of names stands in for numbers, or names that the file lacks."""
    index = [str(cell) for cell in obs.index]
    known = set(map(core, index))
    if all(map(str.isdecimal, index)) or not any(known & own for own in cores):
        for key in obs:
            if heading_names(key) == "cells" and obs[key].is_unique:
                names = [_as_text(value) for value in obs[key]]
                theirs = set(map(core, names))
                if any(2 * len(theirs & own) > min(len(theirs), len(own)) for own in cores):
                    return names, theirs
    return index, known


def _names_differ(path: Path, what: str, names: list[str], cells: list[str]) -> InputError:
    return InputError(
        f"{what} in {path} can be matched to the data, as the names differ: the file has "
        f"{listed(names, 3)} and the data has {listed(cells, 3)}. Give a file with a column of the same cell "
        "names and, for several samples, a column `sample`."
    )


def _require_a_match(path: Path, found: int, names: list[str], cells: list[str]) -> None:
    """Any two samples share a few barcodes by chance."""
    if not found:
        raise _names_differ(path, "No cell", names, cells)
    if found < 0.1 * min(len(set(names)), len(cells)) and BARCODE.search(cells[0]):
        raise _names_differ(path, f"Next to no cell ({found:,}, as by chance)", names, cells)


def _key_column(path: Path, header: Row, body: list[Row], overlaps: list[int], cells: list[str]) -> int:
    """The column of cell names. Row numbers match cells that are named by number, and mean nothing."""
    columns = [[row[at] for row in body] for at in range(len(overlaps))]
    headed = [
        at
        for at, own in enumerate(columns)
        if heading_names(header[at]) == "cells" and 2 * len(set(own)) > len(own)
    ]
    counters = [[str(at + start) for at in range(len(body))] for start in (0, 1)]
    serial = [at for at, own in enumerate(columns) if own in counters and at not in headed]
    fitting = [at for at, overlap in enumerate(overlaps) if 2 * overlap > max(overlaps)]
    real = [
        at for at in fitting if at not in serial and (not serial or 2 * len(set(columns[at])) > len(body))
    ]
    if not real:
        if headed or not set(columns[fitting[0]]) >= set(cells):
            shown = columns[(headed or fitting)[0]]
            raise InputError(
                f"Only the row numbers of {path} match the cells' names ({listed(cells, 3)}), and not "
                f"surely: the file has {listed(shown, 3)}. Give it a column `cell` with the data's own names."
            )
        return fitting[0]
    ours = set(cells)

    def merit(at: int) -> tuple[bool, int, int]:
        numbers = all(map(str.isdecimal, columns[at]))  # Counts and codes can match by accident.
        return at in headed or not numbers, overlaps[at], len(ours.intersection(columns[at]))

    top = max(map(merit, real))
    best = [at for at in real if merit(at) == top]
    if len(best) > 1 and len({tuple(map(core, columns[at])) for at in best}) > 1:
        raise InputError(
            f"The columns {listed(header[at] for at in best)} of {path} could each be the cells' names, and "
            "they disagree. Keep one of them."
        )
    return best[0]


def _sample_column(
    header: Row, body: list[Row], key: int, samples: list[str] | None
) -> tuple[int | None, list[str] | None]:
    """The column that names the data's samples, and its entries as the data spells them."""
    ours = {sample: parts(sample) for sample in set(samples or ())}
    for at, heading in enumerate(header if 0 < len(ours) < len(body) else ()):
        values = {row[at] for row in body}
        is_headed = _SAMPLE_HEADING.fullmatch(word(heading)) is not None
        if (
            at == key
            or 2 * len(values) > len(body)
            or not (is_headed or (values >= set(ours) and not any(map(str.isdecimal, ours))))
        ):
            continue
        spelt = {}
        for value in values:  # A file's name often adds to the sample's, as in GSM123_control.
            own = parts(value)
            fits = [value] if value in ours else [sample for sample, words in ours.items() if words == own]
            fits = fits or [
                sample
                for sample, words in ours.items()
                if own and set(own) <= set(words) and not value.isdecimal()
            ]
            if len(fits) == 1:
                spelt[value] = fits[0]
        # A sample that has its exact name in the file takes no other.
        spelt = {value: own for value, own in spelt.items() if value == own or own not in values}
        if spelt and len(set(spelt.values())) == len(spelt) == min(len(ours), len(values)):
            return at, [spelt.get(row[at], row[at]) for row in body]
    return None, None


def _header(rows: list[Row], width: int, key: int, column: str | None, known: set[str]) -> tuple[Row, int]:
    """The column names, and the first row below them. Titles may stand above; there may be no header."""
    found = [at for at, row in enumerate(rows) if key < len(row) and core(row[key]) in known]
    # The heading "cell" has the same core as a cell called "cell_1".
    first = next((at for at in found if word(rows[at][key]) not in ("cell", "barcode", "sample")), found[0])
    above = [at for at in range(first) if len(rows[at]) >= width - 1]
    full = [at for at in above if len(rows[at]) >= width]
    candidates = [
        *(at for at in above if column in rows[at]),
        *(at for at in full if is_name_heading(rows[at][key])),
        *(at for at in above if not rows[at][0].startswith(COMMENT) and _is_heading(rows, at, width)),
    ]
    if not candidates:
        return [f"column {at + 1}" if width > 2 else "label" for at in range(width)], 0
    header = rows[candidates[0]]
    if len(header) < width:  # R leaves the row names without a heading.
        header = (
            [*header, ""]
            if key == width - 1 and not is_name_heading(header[-1]) and width > 2
            else ["", *header]
        )
    return [name or f"column {at + 1}" for at, name in enumerate(header)], candidates[0] + 1


def _is_heading(rows: list[Row], at: int, width: int) -> bool:
    """A row for a cell that the data lacks repeats a label below it, which a heading does not."""
    fields = set(rows[at]) - {""}
    is_title = len(rows[at]) < width and (" " in rows[at][0] or usual_width(rows)[0] < width)
    return not is_title and not any(fields.intersection(row) for row in rows[at + 1 :])


def _label_column(
    path: Path, header: Row, body: list[Row], key: int, column: str | None, sample_at: int | None
) -> int:
    others = {name: at for at, name in enumerate(header) if at != key and any(row[at] for row in body)}
    if column is not None:
        alike = [name for name in others if name.lower() == column.lower()]
        if (column := alike[0] if len(alike) == 1 else column) not in others:
            raise InputError(f"{path} has no column {column!r} with labels in it. {suggest(column, others)}")
        return others[column]
    grouping = [name for name, at in others.items() if len({row[at] for row in body}) < len(body)]
    usual = [name for name in others if word(name) in _USUAL_HEADINGS]
    for names in (list(others), grouping, usual, [name for name in grouping if others[name] != sample_at]):
        if len(names) == 1:
            return others[names[0]]
    raise InputError(
        f"{path} does not show which column holds the labels. Set `label_column` (--label-column) "
        f"to one of {listed(grouping or others, 20)}."
    )
