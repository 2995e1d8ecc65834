"""Choosing the reader for a file by its content, and reading each file of a folder."""

import warnings
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import h5py

from .._base.errors import InputError
from .._settings import ReadSettings
from .binary.annotated import read_annotated
from .binary.archives import is_packed, unpack
from .binary.hdf5 import open_hdf5
from .binary.loom import read_loom
from .binary.r_objects import read_r
from .binary.r_values import R_MARKS
from .binary.tenx import matrix_groups, read_tenx_h5
from .files.folders import MARKET, STORE, TABLE, inputs_in, is_zarr, nothing_in, splicing_sets
from .files.text import first_bytes, refusing_damage
from .joining import samples
from .joining.join import add_parts
from .matrices.source import NotExpressionError, Source, in_memory, listed
from .modalities.choosing import with_feature_types_as_assays
from .names.non_genes import only_genes
from .tables.market import read_market
from .tables.orientation import looks_transposed
from .tables.table import read_table

_UNREADABLE = {
    (b"\x0b\x0e\x0a\x0c", b"\x0b\x0e\x0a\xc1"): "in R's qs format. In R, save it with saveRDS()",
    (b"\xd0\xcf\x11\xe0",): "an old or encrypted Excel workbook. Save it as xlsx or CSV, with no password",
    (
        b"PAR1",
        b"ARROW1",
        b"\x93NUMPY",
        b"MATLAB ",
    ): "in a binary format that is not read here. Save it as h5ad or CSV",
    (
        b"\x28\xb5\x2f\xfd",
        b"7z\xbc\xaf",
        b"Rar!",
    ): "compressed in a way that is not read here. Unpack it first",
}
_FAILED_DOWNLOADS = {
    (
        b"<!DOCTYPE",
        b"<!doctype",
        b"<html",
    ): "a web page, perhaps from a failed download. Download the data again",
    (b"version https://git-lfs",): "a Git LFS pointer. Fetch the data with `git lfs pull`",
}
_NAMED = 8  # of the files that were left out
# What h5py, zarr and SciPy raise when a file's structure is not what it claims.
MALFORMED = (KeyError, ValueError, IndexError, RuntimeError, OverflowError, TypeError, AttributeError)


def open_sources(path: Path, settings: ReadSettings, stack: ExitStack) -> list[Source]:
    """The samples in a path. Files that are read lazily stay open until `stack` closes."""
    if path.is_dir() and not is_zarr(path):
        return _read_folder(path, settings, stack)
    with refusing_damage(path, *MALFORMED):
        if not path.is_dir() and is_packed(path):
            return _read_packed(path, settings, stack)
        sources = [
            only_genes(with_feature_types_as_assays(source, settings.modalities), settings)
            for source in _read_file(path, settings, stack)
        ]
        return _chosen(sources, path, [], []) if len(sources) > 1 else sources


def _read_file(path: Path, settings: ReadSettings, stack: ExitStack) -> list[Source]:
    if path.is_dir():
        return [_checked_axes(_read_zarr(path, settings), settings)]
    start = first_bytes(path)
    for refusal, table in ((NotExpressionError, _UNREADABLE), (InputError, _FAILED_DOWNLOADS)):
        for magics, what in table.items():
            if start.startswith(magics):
                raise refusal(f"{path} is {what}.")
    if start.startswith(R_MARKS):
        return read_r(path, settings)
    if h5py.is_hdf5(path):
        return [_read_hdf5(stack.enter_context(open_hdf5(path)), path, settings)]
    if b"%matrixmarket" in start[:20].lower():
        return [read_market(path, settings)]
    if path.name == "quants_mat.gz":
        raise NotExpressionError(
            f"{path} is in alevin's own format. Run alevin with --dumpMtx, or use alevin-fry."
        )
    if MARKET.search(path.name) or STORE.search(path.name):
        raise ValueError("it does not begin as a file of that type does")
    return [read_table(path, settings)]


def _read_folder(folder: Path, settings: ReadSettings, stack: ExitStack) -> list[Source]:
    files, repeats = inputs_in(folder, settings.genome)
    sources: list[Source] = []
    failures: dict[Path, InputError] = {}
    # Tables come last, since some turn out to be a matrix's lists of genes and cells.
    for parts in sorted(splicing_sets(files), key=lambda parts: bool(TABLE.search(parts[0].name))):
        if any(parts[0] in source.files for source in sources):
            continue
        try:
            found = [source for part in parts for source in open_sources(part, settings, stack)]
        except InputError as error:
            if not (isinstance(error, NotExpressionError) or TABLE.search(parts[0].name)):
                raise
            failures[parts[0]] = error
        else:
            sources += [add_parts(found)] if len(parts) > 1 else found
    for file, failure in failures.items():
        may_be_sample = not (
            isinstance(failure, NotExpressionError) or samples.sounds_like_other_content(file)
        )
        alone = all(samples.sounds_like_other_content(source.files[0]) for source in sources)
        if may_be_sample and (alone or samples.names_genes_of(file, sources)):
            raise failure  # A faulty sample must be reported, not left out.
    if not sources:
        first = next(iter(failures.values()))
        raise nothing_in(folder, str(first)) if isinstance(first, NotExpressionError) else first
    sources = _chosen(sorted(sources, key=lambda source: source.files[0]), folder, repeats, list(failures))
    if len(sources) == 1:
        sources[0].notes.insert(0, f"The matrix is {sources[0].files[0].relative_to(folder)}.")
    return sources


def _chosen(sources: list[Source], place: Path, repeats: list[Path], unread: list[Path]) -> list[Source]:
    """The samples among what a folder or an R object holds, with notes of everything else."""
    sources, others = samples.without_other_content(sources)
    sources, copies = samples.without_repeats(sources, choose=True)

    def named(files: list[Path], more: list[Source]) -> str:
        paths = [
            repr(file.relative_to(place).as_posix()) for file in (*files, *(own.files[0] for own in more))
        ]
        return ", ".join(paths[:_NAMED]) + (f" and {len(paths) - _NAMED:,} more" if paths[_NAMED:] else "")

    notes = []
    if repeats or copies:
        notes.append(f"Left out, as the same cells again or unfiltered: {named(repeats, copies)}.")
    if unread or others:
        notes.append(f"Left out, as not gene counts in a form that is read here: {named(unread, others)}.")
    for source in sources:
        source.notes[:0] = notes
    return sources


def _read_hdf5(file: h5py.File, path: Path, settings: ReadSettings) -> Source:
    if "obs" in file:
        return _checked_axes(read_annotated(file, path, "h5ad", settings), settings)
    if isinstance(file.get("matrix"), h5py.Dataset):
        return _checked_axes(read_loom(file, path, settings.layer), settings)
    if matrix_groups(file):
        return read_tenx_h5(file, path, settings.genome)
    if "assays" in file:
        raise NotExpressionError(f"{path} is an h5Seurat file. In R, load it and save it with saveRDS().")
    raise NotExpressionError(
        f"{path} is an HDF5 file, but not an h5ad, loom or 10x matrix: it holds {listed(file) or 'nothing'}. "
        "From Cell Ranger, give filtered_feature_bc_matrix.h5."
    )


def _checked_axes(source: Source, settings: ReadSettings) -> Source:
    """These formats say which axis is which, but a table converted as it lay ends up the wrong way round."""
    if settings.orientation not in ("auto", source.orientation):
        counts = None if source.counts is None else in_memory(source.counts).T
        notes = [*source.notes, "The file's cells and genes were swapped, as `orientation` says."]
        matrix = in_memory(in_memory(source.matrix).T)
        return replace(
            source,
            matrix=matrix,
            obs=source.var,
            var=source.obs,
            counts=counts,
            orientation=settings.orientation,
            notes=notes,
            embeddings={},
        )
    if settings.orientation == "auto" and looks_transposed(source.obs.index, source.var.index):
        other = "genes_in_rows" if source.orientation == "cells_in_rows" else "cells_in_rows"
        raise InputError(
            f"The cells of {source.files[0]} are named like genes ({listed(source.obs.index, 3)}), so it may "
            f"have been saved transposed. Set `orientation` (--orientation) to {other} to swap them, or to "
            f"{source.orientation} to keep it."
        )
    return source


def _read_zarr(path: Path, settings: ReadSettings) -> Source:
    import zarr

    with warnings.catch_warnings(action="ignore"):  # of stray files in the store
        root = zarr.open_group(path, mode="r")
        if "obs" not in root and "tables" not in root:
            raise NotExpressionError(
                f"{path} is a zarr store, but holds no AnnData. Give one written by `write_zarr`."
            )
        return read_annotated(root, path, "zarr", settings)


def _read_packed(path: Path, settings: ReadSettings, stack: ExitStack) -> list[Source]:
    """Unpack an archive, or a compressed HDF5 file, into a temporary folder and read that."""
    folder = Path(stack.enter_context(TemporaryDirectory(prefix="scbiglasso-")), path.name)
    folder.mkdir()
    unpack(path, folder)
    members = list(folder.iterdir())
    inside = members[0] if len(members) == 1 else folder
    try:
        sources = open_sources(inside, settings, stack)
    except InputError as error:
        raise type(error)(str(error).replace(str(folder), str(path))) from error
    for source in sources:
        source.files = [path / file.relative_to(folder) for file in source.files]
    return sources
