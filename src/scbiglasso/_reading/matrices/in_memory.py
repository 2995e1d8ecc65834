"""The matrix to analyse, in an AnnData that is already open."""

import math
import warnings
from collections.abc import Mapping

import numpy as np
import pandas as pd
from anndata import AnnData

from ..._base.errors import InputError, suggest
from .frames import with_columns_of
from .layers import counts_beside, default_layer
from .source import Matrix


def _matrices(adata: AnnData) -> dict[str, Matrix]:
    places = {"X": adata.X, "raw": None if adata.raw is None else adata.raw.X, **adata.layers}
    return {name: matrix for name, matrix in places.items() if matrix is not None and name is not None}


def chosen_layer(adata: AnnData, layer: str | None, use_raw: bool | None) -> str:
    """A layer's name, "X" or "raw", by the rule that the workflow applies to an h5ad file."""
    if use_raw and layer is not None:
        raise InputError("`layer` and `use_raw=True` both say where the values are. Give one.")
    if use_raw and adata.raw is None:
        raise InputError("`use_raw` is True, but the data has no `raw`. Leave it out, or name a `layer`.")
    lazy = not (isinstance(adata.obs, pd.DataFrame) and isinstance(adata.var, pd.DataFrame))
    if lazy or any(hasattr(matrix, "dask") for matrix in _matrices(adata).values()):
        raise InputError(
            "The data is lazy (from `read_lazy`, or in Dask arrays). Load it into memory with "
            '`adata.to_memory()`, or open a large file with `anndata.read_h5ad(path, backed="r")`.'
        )
    matrices = _matrices(adata)
    if use_raw is False and "raw" not in adata.layers:
        matrices.pop("raw", None)
    if layer is None:
        return "raw" if use_raw else default_layer(matrices, "The data")[0]
    if layer not in matrices:
        raise InputError(f"The data has no layer {layer!r}. {suggest(layer, matrices)}")
    return layer


def as_source(adata: AnnData, layer: str, values: str, *, named: bool = False) -> tuple[AnnData, np.ndarray]:
    """The chosen matrix as X, uncopied, and the position in `adata.var` of each of its genes, or −1.

    Any counts behind it are its layer "counts", unless the user `named` the matrix.
    """
    matrices, var = _matrices(adata), adata.var
    has_raw = adata.raw is not None and "raw" not in adata.layers
    same_genes = not has_raw or adata.raw.var.index.equals(adata.var_names)
    if layer == "raw" and has_raw:
        if not (adata.var_names.is_unique or same_genes):
            raise InputError(
                "Some genes share a name, so `raw` cannot be matched. Use `adata.raw.to_adata()`."
            )
        var = with_columns_of(adata.raw.var, var)
    homes = (
        np.arange(len(var)) if var.index.equals(adata.var_names) else adata.var_names.get_indexer(var.index)
    )
    # What is known of X's values says nothing of another matrix's.
    known = {key: own for key in ("reading", "log1p") if isinstance(own := adata.uns.get(key), Mapping)}
    uns = dict(known) if layer == "X" else {}
    if values != "auto":
        uns = {"reading": {"values": values}}
    if "log1p" in known and layer in ("X", "raw"):
        base = known["log1p"].get("base") or math.e
        uns["reading"] = {**uns.get("reading", {}), "log_base": float(base)}
    counts = None if named else counts_beside(matrices, layer, same_genes)[0]
    layers = {} if counts is None else {"counts": matrices[counts]}
    with warnings.catch_warnings(action="ignore"):  # that names repeat, which selection deals with
        source = AnnData(matrices[layer], adata.obs.copy(), var.copy(), uns, layers=layers)
    return source, homes
