"""Checking the arguments of `tl.biglasso`, so that a call that cannot succeed fails before the fit."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from anndata import AnnData

from .._base.errors import InputError, suggest
from .._reading.matrices.in_memory import chosen_layer
from .._reading.modalities.objects import is_mudata, rna_of
from .._settings import Settings
from .._settings.declare import plain_value, type_name
from .._settings.inputs import FILE_ONLY

_COLUMN_SETTINGS = ("batch", "group_by", "replicate", "labels", "networks_by")
# Entries of `uns` and columns of `var` that the analysis itself reads.
_RESERVED_KEYS = (
    *("_index", "log1p", "reading", "reading_notes", "selection", "method", "kept_cells", "kept_genes"),
    *("sample_key", "sample_columns", "unused_samples", "modalities", "modality", "symbol", "original_name"),
)


@dataclass(frozen=True)
class Arguments:
    data: Any  # the caller's AnnData or MuData, or a view of a backed file once it is in memory
    settings: Settings
    layer: str  # a layer's name, "X" or "raw"
    layer_is_named: bool  # by the caller, and not chosen by default
    key: str
    mask: np.ndarray | None  # over the RNA's `var`

    def mask_at(self, positions: np.ndarray) -> np.ndarray | None:
        """The mask at these positions of `var`. A position outside it, such as −1, is masked out."""
        if self.mask is None:
            return None
        return np.append(self.mask, False)[np.minimum(positions, len(self.mask))]


def checked_arguments(
    data: Any,
    *,
    layer: Any,
    use_raw: Any,
    mask_var: Any,
    key_added: Any,
    random_state: Any,
    copy: Any,
    settings: Mapping[str, Any],
) -> Arguments:
    for key in settings.keys() & FILE_ONLY:
        raise InputError(f"`{key}` says how to read a file. Give it to `scbiglasso.read`.")
    data = writable(data, copy, "tl.biglasso")
    rna, given = rna_of(data), {**settings, "layer": layer, "random_state": random_state}
    for key in given.keys() & _COLUMN_SETTINGS:
        given[key] = column_name(key, given[key], data)
    if mask_var is not None and "n_genes" not in given:  # With `n_genes`, they are chosen within the mask.
        given.setdefault("genes", "all")
    checked = Settings.from_flat(given)
    named, use_raw = checked.read.layer, None if use_raw is None else _flag("use_raw", use_raw)
    layer = chosen_layer(rna, named, use_raw)
    checked = replace(checked, read=replace(checked.read, layer=layer))
    mask = None if mask_var is None else _mask(rna, mask_var)
    return Arguments(data, checked, layer, bool(named or use_raw), _key(key_added, data, checked), mask)


def writable(data: Any, copy: Any, function: str) -> Any:
    """The data, if a result can be written to it or to its copy."""
    if not (isinstance(data, AnnData) or is_mudata(data)):
        raise InputError(
            f"`{function}` takes an AnnData or a MuData, and was given {type_name(data)}. Get one from "
            "`scbiglasso.read` or `anndata.AnnData`."
        )
    copy = _flag("copy", copy)
    if not data.is_view:
        return data
    if is_mudata(data) and not copy:
        raise InputError("This MuData is a view of another, so it cannot hold a result. Use its `.copy()`.")
    if is_mudata(data) or not data.isbacked:
        return data
    if not copy:
        raise InputError(
            "The data is a view of a backed file, so it cannot hold a result. Pass `copy=True` to get one in "
            "memory, or pass the whole file and choose the cells with `subset`."
        )
    return data.to_memory()


def column_name(key: str, value: Any, data: Any) -> Any:
    """A setting that names columns of `obs`, where `adata.obs["donor"]` may stand for "donor"."""
    if isinstance(value, pd.DataFrame):
        return [column_name(key, column, data) for _, column in value.items()]
    tables = data.obs, rna_of(data).obs
    if isinstance(value, pd.Series) and any(value.equals(obs.get(value.name)) for obs in tables):
        return str(value.name)
    if isinstance(value, list | tuple | np.ndarray | pd.Series | pd.Index | pd.api.extensions.ExtensionArray):
        if getattr(value, "ndim", 1) and any(len(value) == len(obs) for obs in tables):
            raise InputError(
                f"`{key}` takes the name of a column, and was given a value for each cell. Store the values "
                f"first, as in `adata.obs['my_column'] = values`, then pass `{key}='my_column'`."
            )
    elif isinstance(value, int | np.integer) and any(value in obs.columns for obs in tables):
        return str(value)
    return value


def _flag(key: str, value: Any) -> bool:
    value = plain_value(value)
    if not (isinstance(value, int | None) and value in (None, 0, 1)):
        raise InputError(f"`{key}` is {value!r}. Give True or False.")
    return bool(value)


def _key(given: Any, data: Any, settings: Settings) -> str:
    key = "biglasso" if given is None else plain_value(given)
    if not isinstance(key, str):
        raise InputError(f"`key_added` is {type_name(given)}. Give a name, such as 'biglasso'.")
    if not key.strip(". ") or not key.isprintable() or {"/", "\\"} & set(key):
        raise InputError(
            f"`key_added` is {key!r}, and a result under that name could not be saved. Give a name with "
            "letters or digits in it, and no slash or control character."
        )
    if key in _RESERVED_KEYS:
        raise InputError(f"`key_added` cannot be {key!r}, which the analysis uses itself. Give another name.")
    flat = settings.flat()
    for setting in (*_COLUMN_SETTINGS, "subset"):
        names = [flat[setting]] if isinstance(flat[setting], str) else flat[setting] or []
        if key in names and key in data.obs and key not in data.uns:  # An earlier result may be replaced.
            raise InputError(
                f"`key_added` is {key!r}, so the clusters would overwrite the column that `{setting}` names. "
                "Give another `key_added`."
            )
    for each in (data, rna_of(data)):
        # anndata refuses to save a column that has the name of the index.
        if key in (each.obs.index.name, each.var.index.name):
            raise InputError(
                f"`key_added` is {key!r}, which is also the name of the index of `obs` or `var`, so the "
                "result could not be saved. Give another name."
            )
    return key


def _mask(adata: AnnData, given: Any) -> np.ndarray:
    if np.isscalar(given):
        if given not in adata.var.columns:
            raise InputError(
                f"`mask_var` is {plain_value(given)!r}, which is not a column of `var`. "
                f"{suggest(given, adata.var)}"
            )
        given = adata.var[given]
    if isinstance(given, pd.Series) and not given.index.equals(adata.var_names):
        if given.index.is_unique and adata.var_names.isin(given.index).all():
            given = given[adata.var_names]
        elif not pd.api.types.is_integer_dtype(given.index):
            raise InputError(
                "`mask_var` is a Series whose index lacks some of `var_names`. Give a value for every gene."
            )
    values = np.asarray(given, dtype=object)
    if values.shape != (adata.n_vars,) or pd.api.types.infer_dtype(values, skipna=False) != "boolean":
        raise InputError(
            f"`mask_var` must hold True or False for each of the {adata.n_vars:,} genes, with none missing. "
            "To give genes by name, use `genes`."
        )
    return values.astype(bool)
