"""Unpacking zip and tar archives, and compressed HDF5 files."""

import shutil
import tarfile
import zipfile
from pathlib import Path, PurePosixPath

import h5py

from ..._base.errors import InputError
from ..files.text import first_bytes, open_binary, refusing_damage
from ..tables.rows import is_workbook

_HDF5, _ZIP = b"\x89HDF\r\n\x1a\n", b"PK\x03\x04"


def is_packed(path: Path) -> bool:
    start = first_bytes(path)
    if start.startswith(_HDF5):
        return not h5py.is_hdf5(path)
    return start[257:262] == b"ustar" or (start.startswith(_ZIP) and not is_workbook(path))


def unpack(path: Path, folder: Path) -> None:
    start = first_bytes(path)
    with refusing_damage(path, tarfile.TarError), open_binary(path) as stream:
        if start.startswith(_ZIP):
            zipfile.ZipFile(stream).extractall(folder)
        elif start.startswith(_HDF5):
            with (folder / path.stem).open("wb") as copy:
                shutil.copyfileobj(stream, copy)
        else:
            with tarfile.open(fileobj=stream, mode="r|") as archive:
                _untar(archive, path, folder)


def _untar(archive: tarfile.TarFile, path: Path, folder: Path) -> None:
    """Make only plain files, and only within the folder. tarfile's own filter needs Python 3.11.4."""

    def inside(name: str | PurePosixPath) -> Path:
        place = (folder / str(name).lstrip("/")).resolve()
        if not place.is_relative_to(folder.resolve()):
            raise InputError(f"{path} has a member, {str(name)!r}, that lies outside it. Unpack it yourself.")
        place.parent.mkdir(parents=True, exist_ok=True)
        return place

    links = {}
    for member in archive:
        if member.isfile() and (content := archive.extractfile(member)):
            with inside(member.name).open("wb") as copy:
                shutil.copyfileobj(content, copy)
        elif member.islnk() or member.issym():  # STARsolo links its lists of genes.
            above = PurePosixPath(member.name).parent if member.issym() else PurePosixPath()
            links[inside(member.name)] = inside(above / member.linkname)
    for place, original in links.items():
        if original.is_file() and original != place:
            shutil.copyfile(original, place)
