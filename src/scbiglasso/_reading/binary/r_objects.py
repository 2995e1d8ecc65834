"""Seurat and SingleCellExperiment objects, and bare matrices, in .rds and .rda files."""

import math
import re
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import sparse

from ..._base.errors import InputError, suggest
from ..._settings import ReadSettings
from ..conventions import tools
from ..conventions.vocabulary import is_annotation
from ..matrices.embeddings import at_rows
from ..matrices.frames import frame, numbered
from ..matrices.source import Matrix, NotExpressionError, Source, compact, listed
from ..tables.annotations import without_cell_measures
from ..tables.orientation import gene_likeness, looks_transposed
from .annotated import chosen_assay
from .r_values import RValue, column, dimnames, is_matrix, parse, row_names, shape_of, table, transposed

# Layers from the closest to the counts to the furthest: Seurat's, then Bioconductor's.
_LAYERS = (
    *tools.COUNT_LAYERS,
    "raw.data",
    "x",
    "tpm",
    "cpm",
    "normcounts",
    "data",
    "logcounts",
    "scale.data",
)
_LOG_BASES = {"data": math.e, "logcounts": 2.0}
_MAX_DEPTH = 4


def _preference(value: RValue) -> int | None:
    """0 for an object made for single cells, 1 for a matrix, 2 for a data frame of numbers."""
    if value["assays"] or value["raw.data"] or (value["key"] and (value["counts"] or value["layers"])):
        return 0
    if is_matrix(value):
        return 1
    if "data.frame" in value.classes:
        kinds = [
            item.type in ("INT", "REAL") and not item.classes and not is_annotation(key)
            for key, item in value.items().items()
        ]
        return 2 if sum(kinds) >= max(2, 0.7 * len(kinds)) else None
    return None


def _leaves(value: RValue, names: tuple[str, ...] = ()) -> Iterator[tuple[str, RValue]]:
    is_list = value.type in ("LIST", "VEC") and "data.frame" not in value.classes
    if is_list and len(names) < _MAX_DEPTH and (not value.classes or "counts" in value.items()):
        for name, item in value.items().items():
            yield from _leaves(item, (*names, name.replace("/", "_")))
    else:
        yield "/".join(names), value


def read_r(path: Path, settings: ReadSettings) -> list[Source]:
    """The one object that holds expression, or one for each sample from a list of them."""
    root = parse(path)
    leaves = dict(_leaves(root))
    usable = {name: rank for name, value in leaves.items() if (rank := _preference(value)) is not None}
    if not usable:
        kinds = listed(dict.fromkeys((value.classes or [value.type.lower()])[0] for value in leaves.values()))
        raise NotExpressionError(
            f"{path} holds no Seurat object, SingleCellExperiment or matrix, only {kinds or 'NULL'}. Save "
            "one of those with saveRDS()."
        )
    if settings.sheet is not None:
        names = [name for name in usable if f"{name}/".startswith(f"{settings.sheet}/")]
        if not names:
            raise InputError(f"{path} has no object {settings.sheet!r}. {suggest(settings.sheet, usable)}")
    else:
        names = [name for name, rank in usable.items() if rank == min(usable.values())]
        usual = [name for name in names if name.rpartition("/")[2].lower() in (*tools.RNA_ASSAYS, "counts")]
        names = usual or names
    lists = {name.rpartition("/")[0] for name in names}
    if len(names) > 1 and (len(lists) > 1 or (lists == {""} and root.type == "LIST")):
        raise InputError(
            f"{path} holds several objects. Set `sheet` (--sheet) to one of {listed(names, 12)}."
        )

    sources = []
    for name in names:
        value = leaves[name]
        if usable[name]:
            source = _bare(value, path, settings, [own for own in leaves.values() if own is not value])
        elif value["colData"]:
            source = _experiment(value, path, settings)
        else:
            source = _seurat(value, path, settings)
        if len(names) > 1:
            source.files = [path / name]
        elif others := [other for other in usable if other != name]:
            source.notes.insert(
                0, f"The object {name!r} was read; `sheet` can pick {listed(others)} instead."
            )
        sources.append(source)
    return sources


def _chosen_layer(layers: list[str], wanted: str | None, path: Path) -> tuple[str, list[str]]:
    if not layers:
        raise NotExpressionError(f"{path} holds no matrix in that assay. Save it again with its counts.")
    if wanted is not None:
        if wanted not in layers:
            raise InputError(f"{path} has no layer {wanted!r}. {suggest(wanted, layers)}")
        return wanted, []
    counted = [
        name
        for name in layers
        if re.search(tools.COUNT_WORDS, name, re.I) and not re.search(tools.NOT_COUNT_WORDS, name, re.I)
    ]
    known = [name for usual in _LAYERS for name in layers if name.lower() == usual]
    layer = ([name for name in known if name in counted] or counted or known or layers)[0]
    others = [name for name in layers if name != layer]
    return layer, [
        f"The layer {layer!r} was read" + (f"; `layer` can pick {listed(others)} instead." if others else ".")
    ]


def _assay_note(assay: str, assays: list[str]) -> list[str]:
    others = [name for name in assays if name != assay]
    return [f"The assay {assay!r} was read; `assay` can pick {listed(others)} instead."] if others else []


def _seurat(value: RValue, path: Path, settings: ReadSettings) -> Source:
    assays = value["assays"].items() or {"RNA": value}  # Seurat 2, or an assay saved alone
    usual = any(name.lower().split(".")[0] in tools.RNA_ASSAYS for name in assays)
    fallback = None if usual else next(iter(value["active.assay"].texts()), None)
    name = chosen_assay(list(assays), settings.assay or fallback, path)
    assay = assays[name]
    if assay["layers"]:
        matrix, cells, genes, layer, notes = _split_layers(assay, settings.layer, path)
        var = table(assay["meta.data"], dimnames(assay["features"])[0])
    else:
        slots = [
            slot for slot in ("counts", "raw.data", "data", "scale.data") if all(shape_of(assay[slot]) or [0])
        ]
        layer, notes = _chosen_layer(slots, settings.layer, path)
        matrix, (genes, cells) = transposed(assay[layer], path), dimnames(assay[layer])
        var = table(assay["meta.features"], row_names(assay["meta.features"]))
    obs = table(value["meta.data"], row_names(value["meta.data"]))
    if (
        (idents := column(value["active.ident"])) is not None
        and len(idents) == len(obs)
        and "ident" not in obs
    ):
        obs["ident"] = idents
    obs, var = (_rows_of(own, names) for own, names in ((obs, cells), (var, genes)))
    notes = _assay_note(name, list(assays)) + notes
    source = Source(
        matrix, obs, var, "seurat", "genes_in_rows", [path], notes, layer, log_base=_LOG_BASES.get(layer)
    )
    source.assay, source.assays = name, _other_assays(_seurat, value, path, assays, name)
    reductions = {key: own["cell.embeddings"] for key, own in value["reductions"].items().items()}
    source.embeddings = _embeddings(reductions, obs.index, path)
    return source


def _other_assays(
    reader: Callable[..., Source], value: RValue, path: Path, names: Iterable[str], chosen: str
) -> dict[str, Callable[[], Source]]:
    return {name: partial(reader, value, path, ReadSettings(assay=name)) for name in names if name != chosen}


def _embeddings(matrices: dict[str, RValue], cells: pd.Index, path: Path) -> dict[str, Callable[[], Matrix]]:
    def load(key: str) -> Matrix:
        names = pd.Index(dimnames(matrices[key])[0], dtype=object)
        by_name = len(names) and names.is_unique
        rows = names.get_indexer(cells) if by_name else np.arange(len(cells))
        return at_rows(transposed(matrices[key], path).T.toarray, rows, key)

    return {key: partial(load, key) for key, matrix in matrices.items() if is_matrix(matrix)}


def _rows_of(own: pd.DataFrame, names: list[str]) -> pd.DataFrame:
    if list(own.index) == names or not len(own):
        return own if len(own) else frame(names)
    return frame(names, dict(own[~own.index.duplicated()].reindex(names).items()))


def _split_layers(
    assay: RValue, wanted: str | None, path: Path
) -> tuple[Matrix, list[str], list[str], str, list[str]]:
    """Seurat 5 may keep a layer in parts (counts.1, counts.2), with maps of the cells and genes in each."""
    stored = assay["layers"].items()
    kinds = {name: re.sub(r"^(counts|data|scale\.data)\..+", r"\1", name) for name in stored}
    layer, notes = _chosen_layer(
        list(dict.fromkeys([*kinds.values(), *(stored if wanted else ())])), wanted, path
    )
    # A layer that has been joined again stands beside its parts.
    parts = [layer] if layer in stored else [name for name in stored if kinds[name] == layer]

    def members(axis: str) -> tuple[np.ndarray, list[np.ndarray]]:
        names, layers = dimnames(assay[axis])
        within = assay[axis].numbers().reshape(len(layers), len(names))
        return np.array(names, dtype=object), [np.flatnonzero(within[layers.index(part)]) for part in parts]

    (cells, rows), (genes, columns) = members("cells"), members("features")
    every_row, every_column = np.concatenate(rows), np.unique(np.concatenate(columns))
    if len(np.unique(every_row)) < len(every_row):
        raise InputError(
            f"The layers {listed(parts)} of {path} share cells. Set `layer` (--layer) to one of them."
        )
    blocks = []
    for part, own in zip(parts, columns, strict=True):
        block = transposed(stored[part], path)
        indices = np.searchsorted(every_column, own).astype(block.indices.dtype)[block.indices]
        blocks.append(
            sparse.csr_matrix((block.data, indices, block.indptr), (block.shape[0], len(every_column)))
        )
    matrix = blocks[0]
    if len(parts) > 1:
        matrix = sparse.vstack(blocks, format="csr")[np.argsort(every_row)]
        notes.append(
            f"Its parts ({listed(parts)}) were joined. A gene that a part lacks counts as zero there."
        )
    if len(every_row) < len(cells):
        notes.append(f"It holds {len(every_row):,} of the assay's {len(cells):,} cells.")
    return matrix, list(cells[np.sort(every_row)]), list(genes[every_column]), layer, notes


def _experiment(value: RValue, path: Path, settings: ReadSettings) -> Source:
    """Any SummarizedExperiment. What Seurat calls assays are here its alternative experiments."""
    alternatives = value["int_colData"]["listData"].items().get("altExps", RValue())["listData"].items()
    main = next(iter(value["int_metadata"].items().get("mainExpName", RValue()).texts()), None)
    rna_apart = any(name.lower() in tools.RNA_ASSAYS for name in alternatives)
    main = main or ("main" if rna_apart else "RNA")
    experiments = {main: value} | {name: item["se"] for name, item in alternatives.items()}
    wanted, layer = settings.assay, settings.layer
    if wanted in _layers_of(value) and wanted not in experiments and layer is None:
        wanted, layer = main, wanted  # Bioconductor calls the layers assays.
    name = chosen_assay(list(experiments), wanted or (None if rna_apart else main), path)
    own = experiments[name]
    layers = _layers_of(own)
    layer, notes = _chosen_layer(list(layers), layer, path)
    matrix, ranges = transposed(layers[layer], path), own["rowRanges"]
    genes, cells = dimnames(layers[layer])
    genes = (own["NAMES"] or ranges["partitioning"]["NAMES"] or ranges["ranges"]["NAMES"]).texts() or genes
    cells = row_names(value["colData"]) or cells
    obs = table(value["colData"], cells or numbered("cell", matrix.shape[0]))
    var = table(
        ranges["elementMetadata"] or own["elementMetadata"], genes or numbered("gene", matrix.shape[1])
    )
    if not cells and "Barcode" in obs:  # as DropletUtils leaves them
        obs.index = frame(obs["Barcode"]).index
    notes = _assay_note(name, list(experiments)) + notes
    form = "single_cell_experiment"
    source = Source(
        matrix, obs, var, form, "genes_in_rows", [path], notes, layer, log_base=_LOG_BASES.get(layer)
    )
    source.assay, source.assays = name, _other_assays(_experiment, value, path, experiments, name)
    reduced = value["int_colData"]["listData"].items().get("reducedDims", RValue())["listData"].items()
    source.embeddings = _embeddings(reduced, obs.index, path)
    return source


def _layers_of(experiment: RValue) -> dict[str, RValue]:
    assays = experiment["assays"]
    fields = (assays[".xData"] or assays).items()  # Before Bioconductor 3.10, a reference class held them.
    return (assays["data"] or fields.get(".->data") or fields.get("data") or RValue())["listData"].items()


def _bare(value: RValue, path: Path, settings: ReadSettings, neighbours: list[RValue]) -> Source:
    """A matrix or a data frame. R's custom is genes in rows, so the names need only not say otherwise."""
    described: dict[str, object] = {}
    if is_matrix(value):
        matrix, (rows, columns) = transposed(value, path), dimnames(value)
    else:
        members = value.items()
        numbers = {
            key: item
            for key, item in members.items()
            if item.type in ("INT", "REAL") and not (item.classes or is_annotation(key))
        }
        matrix = sparse.vstack([compact(item.numbers()[None]) for item in numbers.values()], format="csr")
        described = {
            key: own
            for key, item in members.items()
            if key not in numbers and (own := column(item)) is not None
        }
        rows, columns = row_names(value), list(numbers)
        if not rows and (
            key := next(
                (key for key in described if members[key].type == "STR" or members[key]["levels"]), None
            )
        ):
            rows = list(np.asarray(described.pop(key)))
    orientation = settings.orientation
    if orientation == "auto":
        swapped = looks_transposed(columns, rows) or gene_likeness(rows) < -0.5 < gene_likeness(columns)
        orientation = "cells_in_rows" if swapped else "genes_in_rows"
    nouns = ("gene", "cell") if orientation == "genes_in_rows" else ("cell", "gene")
    down = frame(rows or numbered(nouns[0], matrix.shape[1]), described)
    across = frame(columns or numbered(nouns[1], matrix.shape[0]))
    obs, var = (across, down) if orientation == "genes_in_rows" else (down, across)
    matrix = matrix if orientation == "genes_in_rows" else matrix.T.tocsr()
    notes = [f"Read with {nouns[0]}s in rows and {nouns[1]}s in columns."]
    for other in neighbours:
        if _preference(other) is None and (names := row_names(other)) and obs.index.isin(names).all():
            obs = frame(
                obs.index, dict(_rows_of(table(other, names), list(obs.index)).items()) | dict(obs.items())
            )
            notes.append("The cells' annotations are from the data frame beside the matrix.")
    return without_cell_measures(Source(matrix, obs, var, "r_matrix", orientation, [path], notes))
