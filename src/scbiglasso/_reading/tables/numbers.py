"""Parsing a table's numbers, many rows at a time, however the locale spelt them."""

import re
import unicodedata
from collections.abc import Callable, Sequence

import numpy as np

from ..._base.errors import InputError
from ..matrices.frames import MISSING
from .rows import clean

_NUMBER = re.compile(
    r"'?[-+−]?((\d([\d.,'’\xa0\u202f]| (?=\d{3}(?!\d)))*|[.,]\d+)(e[-+]?\d+)?|inf(inity)?)", re.IGNORECASE
)
_SPACED_THOUSANDS = re.compile(r"(?<=\d)[ '’\xa0\u202f](?=\d{3}(?!\d))")
_WHOLE = re.compile(r"(?<![\d.,])[1-9]\d*(?![\d.,])")
_PLACEHOLDERS = MISSING | {"-", "–", ".", "?", "none", "#value!", "#div/0!", "#ref!", "#num!"}


def is_number(field: str) -> bool:
    return field.isdecimal() or _NUMBER.fullmatch(field) is not None


def is_missing(field: str) -> bool:
    return field.lower() in _PLACEHOLDERS


def _must_be_decimal(mark: str, text: str) -> bool:
    """Whether the mark stands anywhere that a thousands separator could not."""
    where = r"(?=\d)(?:(?!\d{3}(?![\deE]))|(?<!\d.)|(?<=\d{4}.)|(?<=(?<![\d.,])0.))"
    return re.search(re.escape(mark) + where, text) is not None


class NumberParser:
    """Turns rows of tab-separated numbers into arrays, and remembers the file's decimal mark."""

    def __init__(self, subject: str, delimiter: str | None, columns: Sequence[str]) -> None:
        self.subject, self.delimiter, self.columns = subject, delimiter, columns
        self.decimal: str | None = None
        self.notes: list[str] = []

    def parse(self, rows: list[str], locate: Callable[[int], str]) -> np.ndarray:
        """`locate` describes a row by its position, for the error that a missing value or a word raises."""
        text = "\n".join(rows)
        if self.decimal is None and ("," in text or "." in text):
            self.decimal = self._decimal_mark(text)
        if (grouping := "." if self.decimal == "," else ",") in text:
            if _must_be_decimal(grouping, text):
                at = next(at for at, row in enumerate(rows) if _must_be_decimal(grouping, row))
                raise InputError(
                    f"{self.subject} has a decimal {grouping!r} on {locate(at)}, but its other numbers do "
                    "not. Save the table again with one decimal mark and no thousands separators."
                )
            text = re.sub(re.escape(grouping) + r"(?<=\d.)(?=\d{3}(?!\d))", "", text)
        if self.decimal == ",":
            text = text.replace(",", ".")
        if (values := self._load(text, len(rows))) is not None:
            return values
        text = re.sub("['\u200b\ufeff\x1a]", "", _SPACED_THOUSANDS.sub("", text))
        text = unicodedata.normalize("NFKC", text).replace("−", "-")
        if (values := self._load(text, len(rows))) is not None:
            return values
        at = next(at for at, row in enumerate(text.split("\n")) if self._load(row, 1) is None)
        raise self._refusal(rows[at], text.split("\n")[at], locate(at))

    def _load(self, text: str, n_rows: int) -> np.ndarray | None:
        if not text.strip():
            return None
        # Integers parse in half the time.
        for dtype in (np.float64,) if any(mark in text for mark in ".eEnN") else (np.int64, np.float64):
            try:
                values = np.loadtxt(text.split("\n"), dtype, comments=None, delimiter="\t", ndmin=2)
            except ValueError:
                continue
            return values if values.shape == (n_rows, len(self.columns)) else None
        return None

    def _refusal(self, row: str, respelt: str, place: str) -> InputError:
        for column, field, number in zip(self.columns, row.split("\t"), respelt.split("\t"), strict=False):
            try:
                float(number.replace("_", "?"))
            except ValueError:
                where = f"in column {column!r} of {place}"
                if is_missing(field := clean(field)):
                    return InputError(
                        f"{self.subject} has a missing (NaN) value, {repr(field) if field else 'a blank'}, "
                        f"{where}. Write 0 where nothing was detected, or remove that row or column."
                    )
                return InputError(
                    f"{self.subject} has {field[:60]!r}, which is not a number, {where}. Correct it."
                )
        return InputError(f"{self.subject} has something other than numbers on {place}. Correct it.")

    def _decimal_mark(self, text: str) -> str:
        mark = self._infer(text)
        if mark == ",":
            self.notes.append(
                "Numbers were read with a decimal comma, and any points as thousands separators."
            )
        elif "," in text:
            self.notes.append("Commas within numbers were read as thousands separators.")
        return mark

    def _infer(self, text: str) -> str:
        for mark in ".,":
            if _must_be_decimal(mark, text):
                return mark
        if grouped := re.search(r"([.,])\d{3}[.,]", text):
            return "," if grouped[1] == "." else "."
        # Only the likes of 1,234 or 1.234 are left. Among whole numbers, they could well be thousands.
        mark = "," if "," in text else "."
        if self.delimiter in (",", None):
            return "."
        wholes = _WHOLE.findall(text)
        if len(wholes) < text.count(mark):
            return mark
        # Semicolons go with decimal commas, and other delimiters with decimal points.
        unusual = (mark == ".") == (self.delimiter == ";")
        if max(map(len, wholes)) <= 3 and (unusual or text.count(mark) >= 20):
            return "," if mark == "." else "."
        example = re.findall(rf"\d+{re.escape(mark)}\d+", text)[0]
        raise InputError(
            f"{self.subject} has {example!r} among whole numbers, which could be {example.replace(mark, '')} "
            "or a fraction. Save the table again without thousands separators, or as xlsx."
        )
