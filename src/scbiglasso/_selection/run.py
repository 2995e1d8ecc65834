"""Filtering cells and genes, choosing genes, and normalising for depth."""

import copy
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from anndata import AnnData

from .._base.errors import InputError
from .._base.files import StrPath
from .._base.progress import log
from .._reading.api import open_loaded
from .._reading.matrices.embeddings import at_rows, loaders
from .._reading.matrices.frames import make_unique, tidied
from .._reading.matrices.source import Source
from .._reading.modalities.choosing import features_of
from .._reading.modalities.combining import rna_columns
from .._reading.modalities.kinds import RNA
from .._settings import SelectSettings
from . import choosing, features
from .batches import batch_of
from .cell_tables import CellTables
from .columns import in_subset, join_tables
from .filters import apply_lists, checked_reading, filter_cells
from .ledger import Ledger
from .passes import measure_cells
from .taking import extract, normalised, take_informative

DEPTH, SIZE_FACTOR = "biglasso_depth", "biglasso_size_factor"
MITOCHONDRIAL = "biglasso_mito_fraction"


def select(
    source: AnnData | StrPath,
    settings: SelectSettings,
    *,
    rankings: Sequence[str] = ("dispersion",),
    batch: str | Sequence[str] | None = None,
    gene_set_files: Mapping[str, StrPath] | None = None,
    mask_var: np.ndarray | None = None,
    tables: CellTables | None = None,
) -> AnnData:
    """A new object of the kept cells × the chosen genes, ready for the covariances.

    `source` is an object in memory or backed, which is left as it is, or the file that `load` wrote. Genes
    are chosen by the first of `rankings` that the data allows, which `uns["ranking"]` names. The
    columns of `tables` are joined to the cells first. Whatever the source has in `obsm` follows the kept
    cells.
    """
    tables = tables or CellTables()
    if not isinstance(source, AnnData):
        with open_loaded(source) as (data, reading):
            return _select(data, reading, settings, rankings, batch, gene_set_files, mask_var, tables)
    if (matrix := source.X) is None:
        raise InputError("The data holds no matrix in X. Name the `layer` that holds the counts.")
    obs, var = tidied(source.obs), tidied(source.var)
    data = Source(matrix, obs, var, "AnnData", "cells_in_rows", [], counts=source.layers.get("counts"))
    data.embeddings, data.notes = loaders(source.obsm), list(source.uns.get("reading_notes", ()))
    reading = copy.deepcopy(dict(source.uns.get("reading", {})))
    if "log1p" in source.uns and reading.get("values") in ("counts", "normalised"):
        # scanpy has taken logs since, so even a declared kind is stale.
        reading["values_detected"] = True
    return _select(data, reading, settings, rankings, batch, gene_set_files, mask_var, tables, check=True)


def _select(
    data: Source,
    reading: dict[str, Any],
    settings: SelectSettings,
    rankings: Sequence[str],
    batch_column: str | Sequence[str] | None,
    files: Mapping[str, StrPath] | None,
    mask_var: np.ndarray | None,
    tables: CellTables,
    check: bool = False,
) -> AnnData:
    positions = np.arange(len(data.var))
    if "modalities" in reading:  # The other modalities are added once the cells and genes are chosen.
        positions = rna_columns(data.var, reading["modalities"])
        if mask_var is not None and len(mask_var) == len(data.var):
            mask_var = mask_var[positions]
        data = features_of(data, positions)
    ledger = Ledger(np.ones(len(data.obs), dtype=bool), np.ones(len(data.var), dtype=bool))
    ledger.require_enough()
    if check or "values" not in reading:
        reading = checked_reading(data, reading)
    reading["notes"] = [str(note) for note in reading.get("notes", [])]
    reading["notes"] += [note for note in data.notes if note not in reading["notes"]]
    kind = reading["values"]
    for modality in reading.get("modalities", {}).values():
        if modality["kind"] == RNA:
            modality["values"] = kind
    repeats, ledger.notes = make_unique(data.obs, data.var)
    ledger.counts |= {key: count + int(reading.get(key, 0)) for key, count in repeats.items()}

    samples = {"sample_key": "sample"} if "samples" in reading and "sample" in data.obs else {}
    samples |= join_tables(data.obs, tables, ledger.notes)
    if settings.subset:
        ledger.drop("outside_subset", ~in_subset(data.obs, settings.subset))
    names = features.aliases(data.var)
    ledger.drop("other_features", features.other_features(data.var))
    ledger.drop("spike_ins", features.spike_ins(names))
    real_genes = ledger.genes.copy()
    # Before any pass, so that a wrong list fails at once.
    apply_lists(ledger, settings, data.var, names, files, mask_var)
    ranking, log_base = _ranking(rankings, kind, data.counts is not None), reading.get("log_base", math.e)
    # The count model uses the layer of counts where X holds other values.
    behind = ranking == "deviance" and kind != "counts" and data.counts is not None
    matrix, measured = (data.counts, "counts") if behind else (data.matrix, kind)

    mitochondrial = features.mitochondrial(names, data.var)
    cells = measure_cells(matrix, measured, real_genes, mitochondrial, log_base)
    filter_cells(ledger, cells, measured, settings, bool(mitochondrial.any()), data.obs)
    totals = np.where(cells.total > 0, cells.total, 1)
    target, factors = float(np.median(totals[ledger.cells])), None
    if ranking == "deviance":
        batch = np.zeros(len(totals), np.intp)
        if (codes := batch_of(data.obs[ledger.cells], batch_column)) is not None:
            batch[ledger.cells] = codes
        factors = choosing.by_deviance(ledger, matrix, totals, real_genes, batch, settings, names[0])
    else:
        choosing.by_variance(ledger, matrix, kind, log_base, target / totals, ranking, settings, names[0])

    stored = take_informative(matrix, ledger)
    rows, columns = np.flatnonzero(ledger.cells), np.flatnonzero(ledger.genes)
    shared = measured == "counts" or factors is not None
    layers = {"counts": stored} if shared else {}
    if data.counts is not None and not layers:
        layers["counts"] = extract(data.counts, rows, columns)
    if measured in ("counts", "normalised") and settings.normalise:
        stored = normalised(stored, totals[rows], target)
        ledger.notes.append(
            f"Each cell was scaled to the median total of all genes ({target:,.6g}), then log(1 + x)"
            + ("." if factors is None else ", for display. The networks come from the counts.")
        )
    else:
        stored = stored.copy() if shared else stored
        ledger.notes.append("The values are analysed as stored.")

    obs, var = data.obs.iloc[rows].copy(), data.var.iloc[columns].copy()
    obs[DEPTH] = (cells.total if measured == "counts" else cells.detected)[rows]
    if factors is not None:
        obs[SIZE_FACTOR] = factors[rows]
    if mitochondrial.any() and measured != "scaled":
        obs[MITOCHONDRIAL] = (cells.mitochondrial / totals)[rows]
    if (symbols := features.symbols(var)) is not None:
        var["symbol"] = pd.Categorical(symbols)
    notes = [
        f"Kept {len(rows):,} of {len(data.obs):,} cells and {len(columns):,} of {len(data.var):,} genes."
    ]
    notes += [f"Dropped {what}." for what in ledger.dropped()] + ledger.notes
    log.info(" ".join(notes))
    selection = {"input_cells": len(data.obs), "input_genes": len(data.var), **ledger.counts, "notes": notes}
    uns = {
        "reading": reading,
        "selection": selection,
        "kept_cells": rows,
        "kept_genes": positions[columns],
        "ranking": ranking,
        **samples,
    }
    obsm = {key: at_rows(load, rows, key) for key, load in data.embeddings.items()}
    return AnnData(stored, _without_unused(obs), _without_unused(var), uns, obsm=obsm, layers=layers)


def _ranking(rankings: Sequence[str], kind: str, has_counts: bool) -> str:
    """Normalised values are treated as corrected counts only if the user asked for the count model."""
    for ranking in rankings:
        if (
            ranking != "deviance"
            or kind == "counts"
            or has_counts
            or (kind == "normalised" and len(rankings) == 1)
        ):
            return ranking
    raise InputError(
        f"The count model needs counts, and the data holds only {kind} values. Name the `layer` that holds "
        "the counts, or leave `covariance` at auto. If these are counts, set `values: counts`."
    )


def _without_unused(table: pd.DataFrame) -> pd.DataFrame:
    for key in table.select_dtypes("category"):
        table[key] = table[key].cat.remove_unused_categories()
    return table
