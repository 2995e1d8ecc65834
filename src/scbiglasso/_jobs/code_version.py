"""The versions of the code, which decide when a finished step must run again."""

import hashlib
from collections.abc import Collection
from pathlib import Path

_PACKAGE = Path(__file__).parents[1]
_NOT_RUN_BY_JOBS = {"_cli", "_workflow", "pl.py", "tl.pyi"}
_PRESENTATION = {"_figures", "_report"}


def _version(without: Collection[str]) -> str:
    digest = hashlib.sha256()
    for entry in sorted(_PACKAGE.iterdir()):
        for path in [] if entry.name in without else sorted([entry, *entry.rglob("*")]):
            if path.is_file() and "__pycache__" not in path.parts and not path.name.startswith("."):
                digest.update(path.read_bytes())
    return digest.hexdigest()[:12]


def library_version() -> str:
    """Changes with the code that computes results, so that an upgrade refits and a new style does not."""
    return _version(_NOT_RUN_BY_JOBS | _PRESENTATION)


def presentation_version() -> str:
    """Also changes with the code and style of the figures and the report."""
    return _version(_NOT_RUN_BY_JOBS)
