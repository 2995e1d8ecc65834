"""Giving a config's values the types that the schema declares, and saying plainly what is wrong."""

import re
from collections.abc import Mapping
from functools import cache
from typing import Any

import jsonschema
import yaml

from ..._base import bundle
from ..._base.errors import InputError, suggest
from .reading import BareNull

_TRUTH = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")
_WORDS = {
    "array": "a list",
    "boolean": "true or false",
    "integer": "a whole number",
    "number": "a number",
    "object": "`key: value` lines",
    "string": "text",
}


@cache
def schema() -> dict[str, Any]:
    return yaml.safe_load((bundle.root() / "workflow/schemas/config.schema.yaml").read_text("utf-8"))


def analysis_keys() -> dict[str, Any]:
    return schema()["$defs"]["analysis"]["properties"]


def _types(rules: Mapping[str, Any]) -> list[str]:
    declared = rules.get("type", ["string"] if "enum" in rules else [])
    return [declared] if isinstance(declared, str) else declared


def _typed_text(text: str, types: list[str]) -> Any:
    """With no declared types, as under `paper`, text is whatever it looks like."""
    word = text.strip().lower()
    if "string" in types:
        return text
    if word in _TRUTH and (not types or "boolean" in types):
        return _TRUTH[word]
    if _NUMBER.fullmatch(word):
        if word.lstrip("+-").isdigit():
            return int(word)
        return int(float(word)) if "integer" in types and float(word).is_integer() else float(word)
    return text


def _is_unset(key: str, entry: Mapping[str, Any]) -> bool:
    """A bare `null` unsets a key, unless the key takes a name that the user chose."""
    if not isinstance(entry[key], BareNull):
        return entry[key] is None
    is_compared = "group_by" in entry and not _is_unset("group_by", entry) if key == "reference" else False
    return not (key == "name" or is_compared)


def _typed(value: Any, rules: Mapping[str, Any]) -> Any:
    if "$ref" in rules:
        rules = schema()["$defs"][rules["$ref"].rpartition("/")[2]]
    types = _types(rules)
    if isinstance(value, Mapping):
        known, others = rules.get("properties", {}), rules.get("additionalProperties")
        others = others if isinstance(others, Mapping) else {}
        # A key left blank is a key left out, unless it is mistyped or null means something there.
        unset = {key for key in value if key in known and _is_unset(key, value)}
        return {
            str(key): None if key in unset else _typed(item, known.get(key, others))
            for key, item in value.items()
            if key not in unset or "null" in _types(known[key])
        }
    if isinstance(value, list | tuple):
        return [_typed(item, rules.get("items", {})) for item in value]
    if value is None or (isinstance(value, BareNull) and not types):
        return None
    if "array" in types and "string" not in types:  # One item may stand for a list of one.
        return [_typed(value, rules["items"])]
    if "enum" in rules:
        return str(value).strip().lower()
    if isinstance(value, str):
        return _typed_text(str(value), types)
    is_number = isinstance(value, int | float) and not isinstance(value, bool)
    return str(value) if is_number and "string" in types else value


def explained(error: jsonschema.ValidationError) -> str:
    rules: Any = error.schema
    value: Any = error.instance
    keys = [key for key in error.absolute_path if isinstance(key, str)]
    subject = f"`{keys[-1]}`" if keys else "The config"
    if keys[-2:-1] == ["subset"]:
        return f"`subset` needs a list of values for {keys[-1]!r}. Write it as `column: [value, value]`."
    if error.absolute_path and isinstance(error.absolute_path[-1], int):
        subject = f"An entry of {subject}"
    if error.validator == "additionalProperties":
        key = next(key for key in value if key not in rules["properties"])
        if not keys and key in analysis_keys():
            return f"`{key}` belongs to one analysis. Indent it under an entry of `analyses:`."
        return f"There is no setting {key!r}. {suggest(key, rules['properties'])}"
    if error.validator == "required":
        key = next(key for key in rules["required"] if key not in value)
        return f"`{key}` is missing. {rules['properties'][key]['description']}"
    if error.validator == "enum":
        return f"{subject} cannot be {value!r}. {suggest(value, rules['enum'])}"
    wanted = " or ".join(_WORDS[name] for name in _types(rules) if name != "null")
    problem = "is empty" if value in ([], None) else f"is {value!r}, but should be {wanted}"
    return f"{subject} {problem}. {rules.get('description', '')}".strip()


def validated(config: Mapping[str, Any]) -> dict[str, Any]:
    """The config with its values typed, or an InputError about its first fault."""
    typed = _typed(config, schema())
    errors = jsonschema.Draft202012Validator(schema()).iter_errors(typed)
    # A mistyped key also makes the right one missing, and the typo is the more useful to hear of.
    error = min(errors, key=lambda error: error.validator != "additionalProperties", default=None)
    if error is None:
        return typed
    path = list(error.absolute_path)
    if len(path) < 2 or not isinstance(entry := typed["analyses"][path[1]], dict):
        raise InputError(explained(error))
    raise InputError(f"In analysis {entry.get('name', int(path[1]) + 1)!r}: {explained(error)}")
