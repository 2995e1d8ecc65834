"""Taking the analysed cells and genes back out of data that holds a result."""

import warnings
from typing import Any

import numpy as np
import pandas as pd
from anndata import AnnData
from scipy import sparse

from .._base.errors import InputError
from .._comparison.recovered_counts import Measured
from .._reading.matrices.in_memory import as_source, chosen_layer
from .._reading.matrices.layers import holds_counts
from .._reading.matrices.source import dense
from .._reading.modalities.objects import is_mudata, rna_name, rna_of
from .._result.modules import module_table
from .._result.stored import Stored
from .._selection.taking import extract


def analysed_part(given: Stored) -> Stored:
    """The annotations of the analysed cells and genes, without their values."""
    cells, genes = given["cells"], given["genes"]
    if given.record["format_version"] < 2:
        raise InputError(
            "This result is from a release that stored no module scores. Run the analysis again, with "
            "`group_by` and `replicate`."
        )
    parts = given.module_scores, cells.column("depth"), genes.column(), genes.matrix("connectivities")
    if any(part is None for part in parts) or not (cells.analysed.any() and genes.analysed.any()):
        raise InputError(
            f"Parts of the result under {given.key!r} have been removed: the comparison needs its analysed "
            "cells and genes, their depths, the gene network and the module scores. Run the analysis again."
        )
    rows, columns = cells.analysed, genes.analysed
    obs = cells.table[rows]
    if is_mudata(given.adata):  # The conditions may be known only to the RNA.
        own = rna_of(given.adata).obs.iloc[_places(given)[0]].set_axis(obs.index)
        obs = pd.concat([obs, own[own.columns.difference(obs.columns)]], axis=1)
    with warnings.catch_warnings(action="ignore"):  # that names repeat
        part = AnnData(
            obs=obs,
            var=genes.table[columns],
            uns={given.key: {**given.record, "modules": module_table(given)}},
            obsm={cells.name("modules"): np.asarray(given.module_scores)[rows]},
            varp={genes.name("connectivities"): genes.adjacency[columns][:, columns]},
        )
    part.var_names_make_unique()
    return Stored(part, given.key)


def analysed_values(given: Stored, layer: str | None, use_raw: bool | None) -> Measured:
    """Their values, from the matrix that the fit read if it is still there."""
    rna, summary, cells = rna_of(given.adata), given.summary, given["cells"]
    fitted = summary["settings"]["layer"]
    if layer is None and use_raw is None and fitted in [*rna.layers, *["raw"] * (rna.raw is not None)]:
        layer = fitted
    source, homes = as_source(rna, chosen_layer(rna, layer, use_raw), "auto")
    rows, features = _places(given)
    columns = np.full(rna.n_vars + 1, -1)
    columns[homes] = np.arange(len(homes))
    if (columns[features[features >= 0]] < 0).any():
        raise InputError("`raw` lacks some of the analysed genes. Name the `layer` that holds their counts.")
    columns = np.where(features >= 0, columns[features], -1)

    values, is_rna = _taken(source.X, rows, columns), _is_rna(given)
    depth = cells.table[cells.name("depth")].to_numpy(float)[cells.analysed]
    is_total = summary["input"]["values"] == "counts"
    if "counts" in source.layers:
        counts = _taken(source.layers["counts"], rows, columns)
    elif is_total and "counts" in rna.layers and layer is None:  # Fractional, as alevin's are.
        counts = _taken(rna.layers["counts"], rows, features)
    else:
        as_fitted = is_total and "log1p" not in rna.uns and (values @ is_rna <= 1.001 * depth).all()
        counts = values if as_fitted or holds_counts(values) else None
    is_total |= summary["model"]["name"] == "counts" and counts is not None
    return Measured(_with_other_modalities(given, values, is_rna), counts, depth, is_total, is_rna)


def _is_rna(given: Stored) -> np.ndarray:
    genes = given["genes"]
    if (modality := genes.column("modality")) is None:
        return np.ones(genes.analysed.sum(), bool)
    others = [name for name, own in given.summary["input"]["modalities"].items() if own["kind"] != "rna"]
    return ~modality[genes.analysed].isin(others).to_numpy()


def _places(given: Stored, modality: str | None = None) -> tuple[np.ndarray, np.ndarray]:
    """Where the analysed cells and features lie in the data, or in one modality of a MuData; or −1."""
    data: Any = given.adata
    cells, features = (np.flatnonzero(given[axis].analysed) for axis in ("cells", "genes"))
    if not is_mudata(data):
        return cells, features
    name = modality or rna_name(data)
    # mudata counts from 1, and gives 0 for what a modality lacks.
    return np.ravel(data.obsmap[name])[cells].astype(int) - 1, np.ravel(data.varmap[name])[features].astype(
        int
    ) - 1


def _taken(matrix: Any, rows: np.ndarray, columns: np.ndarray) -> Any:
    """In the order given, with zeros at the position −1."""
    down, across = (np.unique(each[each >= 0]) for each in (rows, columns))
    part = extract(matrix, down, across)
    if np.array_equal(down, rows) and np.array_equal(across, columns):
        return part

    def picking(wanted: np.ndarray, held: np.ndarray) -> sparse.csr_matrix:
        at = np.flatnonzero(wanted >= 0)
        ones = np.ones(len(at), part.dtype)
        return sparse.csr_matrix((ones, (at, np.searchsorted(held, wanted[at]))), (len(wanted), len(held)))

    return picking(rows, down) @ part @ picking(columns, across).T


def _with_other_modalities(given: Stored, values: Any, is_rna: np.ndarray) -> Any:
    """With the counts of antibodies or peaks as log ratios within each cell."""
    if is_rna.all():
        return values
    data: Any = given.adata
    modality = np.asarray(given["genes"].column("modality"))[given["genes"].analysed]
    values = dense(values).copy()
    for name in set(modality[~is_rna]):
        columns = modality == name
        if is_mudata(data) and name in data.mod:
            rows, features = _places(given, name)
            values[:, columns] = dense(_taken(data.mod[name].X, rows, features[columns]))
        if holds_counts(values[:, columns]):
            logs = np.log1p(values[:, columns])
            values[:, columns] = logs - logs.mean(axis=1, keepdims=True)
    return values
