"""Setting the other modalities' features beside the selected genes, and reading them back for the fit."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from anndata import AnnData
from scipy import sparse

from .._base.errors import InputError
from .._base.progress import log
from .._base.threads import single_threaded_blas
from .._covariances.observed import Modality
from .._reading.matrices.frames import tidied
from .._reading.matrices.source import Matrix, dense, plural, tiles
from .peaks import prepare_peaks
from .proteins import prepare_proteins
from .records import PreparedModality

_FEWEST_CELLS = 10
_FEWEST_PEAKS = 200  # that the network may hold, however few genes it has
_MOST_ANTIBODIES = 1000


def add_modalities(selected: AnnData, matrix: Matrix, var: pd.DataFrame, batch: np.ndarray | None) -> AnnData:
    """`matrix` and `var` are the whole input's. `uns["modalities"]` receives what the fit needs of each."""
    described: Mapping[str, Any] = selected.uns["reading"].get("modalities", {})
    others = {name: about for name, about in described.items() if about["kind"] != "rna"}
    if not others:
        return selected
    cells, batch = selected.uns["kept_cells"], np.zeros(selected.n_obs, np.intp) if batch is None else batch
    shown, counts = [selected.X], [selected.layers.get("counts")]
    kept, notes = [selected.uns["kept_genes"]], []
    records: dict[str, Any] = {}
    for name, about in sorted(others.items()):
        columns = np.flatnonzero(var["modality"] == name)
        values, counted = _sparse_part(matrix, cells, columns), about["values"] == "counts"
        has = np.diff(values.indptr) > 0
        if has.sum() < _FEWEST_CELLS:
            raise InputError(
                f"Only {has.sum():,} of the analysed cells have any values in {name!r}. Check that the "
                f"modalities name their cells alike, or leave {name!r} out of `modalities`."
            )
        values = values if has.all() else values[has]
        varying = np.flatnonzero(dense(values.max(axis=0) != values.min(axis=0)))
        if not len(varying):
            raise InputError(f"No feature of {name!r} varies between cells. Leave it out of `modalities`.")
        values = values if len(varying) == len(columns) else values[:, varying]
        found = _prepared(values, about["kind"], counted, batch[has], selected.n_vars)
        shown.append(_with_empty_rows(found.normalised, has))
        counts.append(_with_empty_rows(found.values, has))
        kept.append(columns[varying[found.features]])
        records[str(len(records))] = {
            "name": name,
            "kind": about["kind"],
            "counted": counted,
            "depth": _with_empty_rows(found.depth, has),
            "coordinates": _with_empty_rows(found.coordinates, has).astype(np.float32),
            "noise": found.noise,
        }
        notes.append(f"Added {len(found.features):,} of the {plural(len(columns), 'feature')} of {name}.")
    log.info(" ".join(notes))
    uns = selected.uns | {"kept_genes": np.concatenate(kept), "modalities": records}
    uns["selection"]["notes"] = [*uns["selection"]["notes"], *notes]
    layers = {} if counts[0] is None else {"counts": _side_by_side(counts)}
    features = _features(selected.var, var.iloc[uns["kept_genes"]])
    return AnnData(_side_by_side(shown), selected.obs, features, uns, obsm=dict(selected.obsm), layers=layers)


def modalities_of(selected: AnnData) -> list[Modality]:
    return [
        Modality(features=(selected.var["modality"] == each["name"]).to_numpy(), **each)
        for each in selected.uns.get("modalities", {}).values()
    ]


def _prepared(values: Matrix, kind: str, counted: bool, batch: np.ndarray, n_genes: int) -> PreparedModality:
    batch = np.unique(batch, return_inverse=True)[1]
    with single_threaded_blas():
        if kind == "protein" and values.shape[1] <= _MOST_ANTIBODIES:
            return prepare_proteins(values, counted, batch)
        return prepare_peaks(values, counted, batch, max(n_genes // 2, _FEWEST_PEAKS))


def _sparse_part(matrix: Matrix, cells: np.ndarray, features: np.ndarray) -> sparse.csr_matrix:
    parts = []
    for rows, columns, tile in tiles(matrix, "Reading the other modalities"):
        down = cells[slice(*np.searchsorted(cells, [rows.start, rows.stop]))] - rows.start
        across = features[slice(*np.searchsorted(features, [columns.start, columns.stop]))] - columns.start
        parts.append(sparse.csr_matrix(tile[:, across][down], dtype=np.float32))
    by_column = getattr(matrix, "format", None) == "csc"
    part = (sparse.hstack if by_column else sparse.vstack)(parts, format="csr")
    part.eliminate_zeros()
    return part


def _with_empty_rows(values: Matrix, has: np.ndarray) -> Matrix:
    rows = np.flatnonzero(has)
    return (
        sparse.csr_array((np.ones(len(rows)), (rows, np.arange(len(rows)))), (len(has), len(rows))) @ values
    )


def _side_by_side(parts: list[Matrix]) -> Matrix:
    """In the form and type of the first."""
    if sparse.issparse(parts[0]):
        return sparse.hstack([sparse.csr_matrix(part, dtype=parts[0].dtype) for part in parts], format="csr")
    return np.hstack([dense(part) for part in parts], dtype=parts[0].dtype)


def _features(genes: pd.DataFrame, everything: pd.DataFrame) -> pd.DataFrame:
    """`everything` has the input's rows for these genes, and then for the other features."""
    table, others = tidied(everything), everything.index[len(genes) :]
    table.index = genes.index.append(others).rename(genes.index.name)
    if "symbol" in genes:
        table["symbol"] = pd.Categorical([*genes["symbol"], *others])
    for column in table.select_dtypes("category"):
        table[column] = table[column].cat.remove_unused_categories()
    return table
