"""How a setting is declared, and checked against its declaration."""

import math
import os
from collections.abc import Iterable, Mapping, Sequence, Set
from dataclasses import Field, dataclass, field, fields
from numbers import Integral, Real
from types import UnionType
from typing import Any, Self, get_args, get_origin

from .._base.errors import InputError, suggest


def setting(
    default: Any,
    meaning: str,
    *,
    choices: Sequence[str] = (),
    low: float | None = None,
    high: float = math.inf,
) -> Any:
    """A field of a `Section`. Its annotation gives the type; `low` and `high` bound a number or a list's."""
    return field(default=default, metadata={"meaning": meaning, "choices": choices, "low": low, "high": high})


def as_text(value: Any) -> str:
    """A column's value as users write it. A column of whole numbers becomes floats if any is missing."""
    whole = isinstance(value, Real) and not isinstance(value, Integral) and float(value).is_integer()
    return f"{value:.0f}" if whole else str(value)


def plain_value(value: Any) -> Any:
    """A NumPy scalar as the Python value that it holds, and a path as text. Anything else is unchanged."""
    if getattr(value, "shape", None) == () and hasattr(value, "item"):
        return value.item()
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def type_name(value: Any) -> str:
    """Such as "a list" or "an int", for a message."""
    name = type(value).__name__
    return f"{'an' if name[0].lower() in 'aeiou' else 'a'} {name}"


def _kinds(spec: Field) -> set[Any]:
    """The types in a field's annotation, with `list` for any sequence."""
    kinds = get_args(spec.type) if isinstance(spec.type, UnionType) else [spec.type]
    return {list if get_origin(kind) is Sequence else get_origin(kind) or kind for kind in kinds}


def _converted(spec: Field, given: Any) -> Any:
    """A value from NumPy, pandas or pathlib as the plain type that the field declares, if it has one."""
    value, kinds = plain_value(given), _kinds(spec)
    if kinds == {bool} and isinstance(value, int) and value in (0, 1):
        return bool(value)
    is_collection = isinstance(value, Iterable) and not isinstance(value, str | bytes | Mapping)
    if not is_collection or getattr(value, "ndim", 1) != 1:
        return value
    items = [plain_value(item) for item in value]
    if list in kinds:
        return sorted(items, key=str) if isinstance(value, Set) else items
    return items[0] if str in kinds and len(items) == 1 else value


def _check_kind(spec: Field, value: Any) -> None:
    kinds = _kinds(spec)
    if isinstance(value, tuple(kinds)):
        return
    advice = "a name, or a list of names" if list in kinds else "one name"
    found = repr(value) if value is None or kinds == {bool} else type_name(value)
    raise InputError(f"`{spec.name}` is {found}. Give {'true or false' if kinds == {bool} else advice}.")


def _checked_number(key: str, value: Any, low: float, high: float, whole: bool) -> float:
    right_kind = isinstance(value, Integral if whole else Real) and not isinstance(value, bool)
    if not (right_kind and math.isfinite(value) and low <= value <= high):
        limits = f"at least {low:g}" if high == math.inf else f"from {low:g} to {high:g}"
        raise InputError(f"`{key}` is {value!r}. Give a {'whole ' if whole else ''}number, {limits}.")
    return int(value) if whole else float(value)


@dataclass(frozen=True, kw_only=True)
class Section:
    """The settings that one stage reads. A subclass's docstring heads its table in the manual."""

    def __post_init__(self) -> None:
        for spec in fields(self):
            key, value, rules = spec.name, getattr(self, spec.name), spec.metadata
            if rules["choices"] and not (isinstance(value, str) and value in rules["choices"]):
                raise InputError(f"`{key}` cannot be {value!r}. {suggest(value, rules['choices'])}")
            if rules["low"] is None or (value is None and spec.default is None):
                continue
            limits = rules["low"], rules["high"], "int" in str(spec.type)
            if "list" not in str(spec.type):
                object.__setattr__(self, key, _checked_number(key, value, *limits))
                continue
            if isinstance(value, str | Mapping) or not hasattr(value, "__len__") or len(value) == 0:
                raise InputError(f"`{key}` is {value!r}. Give a list of one or more numbers.")
            object.__setattr__(self, key, [_checked_number(key, item, *limits) for item in value])

    @classmethod
    def pick(cls, flat: Mapping[str, Any]) -> Self:
        """This section's share of a flat mapping of settings, as plain values of the declared types."""
        specs = [spec for spec in fields(cls) if spec.name in flat]
        section = cls(**{spec.name: _converted(spec, flat[spec.name]) for spec in specs})
        for spec in specs:  # after the section's own checks, whose messages say more
            _check_kind(spec, getattr(section, spec.name))
        return section
