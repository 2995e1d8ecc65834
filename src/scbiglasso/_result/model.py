"""The fitted model in a stored result: the margins, the components, and what the summary says of them."""

from dataclasses import fields
from typing import Any

import numpy as np
from anndata import AnnData

from .._covariances.margins import Margins
from .._covariances.method import method_named
from .._fit.records import ProblemInfo
from .._selection.batches import batch_columns, batch_names
from .._settings import Settings
from .stored import Stored


def store_model(result: Stored, info: ProblemInfo, settings: Settings) -> None:
    """In the input's order of cells and genes."""
    cells, genes, adata = result["cells"], result["genes"], result.adata
    cell_order, gene_order = info.orders["cells"].argsort(), info.orders["genes"]
    is_rna = np.ones(adata.n_vars, bool)
    if others := [each["name"] for each in adata.uns.get("modalities", {}).values()]:
        is_rna = ~adata.var["modality"].isin(others).to_numpy()
        genes.table[genes.name("modality")] = adata.var["modality"]
    rna_order = gene_order[is_rna[gene_order]].argsort()
    if found := info.components:
        # One column of zeros stands for no components, as scanpy's tools fail on an empty array.
        places = found.coordinates if found.n_above_noise else np.zeros((adata.n_obs, 1), np.float32)
        cells.arrays[cells.name("components")] = places[cell_order]
        if found.moved is not None:
            cells.table[cells.name("moved")] = found.moved[cell_order]
    if found and found.margins:
        batches = batch_names(adata.obs, settings.covariance.batch)
        margins = {name: values[..., rna_order] for name, values in vars(found.margins).items()}
        margins["genes"] = adata.var_names[is_rna].to_numpy(object)
        margins["batches"] = np.array(["all"] if batches is None else batches.categories, dtype=object)
        if found.loadings is not None:
            margins["loadings"] = found.loadings[rna_order]
        result.record["model"] = margins


def stored_margins(result: Stored) -> Margins:
    return Margins(*(np.asarray(result.record["model"][spec.name]) for spec in fields(Margins)))


def model_summary(selected: AnnData, info: ProblemInfo, settings: Settings) -> dict[str, Any]:
    method, found = method_named(selected.uns["method"]), info.components
    batches = batch_names(selected.obs, settings.covariance.batch)
    by_sample = settings.sample_columns if method.denoised else []
    return {
        "name": method.name,
        "source": method.source,
        "why": _why(method.needs_counts, settings, selected.uns["reading"]["values"]),
        "components": found.n_above_noise if found else 0,
        "components_used": found.coordinates.shape[1] if found else 0,
        "denoised": method.denoised,
        "use_rep": settings.covariance.use_rep,
        "batches": 1 if batches is None else len(batches.categories),
        "aligned": bool(found and found.moved is not None),
        "centred_within": by_sample or batch_columns(settings.covariance.batch),
    }


def modality_summary(selected: AnnData, info: ProblemInfo) -> list[dict[str, Any]]:
    """The RNA first. Weights are null if `use_rep` made the cell network."""
    others, found = list(selected.uns["modalities"].values()), info.components
    weights, sizes = found.weights if found else None, selected.var["modality"].value_counts()
    rows = [
        {
            "name": each["name"],
            "kind": each["kind"],
            "features": sizes.get(each["name"], 0),
            "components": each["coordinates"].shape[1],
            "weight": weights and weights[each["name"]],
            "cells_missing": (each["depth"] <= 0).sum(),
        }
        for each in others
    ]
    name, n_used = selected.var["modality"].iloc[0], found.coordinates.shape[1] if found else 0
    rna = {
        "name": name,
        "kind": "rna",
        "features": sizes[name],
        "components": n_used - sum(row["components"] for row in rows if row["weight"]) if weights else None,
        "weight": weights and max(1 - sum(weights.values()), 0),
        "cells_missing": 0,
    }
    return [rna, *rows]


def _why(of_counts: bool, settings: Settings, values: str) -> str:
    if settings.covariance.covariance != "auto":
        return f"`covariance` is {settings.covariance.covariance}."
    if settings.method != "auto":
        return "The penalties were given as numbers, which are on the scale of `covariance: normal_scores`."
    if not of_counts:
        return f"The values are {values}, and the data holds no counts."
    if values == "counts":
        return "The values are counts."
    return f"The data holds the counts behind its {values} values."
