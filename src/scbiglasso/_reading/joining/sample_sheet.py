"""The sample sheet: a row for each sample. The Snakefile reads it, so this is cheap to import."""

import os
import re
import unicodedata
from collections import Counter
from dataclasses import dataclass
from pathlib import Path, PureWindowsPath

from ..._base.errors import InputError
from ..._base.files import StrPath
from ..conventions.vocabulary import NO_VALUE, word
from ..files.text import encoding_notes, existing
from ..tables.rows import Row, is_workbook, na_is_missing, read_rows, read_small_sheets

# Headings of the samples' names, best first, without case or punctuation.
NAME_HEADINGS = (
    re.compile(r"samples?"),
    re.compile(r"samples?(ids?|names?|labels?|no|number)|origident"),
    re.compile(r"(library|specimen)(id|name)?|name|id"),
)
_PATH_HEADING = re.compile(
    r"(counts?|matrix|data|input|sample|cellranger|h5|h5ad|10x)?"
    r"((file|folder|dir|directory)s?(path|name)?s?|paths?)(to\w+)?"
)
# These may head something else, such as where a biopsy was taken.
_POSSIBLE_PATH_HEADING = re.compile(r"counts?|matrix|data|inputs?|location|h5|h5ad|outs|.*(path|file|dir)")
_COUNTS_FILE = re.compile(
    r"\.(h5|hdf5|h5ad|h5mu|loom|zarr|rds|rda|rdata|mtx|csv|tsv|txt|tab|xlsx|tar|tgz|zip)(\.(gz|bz2|xz))?$",
    re.I,
)
_OTHER_FILE = re.compile(r"\.(fastq|fq|bam|cram|sra|vcf|png|tiff?|jpe?g|pdf)(\.gz)?$", re.I)
_NUMBER = re.compile(r"-?(0|[1-9]\d*)((\.\d+)?|(\.\d+)?[eE][-+]\d+|,(\d{1,2}|\d{4,}))")
_ROWS_ABOVE_HEADER = 40
_EXAMPLE = (
    "Give a table with a row of headings, such as sample, path and condition, and a row for each sample."
)


@dataclass(frozen=True)
class SampleSheet:
    file: Path
    columns: dict[str, list[str]]  # by heading, with "" for no value
    name_column: str
    path_column: str | None
    notes: list[str]

    @property
    def paths(self) -> list[str]:
        """Each sample's file or folder, or none if the sheet has no column of them."""
        entries = self.columns[self.path_column] if self.path_column else []
        return [str(_located(entry, self.file.parent)) for entry in entries]

    @property
    def names(self) -> list[str]:
        return self.columns[self.name_column]

    def inputs(self, counts: list[str]) -> tuple[list[str], list[str] | None]:
        """The files to read and their samples' names: the sheet's, unless `counts` names other files."""
        if counts and set(map(os.path.realpath, counts)) != set(map(os.path.realpath, self.paths)):
            return counts, None
        self._require_input()
        return self.paths, self.names

    def require_unique(self, heading: str) -> None:
        counts = Counter(filter(None, self.columns[heading]))
        if twice := [name for name, count in counts.items() if count > 1]:
            raise InputError(
                f"{self.file} gives {', '.join(map(repr, twice[:5]))} twice or more in the column "
                f"{heading!r}. Give each sample one row, and a name and a file of its own."
            )

    def _require_input(self) -> None:
        """Check that the sheet can be the whole input."""
        if self.path_column is None:
            raise InputError(
                f"{self.file} has no column of paths, and no counts were given. Add a column `path` with "
                "each sample's file or folder, or name the counts too."
            )
        self.require_unique(self.path_column)
        self.require_unique(self.name_column)
        rows = zip(self.columns[self.name_column], self.columns[self.path_column], self.paths, strict=True)
        for name, entry, path in rows:
            if not (name and entry):
                lack = f"no path for the sample {name!r}" if name else f"no sample name for {entry}"
                raise InputError(f"{self.file} gives {lack}. Fill it in, or remove the row.")
            try:
                existing(path)
            except InputError as error:
                raise InputError(
                    f"The sample {name!r} of {self.file} cannot be read: {error} Paths are relative to the "
                    "sheet's folder."
                ) from None


def read_sample_sheet(given: StrPath) -> SampleSheet:
    path = existing(given)
    rows = [row for row in _rows(path) if not row[0].startswith("```")]
    if len(rows) < 2 or not rows[(top := _header_row(rows)) + 1 :]:
        raise InputError(f"{path} lists no samples. {_EXAMPLE}")
    notes = [] if is_workbook(path) else encoding_notes(path)
    columns = _columns(rows[top], _without_comments(rows[top + 1 :], notes), path)
    path_column = _path_column(columns, path)
    name_column = _name_column(columns, path_column)
    if any(_COUNTS_FILE.search(heading) for heading in columns):
        raise InputError(f"{path} has no row of headings: it begins with {', '.join(rows[top])}. {_EXAMPLE}")
    # A row of units has no name, and a row of totals has no sample's.
    kept = [
        at
        for at, name in enumerate(columns[name_column])
        if (path_column and columns[path_column][at])
        or (name and word(name) not in ("total", "totals", "sum"))
    ]
    if skipped := len(columns[name_column]) - len(kept):
        notes.append(f"Rows of {path.name} that name no sample were skipped: {skipped:,}.")
    if not kept:
        raise InputError(f"{path} lists no samples. {_EXAMPLE}")
    missing = NO_VALUE | ({"NA"} if na_is_missing(path) else set())
    for heading, values in columns.items():
        values = [values[at] for at in kept]
        if heading not in (name_column, path_column):
            values = _plain_numbers(["" if value in missing else value for value in values])
        columns[heading] = values
    if name_column == path_column:
        columns[name_column := "sample"] = _names_in(columns[path_column])
    return SampleSheet(path, columns, name_column, path_column, notes)


def _rows(path: Path) -> list[Row]:
    if not is_workbook(path):
        return read_rows(path)
    sheets = {title: rows for title, rows in read_small_sheets(path).items() if len(rows) > 1}
    headed = [title for title, rows in sheets.items() if any(map(_is_known, rows[_header_row(rows)]))]
    titled = [title for title in headed or sheets if word(title) in ("samples", "samplesheet")]
    if len(titles := titled or headed or list(sheets)) > 1:
        raise InputError(
            f"{path} has tables on the sheets {', '.join(map(repr, titles))}. Call the one with the samples "
            "'samples', or save it as a file of its own."
        )
    return sheets[titles[0]] if titles else []


def _is_known(heading: str) -> bool:
    return any(pattern.fullmatch(word(heading)) for pattern in (*NAME_HEADINGS, _PATH_HEADING))


def _header_row(rows: list[Row]) -> int:
    """Titles and details of the export may stand above it. They are narrower, or lack the usual headings."""
    filled = [sum(map(bool, row)) for row in rows[:_ROWS_ABOVE_HEADER]]
    known = [
        at for at, count in enumerate(filled) if 2 * count >= max(filled) and any(map(_is_known, rows[at]))
    ]
    # A value may look like a heading, but no heading is a number.
    if known := [at for at in known if not any(map(_NUMBER.fullmatch, rows[at]))] or known:
        return max(known, key=lambda at: (filled[at], sum(map(_is_known, rows[at]))))
    return next(at for at, count in enumerate(filled) if count >= max(min(2, max(filled)), max(filled) - 1))


def _without_comments(body: list[Row], notes: list[str]) -> list[Row]:
    """Where every row begins with #, that is how the samples are named."""
    kept = [row for row in body if not row[0].startswith("#")] or body
    if len(kept) < len(body):
        notes.append(f"Rows of the sample sheet that begin with # were skipped: {len(body) - len(kept):,}.")
    return kept


def _columns(header: Row, body: list[Row], path: Path) -> dict[str, list[str]]:
    header = [header[0].lstrip("# "), *header[1:]]
    if all(len(row) == len(header) + 1 for row in body):  # One column has no heading.
        trailing = _is_known(header[0]) and not all(row[0].isdecimal() for row in body)
        header = [*header, ""] if trailing else ["", *header]  # R leaves it out for the row names.
    for row in body:
        if len(row) > len(header):
            raise InputError(
                f"The row of {path} that begins with {row[0]!r} has {len(row)} fields, under "
                f"{len(header)} headings. Give every column a heading, and put quotes around any value "
                "with a comma in it."
            )
    columns: dict[str, list[str]] = {}
    for at, heading in enumerate(header):
        values = [row[at] if at < len(row) else "" for row in body]
        row_numbers = values in ([str(first + n) for n in range(len(body))] for first in (0, 1))
        if not heading and (row_numbers or not any(values)):
            continue
        heading = " ".join(heading.split()) or f"column {at + 1}"
        if columns.setdefault(heading, values) != values:
            raise InputError(f"{path} has two columns called {heading!r}. Rename one of them.")
    if not columns:
        raise InputError(f"{path} lists no samples. {_EXAMPLE}")
    return columns


def _located(entry: str, folder: Path) -> Path:
    """Windows writes backslashes, and macOS may store an accent apart from its letter."""
    spellings = [entry, entry.replace("\\", "/")]
    spellings += [unicodedata.normalize("NFD", each) for each in spellings]
    paths = [folder / os.path.expanduser(each) for each in spellings]  # noqa: PTH111 (it never raises)
    return next(filter(os.path.exists, paths), paths[1])


def _path_column(columns: dict[str, list[str]], sheet: Path) -> str | None:
    def merit(heading: str) -> int:
        entries = list(filter(None, columns[heading]))
        if not entries or any(map(_OTHER_FILE.search, entries)):
            return 0
        if _PATH_HEADING.fullmatch(word(heading)):
            return 3
        there = [os.path.exists(_located(entry, sheet.parent)) for entry in entries]  # noqa: PTH110
        files = [_COUNTS_FILE.search(entry) is not None for entry in entries]
        if _POSSIBLE_PATH_HEADING.fullmatch(word(heading)) and (all(there) or all(files)):
            return 2
        like_paths = (
            file or re.search(r"\w[/\\]", entry) for file, entry in zip(files, entries, strict=True)
        )
        return int(any(there) and all(like_paths))

    merits = {heading: merit(heading) for heading in columns}
    best = [heading for heading, own in merits.items() if own == max(merits.values()) > 0]
    if len(best := [heading for heading in best if word(heading) == "path"] or best) > 1:
        raise InputError(
            f"The columns {', '.join(map(repr, best))} of {sheet} could each be the paths of the counts. "
            "Call the right one `path`."
        )
    return best[0] if best else None


def _name_column(columns: dict[str, list[str]], path_column: str | None) -> str:
    for pattern in NAME_HEADINGS:
        for heading, values in columns.items():
            if pattern.fullmatch(word(heading)) and any(values):
                return heading
    first = next(iter(columns))
    distinct = len(set(columns[first])) == len(columns[first])
    return first if distinct or path_column is None else path_column


def _names_in(paths: list[str]) -> list[str]:
    """For a sheet with no names: the last part of the paths that tells them apart."""
    parts = [PureWindowsPath(_COUNTS_FILE.sub("", path)).parts[::-1] for path in paths]
    return next((list(names) for names in zip(*parts, strict=False) if len(set(names)) == len(paths)), paths)


def _plain_numbers(values: list[str]) -> list[str]:
    """A column of numbers without what spreadsheets add: 12.0, 1.2E+01 and 0,5 become 12, 12 and 0.5."""
    if not all(_NUMBER.fullmatch(value) for value in values if value):
        return values
    # 1.10 may name another donor than 1.1, so other zeros stay.
    return [
        f"{float(value):.15g}" if "e" in value.lower() else re.sub(r"\.0+$", "", value.replace(",", "."))
        for value in values
    ]
