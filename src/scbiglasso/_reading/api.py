"""`read`, `describe` and `load`: the same reading, as an AnnData, a description or a work file."""

import os
import warnings
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import h5py
from anndata import AnnData
from anndata.io import read_elem

from .._base.errors import InputError
from .._base.files import StrPath, atomic
from .._base.progress import log
from .._settings import ReadSettings
from .binary.annotated import annotations, stored_matrix
from .binary.hdf5 import open_hdf5
from .doubts import doubts_about, repeated_cells
from .files.checksum import sha256
from .files.text import existing, refusing_damage
from .formats import MALFORMED, open_sources
from .joining.join import join
from .joining.sample_columns import add_sample_columns
from .joining.sample_sheet import read_sample_sheet
from .joining.samples import without_repeats
from .matrices.droplets import empty_droplets
from .matrices.embeddings import named_embedding, readable_embeddings
from .matrices.frames import make_unique
from .matrices.source import Matrix, Source, in_memory, listed, plural
from .matrices.value_kinds import Verdict, base_in_name, base_name
from .matrices.values import Survey, decide, survey
from .modalities.choosing import read_modalities
from .modalities.combining import joined_modalities, with_modalities

Paths = StrPath | Sequence[StrPath]
# From this size of h5ad on, the load rule links to the matrix and does not copy it.
_LINK_BYTES = 64_000_000
_FORMATS_WITH_SHEETS = ("xlsx", "seurat", "single_cell_experiment", "r_matrix")


def read(
    path: Paths | None = None,
    *,
    samples: StrPath | None = None,
    layer: str | None = None,
    orientation: str = "auto",
    values: str = "auto",
    genome: str | None = None,
    sheet: str | None = None,
    assay: str | None = None,
    modalities: str | Sequence[str] | None = None,
) -> AnnData:
    """Read an expression matrix, as cells × genes.

    Parameters
    ----------
    path
        An h5ad, zarr, loom or 10x HDF5 file, a tool's folder of outputs, an R object, or a CSV, TSV or
        xlsx table, compressed or not. Several paths, one per sample, are joined, and `obs["sample"]` tells
        them apart.
    samples
        A sample sheet, whose columns become columns of the cells. If it has a column of paths, `path` can
        be left out.
    layer
        "X", "raw" or a layer's name. The default is X, unless X is scaled and there are counts or raw.
    orientation
        "genes_in_rows" or "cells_in_rows", for a table whose names do not show which it is.
    values
        "counts", "normalised", "logged" or "scaled", to overrule what the values look like.
    genome
        The genome to read from a 10x file that has several.
    sheet
        The sheet to read from a workbook that has several tables, or the object from an R file that has
        several.
    assay
        The assay of an R object, or the modality of an h5mu. The default is the RNA.
    modalities
        "all", or a list such as `["rna", "prot"]`, to read antibodies or ATAC peaks too. Their features
        follow the genes, and `var["modality"]` tells them apart.

    Returns
    -------
    The values as stored, with the annotations and the cells' embeddings. `uns["reading"]` holds the
    `format`, `orientation`, `values` and `layer` that were found, and `notes` on each decision.

    Raises
    ------
    InputError
        If a file is damaged, ambiguous or not an expression matrix. The message names the fix.
    """
    settings = ReadSettings(
        layer=layer,
        orientation=orientation,
        values=values,
        genome=genome,
        sheet=sheet,
        assay=assay,
        modalities=modalities,
    )
    table = None if samples is None else read_sample_sheet(samples)
    paths, names = ([] if path is None else _as_list(path)), None
    if table is not None:
        paths, names = table.inputs(paths)
    with _opened(paths, settings, names) as (source, reading, _):
        if table is not None:
            joined = add_sample_columns(source.obs, table)
            reading["notes"] += joined.notes + joined.doubts
        return _as_anndata(source, reading, readable_embeddings(source.embeddings, len(source.obs)))


def describe(paths: Paths, settings: ReadSettings) -> dict[str, Any]:
    """How the files are read, in values that JSON can hold."""
    with _opened(paths, settings) as (source, reading, total):
        return {
            "n_cells": len(source.obs),
            "n_genes": len(source.var),
            "total": round(total) if total.is_integer() else total,
            **reading,
            "cell_columns": list(source.obs.columns),
            "gene_columns": list(source.var.columns),
            "first_cells": list(source.obs.index[:5]),
            "first_genes": list(source.var.index[:5]),
        }


def load(
    paths: Paths,
    settings: ReadSettings,
    out_h5ad: StrPath,
    use_rep: str | None = None,
    names: Sequence[str] | None = None,
) -> None:
    """Write what `read` gives, and the inputs' checksum. A large h5ad's matrices stay where they are.

    Of the embeddings, only the one that `use_rep` names is kept. `names` are those of the samples.
    """
    with _opened(paths, settings, names) as (source, reading, _):
        obsm = named_embedding(source.embeddings, use_rep)
        reading["sha256"] = sha256(list(dict.fromkeys(map(_on_disk, source.files))))
        matrices = {"X": source.matrix, "layers/counts": source.counts}
        links = {place: _link(matrix, source) for place, matrix in matrices.items() if matrix is not None}
        if all(links.values()):
            adata = AnnData(obs=source.obs, var=source.var, uns={"reading": reading}, obsm=obsm)
        else:
            adata, links = _as_anndata(source, reading, obsm), {}
    save(adata, out_h5ad, links)


def save(adata: AnnData, path: StrPath, links: dict[str, h5py.ExternalLink] | None = None) -> None:
    with atomic(path) as scratch:
        adata.write_h5ad(scratch)
        if links:
            with h5py.File(scratch, "r+") as file:
                for place, link in links.items():
                    file.pop(place, None)
                    file[place] = link


@contextmanager
def open_loaded(path: StrPath) -> Iterator[tuple[Source, dict[str, Any]]]:
    """The file that `load` wrote, with its matrices left on disk, and its `uns["reading"]`."""
    with refusing_damage(path, KeyError), h5py.File(existing(path), "r") as file:
        if isinstance(link := file.get("X", getlink=True), h5py.ExternalLink):
            with refusing_damage(link.filename):
                open_hdf5(existing(link.filename)).close()  # to load any plugin, or say what is amiss
        counts = stored_matrix(file["layers/counts"]) if "layers/counts" in file else None
        obs, var = annotations(file, "obs"), annotations(file, "var")
        source = Source(
            stored_matrix(file["X"]), obs, var, "h5ad", "cells_in_rows", [Path(path)], counts=counts
        )
        source.embeddings = {key: partial(read_elem, item) for key, item in file.get("obsm", {}).items()}
        yield source, read_elem(file["uns/reading"]) if "uns/reading" in file else {}


def _on_disk(file: Path) -> Path:
    """The file itself or, for a member of an archive, the archive."""
    return next(path for path in (file, *file.parents) if path.exists())


def _link(matrix: Matrix, source: Source) -> h5py.ExternalLink | None:
    element, original = getattr(matrix, "group", matrix), source.files[0]
    if not isinstance(element, h5py.HLObject) or not original.exists():
        return None
    return (
        h5py.ExternalLink(original.resolve(), element.name)
        if original.stat().st_size >= _LINK_BYTES
        else None
    )


def _as_anndata(source: Source, reading: dict[str, Any], obsm: dict[str, Matrix]) -> AnnData:
    layers = {} if source.counts is None else {"counts": in_memory(source.counts)}
    with warnings.catch_warnings(action="ignore"):  # that names which are numbers were kept as text
        return AnnData(
            in_memory(source.matrix), source.obs, source.var, {"reading": reading}, obsm=obsm, layers=layers
        )


def _as_list(paths: Paths) -> list[str]:
    return [os.fspath(path) for path in ([paths] if isinstance(paths, str | os.PathLike) else paths)]


@contextmanager
def _opened(
    paths: Paths, settings: ReadSettings, names: Sequence[str] | None = None
) -> Iterator[tuple[Source, dict[str, Any], float]]:
    """Yield the checked and joined input, its `uns["reading"]`, and the sum of its matrix."""
    given = list(map(existing, _as_list(paths)))
    if not given:
        raise InputError("No input was given. Name a file or a folder of counts.")
    if len({path.resolve() for path in given}) < len(given):
        raise InputError("The same input is listed twice, which would double its cells. List each once.")
    with ExitStack() as stack:
        sources, surveys, modalities, doubts = [], [], [], []
        kinds: dict[str, Path] = {}
        bases: dict[float, Path] = {}
        for path in given:
            with refusing_damage(path, *MALFORMED):
                found = open_sources(path, settings, stack)
                if names and len(found) > 1:
                    raise InputError(
                        f"{path} holds {len(found)} samples ({listed(own.files[0].name for own in found)}), "
                        "but has one row in the sample sheet. Give each a row, with the path of its own file."
                    )
                for source in found:
                    verdict, surveyed = _check(source, settings)
                    kind, base = verdict.kind, verdict.log_base
                    kinds.setdefault(f"{kind} values", source.files[0])
                    if base and not verdict.caution and settings.values == "auto":
                        bases.setdefault(base, source.files[0])
                    sources.append(source)
                    modalities.append(read_modalities(source, settings.modalities, str(source.files[0])))
                    surveys.append(surveyed)
                    doubts += doubts_about(source, surveyed)
        if len(bases) > 1:
            kinds = {f"logs to base {base_name(base)}": file for base, file in bases.items()}
        base = next(iter(bases), base)
        if len(kinds) > 1:
            held = " and ".join(f"{file} holds {name}" for name, file in kinds.items())
            raise InputError(
                f"{held}, so they cannot be joined. Give the same kind for all, or set `values`."
            )
        source, others, total = sources[0], modalities[0], surveys[0].total
        doubts = [*dict.fromkeys(doubts), *repeated_cells(surveys)]
        if len(given) > 1:
            without_repeats(sources, choose=False)
        if len(sources) > 1 or names:
            source = join(sources, kind, names)
            others = joined_modalities(sources, modalities, source.notes)
            total = float(source.matrix.data.sum(dtype=float))
        if kind == "counts":
            source.counts = None
        repeats, renaming = make_unique(source.obs, source.var)
        size = f"{plural(len(source.obs), 'cell')} × {plural(len(source.var), 'gene')}"
        described: dict[str, dict[str, str]] = {}
        if others:
            source, described = with_modalities(source, kind, others)
        reading = {
            "format": source.format,
            "orientation": source.orientation,
            "values": kind,
            "values_detected": settings.values == "auto",
            **({} if base is None else {"log_base": base}),
            "layer": source.layer,
            **({"modalities": described} if described else {}),
            **({"samples": len(sources)} if len(sources) > 1 else {}),
            **repeats,
            **({"doubts": doubts} if doubts else {}),
            "notes": source.notes + renaming + doubts,
        }
        log.info("Read %s. %s", size, " ".join(source.notes + renaming + doubts))
        with refusing_damage(given[0]):
            yield source, reading, total


def _unused_settings(source: Source, settings: ReadSettings) -> list[str]:
    unused = {
        "The file has no assays, so `assay`": settings.assay is not None and source.assay is None,
        "The file is no workbook or R file, so `sheet`": settings.sheet is not None
        and source.format not in _FORMATS_WITH_SHEETS,
        "This format fixes which axis is which, so `orientation`": settings.orientation
        not in ("auto", source.orientation),
    }
    return [f"{why} had no effect." for why, applies in unused.items() if applies]


def _check(source: Source, settings: ReadSettings) -> tuple[Verdict, Survey]:
    subject = str(source.files[0])
    if settings.layer not in (None, source.layer):
        raise InputError(f"{subject} holds one matrix and no layer {settings.layer!r}. Leave `layer` unset.")
    if 0 in source.matrix.shape:
        size = f"{plural(len(source.obs), 'cell')} and {plural(len(source.var), 'gene')}"
        raise InputError(f"{subject} holds {size}. Give a file with an expression matrix in it.")
    found = survey(source.matrix, source.obs.index, source.var.index, subject)
    verdict, note = decide(
        found, settings.values, subject, source.log_base or base_in_name(source.files[0].name)
    )
    source.notes += [note, *_unused_settings(source, settings)]
    if verdict.kind == "counts" and found.whole:
        empty, why = empty_droplets(found.totals, found.detected, source.obs)
        if empty.any():
            source.notes.append(
                f"{empty.sum():,} of the {len(empty):,} barcodes look like empty droplets: {why}. A run "
                "leaves them out, unless `min_genes_per_cell` is set."
            )
    return verdict, found
