"""Finding a table's parts in its first rows: titles, the header, the names, annotations and values."""

from dataclasses import dataclass
from itertools import pairwise
from statistics import median

from ..._base.errors import InputError
from ..conventions import tools
from ..conventions.vocabulary import heading_names, is_annotation, is_measure, is_name_heading, word
from ..matrices.source import NotExpressionError, listed
from .numbers import is_missing, is_number
from .rows import COMMENT, Row, clean, usual_width

_MAX_HEADER_ROWS = 15
_SCORED_FIELDS = 100


@dataclass(frozen=True)
class Layout:
    start: int  # the first row of data
    width: int
    header: Row | None  # as wide as the data
    extra_headers: list[Row]  # annotations of the columns
    titles: int
    values: list[int]  # the columns of expression values
    names: int | None  # the column of row names

    @property
    def texts(self) -> list[int]:
        return sorted(set(range(self.width)).difference(self.values))


def numbers_per_row(rows: list[Row], delimiter: str = ",") -> float:
    """How well rows split this way form a table of numbers."""
    numbers = [(row, sum(is_number(clean(field)) for field in row[:_SCORED_FIELDS])) for row in rows]
    tail = numbers[len(numbers) // 2 :]
    width, share = usual_width([row for row, _ in tail])
    if width < 2 or len(rows) < 2:
        return 0
    # Spaces also split descriptions, and pad the fields of other delimiters.
    return (
        share**2
        * median(count for row, count in tail if len(row) == width)
        * (0.3 if delimiter == " " else 1)
    )


def find_layout(head: list[Row], subject: str) -> Layout:
    """`head` holds the first rows, trimmed, with empty ones still in place."""
    body = [row for row in head if row and not row[0].startswith(COMMENT) and any(map(is_number, row))]
    tail = body[len(body) // 2 :]
    width, _ = usual_width(tail)
    if width < 2:
        seen = next((f"it begins with {listed(row, 3)}" for row in head if row), "it is empty")
        raise NotExpressionError(
            f"{subject} holds no table of numbers ({seen}). "
            "Give a matrix of genes by cells, with commas, tabs or semicolons between its columns."
        )
    tail = [row for row in tail if len(row) >= width]
    columns = [[row[at] for row in tail] for at in range(width)]
    numeric = [at for at, column in enumerate(columns) if _is_numeric(column)]
    margin = next(at for at, column in enumerate(columns) if any(column))  # empty columns on the left

    # NumPy's header, "# a b c", has its mark as a field of its own.
    head = [["#" + row[1], *row[2:]] if row[:1] == ["#"] and len(row) == width + 1 else row for row in head]
    block, start = _header_rows(head, width, margin, numeric)
    header, extra = _pick_header([head[at] for at in block], width, margin, numeric, columns, subject)
    titles = sum(map(bool, head[:start])) - len(extra) - (header is not None)
    rows = [row for row in head[start:] if len(row) >= width and row != header]
    values = _value_columns(header, numeric, rows, margin, width)
    if not values or not rows:
        raise NotExpressionError(
            f"{subject} has no column of expression values below its header ({listed(header or (), 8)}). "
            "Give a matrix of genes by cells."
        )
    names = _name_column(header, values, rows, width)
    return Layout(start, max(width, len(header or ())), header, extra, titles, values, names)


def _is_numeric(fields: list[str]) -> bool:
    """A stray word does not make a column text: it is refused later, not left out in silence."""
    present = [field for field in fields if not is_missing(field)]
    return any(fields) and 2 * sum(map(is_number, present)) >= len(present)


def _is_text(row: Row, numeric: list[int]) -> bool:
    fields = [row[at] for at in numeric if at < len(row)] or row[-1:]
    return any(fields) and not _is_numeric(fields)


def _ascends(fields: list[str], at_least: int) -> bool:
    """Whether these are serial numbers or sorted IDs, which so many measurements would not be."""
    if len(fields) < 3 or not all(field.isdecimal() for field in fields):
        return False
    steps = {int(b) - int(a) for a, b in pairwise(fields)}
    return min(steps) > 0 and (len(fields) >= at_least or (steps == {1} and int(fields[0]) < 2))


def _are_ids(row: Row, below: list[Row], numeric: list[int]) -> bool:
    """Whether a first row of numbers names the columns: it counts up, or dwarfs the rows below."""
    fields = [row[at] for at in numeric if at < len(row)]
    if _ascends(fields, 8):
        return len(fields) >= 6 or len(fields) == len(row)
    if len(set(fields)) < max(len(fields), 4) or not all(map(str.isdecimal, fields)) or len(below) < 10:
        return False
    digits = max(len(other[at].split(".")[0]) for other in below for at in numeric if at < len(other))
    return min(map(len, fields)) > digits + 3


def _is_entry(row: Row, below: list[Row], numeric: list[int]) -> bool:
    """Whether a row with no count belongs to a long table all the same, as its gene or its cell recurs."""
    names = {(at, field) for at, field in enumerate(row) if field and at not in numeric}
    return len(numeric) == 1 and any(names.intersection(enumerate(other)) for other in below)


def _header_rows(head: list[Row], width: int, margin: int, numeric: list[int]) -> tuple[list[int], int]:
    """The positions of the rows that could be headers, and of the first row of data."""
    wide = [
        at
        for at, row in enumerate(head)
        if len(row) >= width - 1 and (sum(map(bool, row)) > 1 or width - margin == 2) and row
    ]
    plain = [at for at in wide if not head[at][0].startswith(COMMENT)][:_MAX_HEADER_ROWS]
    block: list[int] = []
    for place, at in enumerate(plain):
        # Numeric annotations may lie between rows of text, if there are enough columns to be sure.
        if _is_text(head[at], numeric) and (place == len(block) or len(numeric) >= 5):
            if block and (head[at] == head[block[0]] or _is_entry(head[at], head[at + 1 :], numeric)):
                break
            block = plain[: place + 1]
    following = plain[len(block) : len(block) + 1]
    if following and not any(len(head[at]) >= width for at in block):
        first = head[following[0]]
        named = is_name_heading(first[margin]) and len(first) >= width
        below = [head[at] for at in plain[1:]]
        if named or (not block and (len(first) == width - 1 or _are_ids(first, below, numeric))):
            block += following  # The columns have numbers for names.
    if block:
        return block, block[-1] + 1
    start = plain[0] if plain else len(head)
    marked = [at for at in wide if at < start and len(head[at]) == width and _is_text(head[at], numeric)]
    return marked[-1:], start  # a header that begins with #


def _pick_header(
    block: list[Row], width: int, margin: int, numeric: list[int], columns: list[list[str]], subject: str
) -> tuple[Row | None, list[Row]]:
    """The row of column names, as wide as the data, and the other header rows."""
    if not block:
        return None, []
    full = [row for row in block if len(row) >= width]
    if not full:
        short = block[-1]
        if (
            margin in numeric
            and width - 1 not in numeric
            and len(set(columns[-1])) > len(columns[-1]) / 2
            and not _ascends(columns[margin], 8)
        ):
            return [*short, ""], []  # The names are last, with no heading.
        if is_name_heading(short[margin]) and margin + 1 in numeric and not _ascends(columns[margin], 8):
            raise InputError(
                f"The header of {subject} has {len(short):,} fields, but its rows have {width:,}. "
                "Give every column a name."
            )
        return [*short[:margin], "", *short[margin:]], []  # R gives the row names no heading.

    def merit(row: Row) -> tuple[bool, bool, bool]:
        names = {row[at] for at in numeric}
        return len(names) > len(numeric) / 2, _is_text(row, numeric), is_name_heading(row[margin])

    header = max(full, key=merit)
    extra = [row for row in full if row is not header]
    return [header[0].lstrip("#%! ") if header[0][:1] == "#" else header[0], *header[1:]], extra


def _value_columns(
    header: Row | None, numeric: list[int], rows: list[Row], margin: int, width: int
) -> list[int]:
    if header is None:
        ids = numeric[:1] == [margin] and _ascends([row[margin] for row in rows], 8)
        return numeric[1:] if ids else numeric
    # A named column that is blank so far is a cell with missing values, and is refused as one.
    blank = {at for at in range(margin + 1, width) if header[at] and not any(row[at] for row in rows)}
    values: list[int] = []
    for at in sorted(blank.union(numeric)):
        heading = header[at]
        lists = heading_names(heading)
        names = (
            (is_name_heading(heading) and heading.lower() != "x" and not values)
            or lists == "genes"
            or (lists == "cells" and (width <= 5 or word(heading) in tools.CELL_NUMBERS))
        )
        ids = at == margin and _ascends([row[at] for row in rows], 8)
        if not (names or ids or is_annotation(heading)):
            values.append(at)
    rest = [at for at in numeric if at > margin]
    # Cells may be called "a_group" or "b_id", but these headings belong to a table about the cells.
    return values or ([] if len(rest) > 1 and any(is_measure(header[at]) for at in rest) else rest)


def _name_column(header: Row | None, values: list[int], rows: list[Row], width: int) -> int | None:
    def merit(at: int) -> tuple[bool, bool, bool]:
        fields = [row[at] for row in rows]
        distinct = len(set(fields)) > len(fields) / 2
        return distinct, not (header and is_annotation(header[at])), not _ascends(fields, len(fields) + 1)

    others = [at for at in sorted(set(range(width)).difference(values)) if any(row[at] for row in rows)]
    if not others:
        return None
    best = max(others, key=merit)
    return best if merit(best)[0] or (best == others[0] < values[0] and merit(best)[1]) else None
