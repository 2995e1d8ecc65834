"""The public files that the demonstrations and gene sets need, each pinned by its SHA-256."""

import csv
import os
import shutil
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

from ..._base import bundle
from ..._base.errors import InputError, suggest
from ..._base.files import StrPath, atomic
from ..files.checksum import sha256


class Unavailable(InputError):
    """A public file has no local copy and cannot be downloaded now."""


@dataclass(frozen=True)
class Entry:
    path: str
    credit: str
    url: str
    sha256: str


def manifest() -> dict[str, Entry]:
    with (bundle.root() / "resources/downloads.tsv").open(encoding="utf-8", newline="") as lines:
        return {row["path"]: Entry(**row) for row in csv.DictReader(lines, delimiter="\t")}


def local_copy(path: str) -> Path | None:
    """The file in the folder that SCBIGLASSO_DATA names, if it is there."""
    folder = os.environ.get("SCBIGLASSO_DATA")
    if folder and (copy := Path(folder).expanduser() / path).is_file():
        return copy
    return None


def is_offline() -> bool:
    return os.environ.get("SCBIGLASSO_OFFLINE", "").lower() not in ("", "0", "false", "no")


def can_download(path: str) -> bool:
    """Whether the server offers a manifest file now."""
    if is_offline():
        return False
    from .transfer import probe

    try:
        probe(manifest()[path].url)
    except OSError:  # Every error of requests is one.
        return False
    return True


def fetch(path: str, destination: StrPath | None = None) -> Path:
    """A checked copy of a manifest file: at `destination`, or else where it lies or in the user's cache."""
    entries = manifest()
    if path not in entries:
        raise InputError(f"{path!r} is not in the download manifest. {suggest(path, entries)}")
    entry, copy = entries[path], local_copy(path)
    if copy is not None:
        if (found := sha256([copy])) != entry.sha256:
            raise InputError(
                f"The local copy {copy} has the wrong checksum: SHA-256 {found}, not {entry.sha256}. Replace "
                f"it with {entry.url}, or delete it."
            )
        if destination is None:
            return copy
    target = _cache() / path if destination is None else Path(destination)
    if target.is_file() and sha256([target]) == entry.sha256:
        return target
    # A download is copied too, since pooch leaves it readable by its owner alone.
    with atomic(target) as scratch, TemporaryDirectory() as folder:
        if copy is None:
            _download(entry, copy := Path(folder, target.name))
        shutil.copyfile(copy, scratch)
    return target


def _cache() -> Path:
    from platformdirs import user_cache_path

    return user_cache_path("scbiglasso")


def _download(entry: Entry, target: Path) -> None:
    remedy = f"Save {entry.url} as {entry.path} inside a folder, and set SCBIGLASSO_DATA to that folder."
    if is_offline():
        raise Unavailable(f"{entry.path} has no local copy, and SCBIGLASSO_OFFLINE is set. {remedy}")
    from .transfer import cause, download

    try:
        download(entry.url, entry.sha256, target)
    except OSError as error:
        raise Unavailable(f"{entry.path} could not be downloaded ({cause(error)}). {remedy}") from error
    except ValueError as error:
        raise InputError(
            f"The download of {entry.path} has the wrong checksum. A proxy may have altered it. {remedy}"
        ) from error
