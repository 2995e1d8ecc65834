"""Reading a table's rows into a sparse matrix and columns of text, a few megabytes at a time."""

import sys
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from itertools import chain
from operator import itemgetter
from pathlib import Path

from scipy import sparse

from ..._base.errors import InputError
from ..conventions.vocabulary import is_annotation, is_name_heading
from ..files.text import encoding_notes
from ..matrices.source import Matrix, compact, listed, plural
from .headings import Layout, find_layout, numbers_per_row
from .numbers import NumberParser, is_number
from .rows import COMMENT, Row, clean, is_workbook, open_delimited, open_sheet, split, take_head, trimmed

_HEAD_FIELDS = 100_000
_CHUNK_CHARACTERS = 4_000_000
# A row's fields of text, and its values joined by tabs. A row with no values has None.
Record = tuple[Row, str | None]


@dataclass
class Table:
    """A table as it lies in its file."""

    format: str
    layout: Layout
    matrix: Matrix = None
    texts: dict[int, list[str]] = field(default_factory=dict)  # by column
    annotation_rows: dict[str, Row] = field(default_factory=dict)  # a field for each column of values
    notes: list[str] = field(default_factory=list)


def scan(path: Path, sheet: str | None, subject: str) -> Table:
    if is_workbook(path):
        with open_sheet(path, sheet, _holds_numbers) as (rows, title):
            head, table = _start(rows, "xlsx", subject)
            table.notes.append(f"The sheet {title!r} was read.")
            _fill(table, map(_splitter(table.layout, subject, None), chain(head, rows)), subject, None)
        return table
    with open_delimited(path, numbers_per_row) as (lines, delimiter):
        head, table = _start(split(lines, delimiter), "csv" if delimiter in ",;" else "tsv", subject)
        to_record = _splitter(table.layout, subject, delimiter)
        rest = _line_records(lines, delimiter, table.layout, to_record)
        _fill(table, chain(map(to_record, head), rest), subject, delimiter)
    table.notes += encoding_notes(path)
    return table


def _holds_numbers(head: list[Row]) -> bool:
    rows = [row for row in map(trimmed, head) if row]
    return len(rows) > 1 and numbers_per_row(rows) > 1


def _start(rows: Iterator[Row], form: str, subject: str) -> tuple[list[Row], Table]:
    """Take the first rows, and give back those of them that are data."""
    head = take_head(rows, _HEAD_FIELDS)
    layout = find_layout([trimmed(row) for row in head], subject)
    table = Table(form, layout)
    if layout.titles:
        table.notes.append(f"Skipped {plural(layout.titles, 'line')} of titles or comments above the table.")
    for number, row in enumerate(layout.extra_headers, start=1):
        label = next((row[at] for at in layout.texts if at < len(row) and row[at]), f"header_{number}")
        table.annotation_rows[label] = [row[at] for at in layout.values]
    return head[layout.start :], table


def _splitter(layout: Layout, subject: str, delimiter: str | None) -> Callable[[Row], Record]:
    texts, width = layout.texts, layout.width
    pick = itemgetter(*layout.values) if len(layout.values) > 1 else lambda row: [row[layout.values[0]]]
    headings = layout.header or []
    # A writer may leave out empty fields at a row's end, but only a cut or shifted row lacks a cell.
    needed = (
        max(
            layout.values[-1:]
            + [at for at in texts if at < len(headings) and headings[at] and not is_annotation(headings[at])]
        )
        + 1
    )

    def to_record(row: Row) -> Record:
        if len(row) != width or not clean(row[layout.values[-1]]) or row[0].startswith(COMMENT):
            fields = trimmed(row)
            if not fields or (_is_remark(fields, width) and not _lacks_only_its_count(row, layout)):
                return fields, None
            if len(fields) > width or (delimiter and len(row) < needed):
                raise InputError(
                    f"The row that begins {listed(fields, 2)} in {subject} has "
                    f"{plural(len(fields), 'field')}, but the table has {width:,} columns. The file may be "
                    "truncated, or a name may hold an unquoted delimiter. Mend that row, or export the "
                    "table again."
                )
            row = fields + [""] * (width - len(fields))
        values = "\t".join(pick(row))
        if "\n" in values or values.count("\t") >= len(layout.values):
            values = "\t".join(" ".join(value.split()) for value in pick(row))
        return [clean(row[at]) for at in texts], values

    return to_record


def _is_remark(fields: Row, width: int) -> bool:
    """A comment or a footnote, as against a row that was cut short or whose name begins with #."""
    if fields[0].startswith(COMMENT):
        return len(fields) != width or not any(map(is_number, fields))
    filled = [field for field in fields if field]
    if len(filled) == 1 and is_name_heading(filled[0]):  # pandas writes the index's name on its own line
        return True
    return len(filled) < width and " " in " ".join(filled) and not any(map(is_number, filled[1:]))


def _lacks_only_its_count(row: Row, layout: Layout) -> bool:
    """A long table's gene and cell, which would otherwise pass for a remark of two words."""
    names = [clean(row[at]) for at in layout.texts if at < len(row)]
    is_long = len(layout.values) == 1 and len(names) > 1 and len(row) == layout.width
    return is_long and all(name and " " not in name for name in names) and not row[0].startswith(COMMENT)


def _line_records(
    lines: Iterator[str], delimiter: str, layout: Layout, to_record: Callable[[Row], Record]
) -> Iterator[Record]:
    """The usual line, names and then bare numbers, is never split into a string for each value."""
    lead, gaps = layout.values[0], len(layout.values) - 1
    usual = layout.values == list(range(lead, layout.width))
    for line in lines:
        if usual and not line.startswith(COMMENT):
            *names, values = line.rstrip("\n").split(delimiter, lead)
            names = [
                clean(name[1:-1] if len(name) > 1 and name[0] == name[-1] == '"' else name) for name in names
            ]
            plain = len(names) == lead and values[-1:].isdigit() and '"' not in values + "".join(names)
            if plain and values.count(delimiter) == gaps and (delimiter == "\t" or "\t" not in values):
                yield names, values.replace(delimiter, "\t")
                continue
        yield to_record(next(split(chain([line], lines), delimiter)))


def _fill(table: Table, records: Iterable[Record], subject: str, delimiter: str | None) -> None:
    layout = table.layout
    headings = [layout.header[at] if layout.header else str(at + 1) for at in layout.values]
    header_again = "\t".join(headings) if layout.header and not all(map(is_number, headings)) else None
    parser = NumberParser(subject, delimiter, headings)
    table.texts = {at: [] for at in layout.texts}
    columns = list(table.texts.values())
    name_at = None if layout.names is None else layout.texts.index(layout.names)
    blocks: list[Matrix] = []
    pending: list[str] = []
    places: list[tuple[int, str]] = []
    size = remarks = 0

    def locate(at: int) -> str:
        return f"line {places[at][0]:,}" + (f" ({places[at][1]!r})" if places[at][1] else "")

    def flush() -> None:
        if pending:
            blocks.append(compact(parser.parse(pending, locate)))
        pending.clear()
        places.clear()

    for number, (texts, values) in enumerate(records, start=layout.start + 1):
        if values is None or values == header_again:
            remarks += bool(texts)
            continue
        name = "" if name_at is None else texts[name_at]
        if name_at is not None and not name and not any(map(is_number, values.split("\t"))):
            remarks += 1  # such as a row of units
            continue
        if len(headings) > 1 and is_annotation(name):
            table.annotation_rows[name] = [clean(value) for value in values.split("\t")]
            continue
        for column, text in zip(columns, texts, strict=True):
            column.append(sys.intern(text))  # A long table repeats each name thousands of times.
        pending.append(values)
        places.append((number, name))
        if (size := size + len(values) + 20) > _CHUNK_CHARACTERS:
            flush()
            size = 0
    flush()
    table.matrix = sparse.vstack(blocks, format="csr") if blocks else sparse.csr_matrix((0, len(headings)))
    table.notes += parser.notes
    if remarks:
        table.notes.append(
            f"Skipped {plural(remarks, 'line')} of comments or repeated headings within the table."
        )
