"""Users' paths in Snakemake's terms.

Snakemake reads {x} and <x> in a path as placeholders, and a cluster's job script passes paths through
a shell. So only plain paths are given to it as they are.
"""

import hashlib
import os
import re
from contextlib import suppress
from pathlib import Path

from ..._reading.files.own_results import users_entries

_LINKS = Path(".snakemake/links")


def is_plain(path: str) -> bool:
    return re.fullmatch(r"[\w/.+@()-]+( [\w/.+@()-]+)*", path) is not None


def plain_folder(folder: Path) -> str:
    """The folder's own path if that is plain, or else a link to it."""
    if is_plain(str(folder)):
        return str(folder)
    link = _LINKS / hashlib.sha256(os.fsencode(folder)).hexdigest()[:12]
    for path in (folder, _LINKS):
        path.mkdir(parents=True, exist_ok=True)
    with suppress(FileExistsError):
        link.symlink_to(os.path.relpath(folder.resolve(), _LINKS.resolve()))
    return str(link)


def _within(path: Path) -> list[Path]:
    if not path.is_dir():
        return [path]
    try:
        return [file for entry in users_entries(path) for file in _within(entry)]
    except PermissionError:  # Reading says so, if the folder matters.
        return []


def files_in(*paths: str | None) -> list[Path]:
    return [file for path in filter(None, paths) for file in _within(Path(path)) if file.is_file()]


def fingerprint(*paths: str | None) -> str:
    """Changes when any file does. Snakemake alone misses a change inside a folder, or to an older file."""
    stats = [(file.name, file.stat().st_size, file.stat().st_mtime_ns) for file in files_in(*paths)]
    return hashlib.sha256(repr(stats).encode()).hexdigest()[:12]
