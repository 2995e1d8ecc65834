"""Rows of text fields, from a delimited file or a sheet of a workbook."""

import csv
import datetime
import re
import unicodedata
import warnings
import zipfile
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sized
from contextlib import ExitStack, closing, contextmanager
from itertools import chain, islice
from pathlib import Path
from typing import Any, TypeVar

from ..._base.errors import InputError, suggest
from ..files.text import first_bytes, open_text, read_text, refusing_damage

Row = list[str]
Line = TypeVar("Line", bound=Sized)
COMMENT = ("#", "%", "!", "//", "```")
DELIMITERS = ("\t", ";", ",", "|", " ")  # in order of preference
_HEAD_CHARACTERS = 1_000_000
_FEWEST_HEAD_ROWS, _MOST_HEAD_ROWS = 30, 300
_NOTES_TITLE = re.compile(r"read[ _-]?me|notes?|info|about|legend|instructions|contents", re.IGNORECASE)
_PADDING = " \t\n\xa0\u200b\ufeff\u3000\x1a"


def clean(field: str) -> str:
    """Without stray spaces, and with one spelling for text that looks the same."""
    field = field.strip(_PADDING)
    return field if field.isascii() else unicodedata.normalize("NFC", field).replace("\xa0", " ")


def trimmed(row: Iterable[str]) -> Row:
    """The row without stray spaces, or empty fields at its end."""
    fields = list(map(clean, row))
    while fields and not fields[-1]:
        fields.pop()
    return fields


def split(lines: Iterable[str], delimiter: str) -> Iterator[Row]:
    if delimiter == " ":
        lines = (line.strip().replace("\t", " ") for line in lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def usual_width(rows: list[Row]) -> tuple[int, float]:
    """The commonest number of fields, and the share of the rows that have it."""
    width, count = max(Counter(map(len, rows)).items(), key=lambda item: item[::-1], default=(0, 0))
    return width, count / max(len(rows), 1)


def take_head(lines: Iterator[Line], budget: int) -> list[Line]:
    """Enough of the first lines to tell a table's form: fewer, once their lengths add up to the budget."""
    head = []
    for line in islice(lines, _MOST_HEAD_ROWS):
        head.append(line)
        budget -= len(line)
        if budget < 0 and len(head) >= _FEWEST_HEAD_ROWS:
            break
    return head


@contextmanager
def open_delimited(
    path: Path, score: Callable[[list[Row], str], float]
) -> Iterator[tuple[Iterator[str], str]]:
    """Yield the lines, and the delimiter under which the first of them score best."""
    with refusing_damage(path, csv.Error), open_text(path) as text:
        head = take_head(text, _HEAD_CHARACTERS)
        if head and (declared := re.match(r'"?sep=(.)', head[0], flags=re.IGNORECASE)):  # Excel's hint
            yield chain(["\n"], head[1:], text), declared[1]
            return
        filled = [line for line in head if clean(line)]
        sample = [line for line in filled if not line.startswith(COMMENT)] or filled

        def merit(delimiter: str) -> float:
            try:
                return score([row for row in split(sample, delimiter) if any(row)], delimiter)
            except csv.Error:  # A very long line is a single field under the wrong delimiter.
                return -1

        yield chain(head, text), max(DELIMITERS, key=merit)


def is_workbook(path: Path) -> bool:
    if not first_bytes(path, 4).startswith(b"PK\x03\x04"):
        return False
    with refusing_damage(path), zipfile.ZipFile(path) as archive:
        return "xl/workbook.xml" in archive.namelist()


@contextmanager
def open_sheet(
    path: Path, sheet: str | None, suits: Callable[[list[Row]], bool]
) -> Iterator[tuple[Iterator[Row], str]]:
    """Yield the rows and the title of the named sheet, or of the only one whose first rows suit."""
    import openpyxl

    with (
        refusing_damage(path, KeyError, SyntaxError),
        warnings.catch_warnings(action="ignore", category=UserWarning),  # of styles that openpyxl lacks
        ExitStack() as stack,
    ):

        def book(results: bool) -> Any:
            stream = stack.enter_context(path.open("rb"))
            return stack.enter_context(
                closing(openpyxl.load_workbook(stream, read_only=True, data_only=results))
            )

        pages = {page.title: page for page in book(False).worksheets}

        def rows(title: str) -> Iterator[Row]:
            return _sheet_rows(pages[title], lambda: book(True)[title])

        if sheet is None:
            visible = [title for title, page in pages.items() if page.sheet_state == "visible"]
            fitting = [title for title in visible if suits(list(islice(rows(title), 50)))]
            fitting = [title for title in fitting if not _NOTES_TITLE.fullmatch(title.strip())] or fitting
            if len(fitting) > 1:
                raise InputError(
                    f"{path} has tables on the sheets {', '.join(map(repr, fitting))}. For counts, pick one "
                    "with `sheet` (--sheet). For labels or genes, save that sheet as its own file."
                )
            sheet = (fitting or list(pages))[0]
        if str(sheet) not in pages:
            raise InputError(f"{path} has no sheet {sheet!r}. {suggest(sheet, pages)}")
        yield rows(str(sheet)), str(sheet)


def _sheet_rows(page: Any, computed_page: Callable[[], Any]) -> Iterator[Row]:
    """A formula gives its saved result. With none it stays text, as it is then a name that begins with =."""

    def values(page: Any) -> Iterator[tuple[int, tuple[Any, ...]]]:
        page.reset_dimensions()  # Some writers declare a wrong size, which would cut the table short.
        return enumerate(page.iter_rows(values_only=True))

    computed = None
    for number, row in values(page):
        fields = list(map(_cell_text, row))
        if any(field.startswith("=") for field in fields):
            computed = computed or values(computed_page())
            results = next(results for at, results in computed if at == number)
            fields = [_cell_text(result) or field for result, field in zip(results, fields, strict=True)]
        yield fields


def _cell_text(value: Any) -> str:
    if isinstance(value, datetime.date):  # as Excel shows what it made of SEPT2
        return f"{value.day}-{value:%b}"
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return "" if value is None else str(getattr(value, "text", value))  # An array formula is an object.


def _is_table(head: list[Row]) -> bool:
    """A sheet of notes has a sentence in each row, where a list has a name."""
    rows = [[field for field in row if field] for row in head if any(row)]
    return len(rows) > 1 and 2 * sum(len(row) == 1 and " " in clean(row[0]) for row in rows) <= len(rows)


def read_rows(path: Path, *, tabs_only: bool = False, limit: int | None = None) -> list[Row]:
    """The filled rows of a small table of text, such as labels or a gene list: all, or the first few."""
    if is_workbook(path):
        with open_sheet(path, None, _is_table) as (rows, _):
            return list(islice(filter(None, map(trimmed, rows)), limit))
    with open_delimited(path, (lambda *_: 0) if tabs_only else _evenness) as (lines, delimiter):
        return list(islice(filter(None, map(trimmed, split(lines, delimiter))), limit))


def read_small_sheets(path: Path) -> dict[str, list[Row]]:
    """The filled rows of each visible sheet, with dates in full, and a merged cell's value in all its places.

    Only a workbook that is loaded whole shows its merged cells, so this is not for a matrix.
    """
    import openpyxl

    def text(value: Any) -> str:
        return str(value).removesuffix(" 00:00:00") if isinstance(value, datetime.date) else _cell_text(value)

    with (
        refusing_damage(path, KeyError, SyntaxError),
        warnings.catch_warnings(action="ignore", category=UserWarning),
        path.open("rb") as stream,
    ):
        saved, written = (openpyxl.load_workbook(stream, data_only=results) for results in (True, False))
    sheets = {}
    for page in (page for page in saved.worksheets if page.sheet_state == "visible"):
        rows = [
            [text(formula if value is None else value) for value, formula in zip(*pair, strict=True)]
            for pair in zip(page.values, written[page.title].values, strict=True)
        ]
        for span in page.merged_cells.ranges:  # Only downwards, since one that spans columns is a title.
            for row in rows[span.min_row : span.max_row]:
                row[span.min_col - 1] = rows[span.min_row - 1][span.min_col - 1]
        sheets[page.title] = list(filter(None, map(trimmed, rows)))
    return sheets


def na_is_missing(path: Path) -> bool | None:
    """Whether NA stands for no value in this table, or None if nothing shows it.

    R's `write.csv` puts quotes around all text, and none around a missing value.
    """
    if is_workbook(path):
        return None
    text = read_text(path)
    return False if '"NA"' in text else True if re.match(r'"[^"\n]*"[,;\t ]"', text) else None


def _evenness(rows: list[Row], delimiter: str) -> float:
    width, share = usual_width(rows[len(rows) // 2 :])
    if width < 2:
        return 0
    return share / 2 if delimiter in " |" else round(share, 1)  # Names themselves may hold these two.
