"""The template engine, which escapes every value unless told otherwise."""

import math
from functools import cache
from importlib.resources import files
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup, escape

from .._figures.colours import MODALITY_SHAPES, colour_of
from .._figures.words import counted, gene_noun, listed
from . import account


def render(template: str, **values: Any) -> str:
    return _engine().get_template(template).render(values)


@cache
def _engine() -> Environment:
    engine = Environment(
        loader=PackageLoader(__package__),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    engine.filters.update(
        number=_number, percent=_percent, with_code=_with_code, counted=counted, listed=listed
    )
    engine.globals.update(
        static=_static,
        account=account,
        colour_of=colour_of,
        gene_noun=gene_noun,
        modality_shapes=MODALITY_SHAPES,
    )
    return engine


def _static(name: str, optional: bool = False) -> Markup:
    file = files(__package__).joinpath("static", name)
    return Markup("" if optional and not file.is_file() else file.read_text(encoding="utf-8"))


def _number(value: float | None, form: str = ",.0f") -> str:
    return "–" if value is None or not math.isfinite(value) else format(value, form)


def _percent(value: float | None) -> str:
    return _number(value, ".0%")


def _with_code(sentence: str) -> Markup:
    """Set the parts of a message that stand in backticks as code."""
    parts = sentence.split("`")
    if len(parts) % 2 == 0:  # A stray backtick belongs to someone's name.
        return escape(sentence)
    code = Markup("<code>{}</code>")
    return Markup().join(code.format(part) if odd % 2 else part for odd, part in enumerate(parts))
