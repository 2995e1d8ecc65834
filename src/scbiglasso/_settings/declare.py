"""How a setting is declared, and checked against its declaration."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from numbers import Integral, Real
from typing import Any, Self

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
            if rules["choices"] and value not in rules["choices"]:
                raise InputError(f"`{key}` cannot be {value!r}. {suggest(value, rules['choices'])}")
            if rules["low"] is None or (value is None and spec.default is None):
                continue
            limits = rules["low"], rules["high"], "int" in str(spec.type)
            if "list" not in str(spec.type):
                object.__setattr__(self, key, _checked_number(key, value, *limits))
                continue
            if isinstance(value, str) or not hasattr(value, "__len__") or len(value) == 0:
                raise InputError(f"`{key}` is {value!r}. Give a list of one or more numbers.")
            object.__setattr__(self, key, [_checked_number(key, item, *limits) for item in value])

    @classmethod
    def pick(cls, flat: Mapping[str, Any]) -> Self:
        """This section's share of a flat mapping of settings."""
        return cls(**{spec.name: flat[spec.name] for spec in fields(cls) if spec.name in flat})
