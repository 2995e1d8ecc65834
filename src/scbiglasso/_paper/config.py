"""The `paper` target's settings and files. The Snakefile imports this, so it imports little."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import jsonschema
import yaml

from .._base import bundle
from .._base.errors import InputError
from .._jobs.config.public import skip_notice, why_unavailable
from .._jobs.config.schema import explained
from .._reading.public import datasets

TIMED = ("convergence", "scaling")
SYNTHETIC = (*TIMED, "tuned", "counts", "blocks", "choice", "one_way")
FIGURES = ("convergence", "scaling", "counts", "blocks", "truth", "bic", "choice", "one_way")
MESC_FIGURES = ("mesc_precision", "mesc_networks")

MITOSIS = "mesc/Nmythosis.txt"
PUBLISHED = ("mesc_published/Psi.csv", "mesc_published/Theta.csv")
MESC_FILES = (*datasets.FILES["mesc"], MITOSIS, *PUBLISHED)


def has_mesc(downloads: Path, warn: Callable[[str], object] | None = None, *, dry_run: bool = False) -> bool:
    """Whether the mESC files are present or can be downloaded. If not, `warn` says how to supply them."""
    reason = why_unavailable("mesc", MESC_FILES, downloads.absolute(), dry_run)
    if reason and warn:
        warn(skip_notice({"the paper's mESC experiment": reason}))
    return not reason


def checked(config: Mapping[str, Any]) -> dict[str, Any]:
    """The config's `paper` key with its defaults, or an InputError about its first fault."""
    schema = yaml.safe_load((bundle.root() / "workflow/schemas/paper.schema.yaml").read_text("utf-8"))
    given = {key: value for key, value in config.items() if value is not None}
    if error := next(jsonschema.Draft202012Validator(schema).iter_errors(given), None):
        raise InputError(f"Under `paper`: {explained(error)}")
    return _with_defaults(given, schema)


def _with_defaults(given: Mapping[str, Any], schema: Mapping[str, Any]) -> dict[str, Any]:
    return {
        key: _with_defaults(given.get(key, {}), rules)
        if "properties" in rules
        else given.get(key, rules["default"])
        for key, rules in schema["properties"].items()
    }
