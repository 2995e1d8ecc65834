"""From flags and `--set KEY=VALUE` to settings. None may replace another in silence."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeVar

from .._base.errors import InputError
from .._jobs.config import schema
from .._jobs.config.reading import BareNull, parse_yaml

T = TypeVar("T")


def single(flag: str, values: Sequence[T] | None) -> T | None:
    """The value of a flag that takes one. The parser alone would keep the last and drop the others."""
    if not values:
        return None
    first, *others = dict.fromkeys(values)
    if others:
        raise InputError(f"{flag} is given twice, as {first} and as {others[0]}. Keep one.")
    return first


def _assignment(text: str) -> tuple[str, Any]:
    """A list or a mapping may leave out its brackets."""
    key, equals, value = (part.strip() for part in text.partition("="))
    if not equals:
        raise InputError(f"--set {text!r} has no value. Write it as --set KEY=VALUE.")
    key = key.replace("-", "_")
    types = schema.analysis_keys().get(key, {}).get("type", "")
    if value in ("", "null"):
        return key, BareNull(value) if value else None
    if "object" in types:
        return key, parse_yaml(value if value.startswith("{") else f"{{{value}}}", f"--set {key}")
    if "array" in types and ("," in value or value.startswith("[")) and not _exists(value):
        return key, parse_yaml(value if value.startswith("[") else f"[{value}]", f"--set {key}")
    return key, value


def _exists(path: str) -> bool:
    try:
        return Path(path).exists()
    except OSError:  # A list of genes can be longer than any file's name.
        return False


def _joined(key: str, first: Any, second: Any) -> Any:
    if isinstance(first, Mapping) and isinstance(second, Mapping):
        for column in first:
            if first[column] != second.get(column, first[column]):
                raise InputError(
                    f"`{key}` is given twice for the column {column!r}. List all the values to keep in one "
                    f"place, as in --set '{key}={column}: [a, b]'."
                )
        return {**first, **second}
    if first != second:
        is_list = "array" in schema.analysis_keys().get(key, {}).get("type", "")
        advice = f"Keep one, or give a list, as in --set {key}=a,b." if is_list else "Keep one."
        raise InputError(f"`{key}` is given twice, as {first!r} and as {second!r}. {advice}")
    return first


def _flagged(flags: Mapping[str, Sequence[str] | None]) -> Iterator[tuple[str, Any]]:
    for key, given in flags.items():
        values = list(dict.fromkeys(given or []))
        if key == "batch" and len(values) > 1:
            yield key, values
        else:
            yield from ((key, value) for value in values)


def settings(assignments: Sequence[str] = (), **flags: Sequence[str] | None) -> dict[str, Any]:
    """`--batch` may be repeated, and so may `--set subset` for different columns."""
    found: dict[str, Any] = {}
    for key, value in (*_flagged(flags), *map(_assignment, assignments)):
        found[key] = _joined(key, found[key], value) if key in found else value
    return found
