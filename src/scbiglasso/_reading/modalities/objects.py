"""An AnnData or a MuData in memory, laid out as the file that `load` writes. mudata is never imported."""

import warnings
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
from anndata import AnnData

from ..binary.annotated import chosen_assay
from ..binary.mudata import add_shared
from ..matrices.embeddings import loaders, named_embedding
from ..matrices.frames import make_unique, tidied
from ..matrices.in_memory import as_source, chosen_layer
from ..matrices.source import Source
from .choosing import Wanted, features_of, read_modalities, with_feature_types_as_assays
from .combining import rna_columns, with_modalities

_HOME = "biglasso_home"  # a column that follows each feature through the cuts


def is_mudata(data: Any) -> bool:
    return isinstance(getattr(data, "mod", None), Mapping)


def rna_name(mdata: Any) -> str:
    return chosen_assay(list(mdata.mod), None, "The MuData", fix="Name the RNA's modality 'rna'.")


def rna_of(data: Any) -> AnnData:
    """The AnnData itself, or a MuData's RNA."""
    return data.mod[rna_name(data)] if is_mudata(data) else data


def as_loaded(
    data: Any,
    layer: str,
    values: str,
    *,
    named: bool = False,
    modalities: Wanted = None,
    use_rep: str | None = None,
) -> tuple[AnnData, np.ndarray]:
    """What `select` takes, and each feature's position in the `var` that it came from, or −1.

    That is the `var` of its own modality for a MuData. `layer`, `values` and `named` are about the RNA,
    as for `as_source`. What reading has to say is left in `uns["reading_notes"]`.
    """
    rna = rna_of(data)
    plain, homes = as_source(rna, layer, values, named=named)
    reading = dict(plain.uns.get("reading", {}))
    source = _source(plain, homes)
    source.embeddings = loaders(rna.obsm)
    if is_mudata(data):
        source.assay = rna_name(data)
        source.assays = {name: partial(_other, own) for name, own in data.mod.items() if name != source.assay}
        add_shared(source, data.obs, loaders(data.obsm), list(data.mod))
    obsm = named_embedding(source.embeddings, use_rep)
    with_feature_types_as_assays(source, modalities)
    if earlier := reading.pop("modalities", None):  # `read` has combined them already.
        source.assay = next(name for name, own in earlier.items() if own["kind"] == "rna")
        source = features_of(source, rna_columns(source.var, earlier))
    if others := read_modalities(source, modalities, "the data"):
        source.notes += make_unique(source.obs, source.var)[1]
        source, reading["modalities"] = with_modalities(source, reading.get("values", "auto"), others)
        genes = source.var[_HOME].dropna()
        homes = np.concatenate([genes, *(other.var[_HOME] for other in others)]).astype(np.intp)
    else:
        homes = source.var[_HOME].to_numpy()
    uns = {**plain.uns, "reading": reading, "reading_notes": source.notes}
    layers = {} if source.counts is None else {"counts": source.counts}
    with warnings.catch_warnings(action="ignore"):  # that names repeat, which selection deals with
        var = source.var.drop(columns=_HOME)
        return AnnData(source.matrix, source.obs, var, uns, obsm=obsm, layers=layers), homes


def _source(plain: AnnData, homes: np.ndarray) -> Source:
    var = tidied(plain.var).assign(**{_HOME: homes})
    counts = plain.layers.get("counts")
    return Source(plain.X, tidied(plain.obs), var, "AnnData", "cells_in_rows", [], counts=counts)


def _other(adata: AnnData) -> Source:
    return _source(*as_source(adata, chosen_layer(adata, None, None), "auto"))
