"""AnnData stores (h5ad of any age, h5mu and zarr), opened without loading their matrices."""

import math
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from anndata.io import read_elem, sparse_dataset
from scipy import sparse

from ..._base.errors import InputError, suggest
from ..._settings import ReadSettings
from ..conventions import tools
from ..matrices.frames import frame, strings, tidied, with_columns_of
from ..matrices.layers import counts_beside, default_layer
from ..matrices.source import Matrix, NotExpressionError, Source, listed
from .mudata import add_shared


def read_annotated(root: Any, path: Path, form: str, settings: ReadSettings) -> Source:
    """`root` is an open HDF5 or zarr group, which must outlive the result."""
    if "mod" in root:
        return _read_mudata(root, path, form, settings)
    notes, layer, part = [], settings.layer, None
    if "tables" in root:  # SpatialData's
        part = chosen_assay(list(root["tables"]), settings.assay, path)
        root = root["tables"][part]
        notes.append(f"The table {part!r} was read.")
    places = _matrices(root)
    if not places:
        raise NotExpressionError(
            f"{path} holds no matrix in X, raw or a layer. Save it again with its counts."
        )
    if layer is not None and layer not in places:
        raise InputError(f"{path} has no layer {layer!r}. {suggest(layer, places)}")
    matrices = {name: stored_matrix(root[place]) for name, place in places.items() if layer in (None, name)}
    if layer is None:
        layer, why = default_layer(matrices, str(path))
        notes += why

    obs, var = annotations(root, "obs"), annotations(root, "var")
    same_genes = True
    if (raw := places.get("raw")) in ("raw/X", "raw.X") and "raw" in matrices:
        raw_var = annotations(root, raw[:4] + "var")
        same_genes = raw_var.index.equals(var.index)
        if layer == "raw":
            var = _raw_genes(raw_var, var)
    if matrices[layer].shape != (len(obs), len(var)):
        raise ValueError(
            f"a matrix of shape {matrices[layer].shape} for {len(obs)} cells and {len(var)} genes"
        )
    counts, why = counts_beside(matrices, layer, same_genes)
    source = Source(matrices[layer], obs, var, form, "cells_in_rows", [path], notes + why, layer)
    if counts is not None and matrices[counts].shape == source.matrix.shape:
        source.counts = matrices[counts]
    if layer in ("X", "raw") and "uns/log1p" in root:
        source.log_base = _log_base(root["uns/log1p"])
    source.assay, source.embeddings = part, _embeddings(root)
    return source


def _read_mudata(root: Any, path: Path, form: str, settings: ReadSettings) -> Source:
    parts = root["mod"]
    order = strings(np.ravel(parts.attrs.get("mod-order", [])))
    names = [name for name in dict.fromkeys([*order, *parts]) if name in parts]
    chosen = chosen_assay(names, settings.assay, path, sole=False)
    source = read_annotated(parts[chosen], path, form, settings)
    source.notes.insert(0, f"The modality {chosen!r} was read.")
    source.assay = chosen
    source.assays = {
        name: partial(read_annotated, parts[name], path, form, ReadSettings())
        for name in names
        if name != chosen
    }
    if "obs" in root:
        add_shared(source, annotations(root, "obs"), _embeddings(root), names)
    return source


def _embeddings(root: Any) -> dict[str, Callable[[], Matrix]]:
    def load(key: str) -> Matrix:
        with warnings.catch_warnings(action="ignore"):  # that the file is old
            return np.asarray(item) if hasattr(item := stored[key], "shape") else read_elem(item)

    stored = root.get("obsm", {})
    # Before anndata 0.7, they were the fields of one record array.
    keys = (stored.dtype.names or ()) if hasattr(stored, "dtype") else stored
    return {key: partial(load, key) for key in keys}


def chosen_assay(
    names: list[str],
    wanted: str | None,
    path: Path | str,
    *,
    sole: bool = True,
    fix: str = "Set `assay` (--assay) to the one to read.",
) -> str:
    """The named one, or else the RNA. With `sole`, the only one there is will do."""
    if wanted is not None:
        found = [wanted] if wanted in names else [name for name in names if name.lower() == wanted.lower()]
        if len(found) != 1:
            raise InputError(f"{path} has no assay {wanted!r}. {suggest(wanted, names)}")
        return found[0]
    usual = [name for rna in tools.RNA_ASSAYS for name in names if name.lower().split(".")[0] == rna]
    if usual or (sole and len(names) == 1):
        return (usual or names)[0]
    raise InputError(f"{path} has no RNA among {listed(names, 12)}. {fix}")


def _log_base(record: Any) -> float:
    """scanpy records its logs, with no base if they are natural."""
    base = record["base"] if hasattr(record, "keys") and "base" in record else None
    if base is None or base.attrs.get("encoding-type") == "null" or base.dtype.kind not in "iuf":
        return math.e
    return float(np.ravel(base[...])[0])


def _raw_genes(raw: pd.DataFrame, var: pd.DataFrame) -> pd.DataFrame:
    if (
        "index" in raw and raw.index.str.isdecimal().all()
    ):  # SeuratDisk numbers them, and keeps the names apart.
        raw = frame(raw["index"], dict(raw.drop(columns="index").items()))
    return with_columns_of(raw, var)


def _matrices(root: Any) -> dict[str, str]:
    """Where each matrix is, under the name that the `layer` setting gives it."""
    places = {"X": "X", "raw": "raw.X" if "raw.X" in root else "raw/X"}
    places = {name: place for name, place in places.items() if place in root}
    places |= {name: f"layers/{name}" for name in root.get("layers", ())}
    return {name: place for name, place in places.items() if _encoding(root[place]) != "null"}


def _encoding(element: Any) -> str:
    """R writes a scalar attribute as an array of one."""
    return strings(np.ravel(element.attrs.get("encoding-type", "")))[0]


def stored_matrix(element: Any) -> Matrix:
    if hasattr(element, "shape"):
        return element
    declared = element.attrs.get("encoding-type", element.attrs.get("h5sparse_format"))
    if isinstance(declared, str):
        return sparse_dataset(element)
    # anndata will not open a matrix that does not declare its form as anndata would.
    shape = tuple(map(int, element.attrs["shape" if "shape" in element.attrs else "h5sparse_shape"]))
    by_column = _encoding(element) == "csc_matrix" or len(element["indptr"]) != shape[0] + 1
    parts = tuple(element[key][...] for key in ("data", "indices", "indptr"))
    return (sparse.csc_matrix if by_column else sparse.csr_matrix)(parts, shape=shape)


def annotations(root: Any, key: str) -> pd.DataFrame:
    element = root[key]
    if hasattr(element, "shape"):
        return _from_records(root, element[...])
    with warnings.catch_warnings(action="ignore"):  # that the file is old
        try:
            return tidied(read_elem(element))
        except OSError:
            raise
        except Exception:  # anndata has no one error for a table that another program, or a later one, wrote.
            return _by_column(element)


def _column(group: Any, key: str) -> Any:
    item = group[key]
    if hasattr(item, "shape"):
        values, place = item[...], f"__categories/{key}"
        return _categories(values, group[place][...]) if place in group else values
    if "codes" in item:
        return _categories(item["codes"][...], _column(item, "categories"))
    if "mask" in item:
        values = item["values"][...]
        return pd.Series(strings(values) if values.dtype.kind in "SOT" else values).mask(
            item["mask"][...] > 0
        )
    return None


def _by_column(group: Any) -> pd.DataFrame:
    columns = {key: _column(group, key) for key in group if key != "__categories"}
    names = columns.pop(strings(np.ravel(group.attrs.get("_index", "_index")))[0])
    return frame(names, {key: column for key, column in columns.items() if np.shape(column) == (len(names),)})


def _categories(codes: np.ndarray, names: Any) -> Any:
    categories = strings(np.atleast_1d(names))
    return pd.Categorical.from_codes(codes, categories) if codes.max(initial=0) < len(categories) else codes


def _from_records(root: Any, records: np.ndarray) -> pd.DataFrame:
    """Before anndata 0.7: a record array, with the names first and any categories in uns."""
    names, *keys = records.dtype.names or ()
    columns = {name: records[name] for name in keys if records[name].ndim == 1}
    for name, column in columns.items():
        if (place := f"uns/{name}_categories") in root and column.dtype.kind == "i":
            columns[name] = _categories(column, root[place][...])
    return frame(records[names], columns)
