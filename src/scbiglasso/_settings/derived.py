"""What follows from the declared settings: the schema, the manual's tables, and `tl.biglasso`'s signature.

`make settings` writes the three files that hold them, and a test checks that they are current.
"""

import inspect
import json
import re
import textwrap
from collections.abc import Callable, Iterator
from dataclasses import Field, fields
from pathlib import Path
from types import NoneType, UnionType
from typing import Any, TypeVar, get_args, get_origin

from .._base import bundle
from .._base.files import write_text
from . import Settings
from .inputs import FILE_ONLY

F = TypeVar("F", bound=Callable[..., Any])

_SECTIONS: list[Any] = [section.type for section in fields(Settings)]
_SPECS = [spec for section in _SECTIONS for spec in fields(section)]
_JSON_TYPES = {str: "string", int: "integer", float: "number", bool: "boolean", NoneType: "null"}
_GENERATED = re.compile(
    r"(?s)(Written by `make settings`[^\n]*\n).*?(?=[^\n]*End of what `make settings`|\Z)"
)


def _rules(annotation: Any) -> dict[str, Any]:
    rules: dict[str, Any] = {"type": []}
    for kind in get_args(annotation) if isinstance(annotation, UnionType) else [annotation]:
        if kind in _JSON_TYPES:
            rules["type"].append(_JSON_TYPES[kind])
        elif issubclass(get_origin(kind), dict):
            rules["type"].append("object")
            rules["additionalProperties"] = _rules(get_args(kind)[1])
        else:
            rules["type"].append("array")
            rules |= {"minItems": 1, "items": _rules(get_args(kind)[0])}
    return rules


def _schema() -> Iterator[str]:
    for spec in _SPECS:
        rules = {"enum": spec.metadata["choices"]} if spec.metadata["choices"] else _rules(spec.type)
        rules = {"description": spec.metadata["meaning"], **rules, "default": spec.default}
        yield f"      {spec.name}: {json.dumps(rules, ensure_ascii=False)}"


def _meaning(spec: Field) -> str:
    *others, last = [f"`{choice}`" for choice in spec.metadata["choices"]] or [""]
    return (f"{', '.join(others)} or {last}. " if others else "") + spec.metadata["meaning"]


def _tables() -> Iterator[str]:
    for section in _SECTIONS:
        yield f"\n### {inspect.getdoc(section)}\n\n| Key | Default | Meaning |\n|---|---|---|"
        for spec in fields(section):
            default = "" if spec.default is None else f"`{str(spec.default).lower()}` "
            yield f"| `{spec.name}` | {default}| {_meaning(spec)} |"
    yield ""


def with_settings(function: F) -> F:
    """Spell out a function's `**settings` in its signature and its docstring."""
    own = inspect.signature(function)
    extra = [spec for spec in _SPECS if spec.name not in (*own.parameters, *FILE_ONLY)]
    *parameters, rest = own.parameters.values()
    parameters += [
        inspect.Parameter(spec.name, rest.KEYWORD_ONLY, default=spec.default, annotation=spec.type)
        for spec in extra
    ]
    function.__signature__ = own.replace(parameters=parameters)  # type: ignore[attr-defined]
    entries = (f"{spec.name}\n{textwrap.indent(textwrap.fill(_meaning(spec), 96), '    ')}" for spec in extra)
    function.__doc__ = (inspect.getdoc(function) or "").replace("**settings", "\n".join(entries))
    return function


def _stub(function: Callable[..., Any]) -> Iterator[str]:
    """Editors read source, and never see a signature that is set at run time."""
    signature = inspect.signature(function)
    first, *others = (f"    {parameter}," for parameter in signature.parameters.values())
    returned = inspect.formatannotation(signature.return_annotation)
    for line in (f"def {function.__name__}(", first, "    *,", *others, f") -> {returned}:"):
        yield re.sub(r"(?:anndata|collections|os|pathlib)[\w.]*\.", "", line).replace("'", '"')
    yield textwrap.indent(f'"""{function.__doc__}\n"""', "    ")


def generated(biglasso: Callable[..., Any]) -> dict[Path, str]:
    """What each file should hold."""
    parts = {
        "workflow/schemas/config.schema.yaml": _schema(),
        "docs/configuration.md": _tables(),
        "src/scbiglasso/tl.pyi": _stub(biglasso),
    }
    files = {}
    for name, lines in parts.items():
        before, mark, after = _GENERATED.split((bundle.root() / name).read_text("utf-8"), maxsplit=1)
        files[bundle.root() / name] = before + mark + "\n".join(lines) + "\n" + after
    return files


def write(biglasso: Callable[..., Any]) -> None:
    for path, text in generated(biglasso).items():
        write_text(path, text)
