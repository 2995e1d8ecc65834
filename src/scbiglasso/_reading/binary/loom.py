"""Loom files: a dense matrix of genes × cells, with attributes of its rows and columns."""

import html
from pathlib import Path

import h5py
import pandas as pd
from scipy import sparse

from ..._base.errors import InputError, suggest
from ..conventions.vocabulary import word
from ..matrices.frames import frame, numbered, strings
from ..matrices.layers import counts_beside
from ..matrices.source import Matrix, Source, compact, listed, tiles

_NAMES = {
    "gene": (
        "gene",
        "varnames",
        "genename",
        "genenames",
        "genesymbol",
        "genes",
        "accession",
        "geneid",
        "ensemblids",
    ),
    "cell": ("cellid", "obsnames", "cellnames", "cellname", "barcode", "barcodes", "cell", "cells"),
}


def read_loom(file: h5py.File, path: Path, layer: str | None) -> Source:
    layers = {"X": file["matrix"], **file.get("layers", {})}
    unnamed = layer is None
    if (layer := layer or "X") not in layers:
        raise InputError(f"{path} has no layer {layer!r}. {suggest(layer, layers)}")
    n_genes, n_cells = layers[layer].shape
    matrix = _by_cell(layers[layer])
    others = [name for name in layers if name != "X"]
    notes = [f"The main matrix was read; `layer` can pick {listed(others)} instead."] * (
        layer == "X" and bool(others)
    )
    obs = _attributes(file.get("col_attrs", {}), "cell", n_cells, notes)
    var = _attributes(file.get("row_attrs", {}), "gene", n_genes, notes)
    counts, why = counts_beside(layers, layer, True) if unnamed else (None, [])
    beside = None if counts is None else _by_cell(layers[counts])
    return Source(matrix, obs, var, "loom", "genes_in_rows", [path], notes + why, layer, beside)


def _by_cell(stored: h5py.Dataset) -> Matrix:
    blocks = [compact(tile) for _, _, tile in tiles(stored)]
    return sparse.vstack(blocks, format="csr").T.tocsr() if blocks else sparse.csr_matrix(stored.shape[::-1])


def _attributes(group: h5py.Group, noun: str, size: int, notes: list[str]) -> pd.DataFrame:
    columns = {}
    for key, item in group.items():
        if isinstance(item, h5py.Dataset) and item.size == size and item.dtype.names is None:
            values = item[...].ravel()
            # loompy writes what is not ASCII as XML character references.
            is_text = values.dtype.kind in "SO"
            columns[key] = (
                [html.unescape(v) if "&#" in v else v for v in strings(values)] if is_text else values
            )
    key = next((key for name in _NAMES[noun] for key in columns if word(key) == name), None)
    if key is None:
        notes.append(f"The file has no {noun} names, so the {noun}s are numbered.")
    return frame(numbered(noun, size) if key is None else columns.pop(key), columns)
