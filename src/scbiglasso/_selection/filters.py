"""What is dropped before any gene is chosen: unlisted genes, and poor cells."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from .._base.errors import InputError
from .._base.files import StrPath
from .._reading.doubts import doubts_about, repeated_cells
from .._reading.matrices.droplets import empty_droplets
from .._reading.matrices.source import Source
from .._reading.matrices.values import decide, survey
from .._settings import SelectSettings
from .exclusion import excluded_genes
from .genes import find_genes
from .ledger import Ledger
from .passes import Cells

_USUAL_MIN_GENES = 200


def checked_reading(data: Source, reading: dict[str, Any]) -> dict[str, Any]:
    """Check values that no load rule has seen, and find their kind.

    Users often normalise the data after `read`. So a kind that was detected then is detected again, and
    one that the user declared is kept.
    """
    found = survey(data.matrix, data.obs.index, data.var.index, "The matrix")
    declared = "auto" if reading.get("values_detected") else reading.get("values", "auto")
    verdict, note = decide(found, declared, "The matrix", reading.get("log_base"))
    kind = verdict.kind
    reading = {key: value for key, value in reading.items() if key not in ("log_base", "doubts")}
    if doubts := doubts_about(data, found) + repeated_cells([found]):
        reading["doubts"] = doubts
        data.notes += doubts
    if verdict.log_base is not None:
        reading["log_base"] = verdict.log_base
    if kind == reading.get("values"):
        return reading
    defaults = {"format": data.format, "orientation": data.orientation, "layer": data.layer}
    return defaults | reading | {"values": kind, "values_detected": True, "notes": [note]}


def apply_lists(
    ledger: Ledger,
    settings: SelectSettings,
    var: pd.DataFrame,
    names: list[list[str]],
    files: Mapping[str, StrPath] | None,
    mask_var: np.ndarray | None,
) -> None:
    if mask_var is not None:
        mask = np.asarray(mask_var)
        if mask.dtype != bool or mask.shape != ledger.genes.shape:
            raise InputError(
                f"`mask_var` must hold True or False for each of the {len(ledger.genes):,} genes."
            )
        ledger.drop("masked_genes", ~mask)
    if not (isinstance(settings.genes, str) and settings.genes in ("variable", "all")):
        overlap = find_genes(settings.genes, names, files)
        ledger.counts |= {"listed_genes": overlap.listed, "listed_genes_found": overlap.found}
        ledger.notes.append(overlap.note)
        ledger.drop("unlisted_genes", ~np.isin(np.arange(len(ledger.genes)), overlap.positions))
    excluded, notes = excluded_genes(settings.exclude_genes, var, names)
    ledger.notes += notes
    ledger.drop("excluded_genes", excluded)
    is_variable = isinstance(settings.genes, str) and settings.genes == "variable"
    if not is_variable and settings.n_genes != SelectSettings.n_genes:
        ledger.notes.append("`n_genes` had no effect, since it applies only where `genes` is variable.")


def filter_cells(
    ledger: Ledger,
    cells: Cells,
    kind: str,
    settings: SelectSettings,
    has_mito: bool,
    obs: pd.DataFrame | None = None,
) -> None:
    if kind == "scaled":
        ledger.notes.append(
            "Scaled values do not show what was detected, so the quality filters were skipped."
        )
        return
    ledger.drop("empty_cells", cells.detected == 0)
    minimum = settings.min_genes_per_cell
    if minimum is None and kind != "logged":
        empty, why = empty_droplets(cells.total, cells.detected, obs)
        if (empty & ledger.cells).any():
            ledger.drop("empty_droplets", empty)
            ledger.notes.append(
                f"Barcodes were taken for empty droplets because {why}. To choose the cells yourself, set "
                "`min_genes_per_cell`; 0 keeps them all."
            )
    if minimum is None:
        # Weighting by total finds a typical real cell even where many barcodes are poor.
        weights = np.maximum(cells.total, 0) * ledger.cells
        typical = (
            np.quantile(cells.detected, 0.5, weights=weights, method="inverted_cdf") if weights.any() else 0
        )
        minimum = min(_USUAL_MIN_GENES, int(typical / 10))
    ledger.drop("low_gene_cells", cells.detected < minimum)
    if ledger.counts["low_gene_cells"]:
        ledger.notes.append(f"`min_genes_per_cell` was {minimum}.")
    if settings.max_mito_fraction < 1:
        if not has_mito:
            ledger.notes.append("No mitochondrial gene was recognised, so `max_mito_fraction` had no effect.")
        ledger.drop("high_mito_cells", cells.mitochondrial > settings.max_mito_fraction * cells.total)
