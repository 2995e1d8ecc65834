"""Comparing conditions on a finished result."""

import json
import warnings

import numpy as np
from anndata import AnnData
from scipy import sparse

from .._base.errors import InputError
from .._base.progress import log, shown
from .._comparison.design import GroupDesign
from .._comparison.groups import GroupResults
from .._comparison.recovered_counts import Measured, RecoveredCounts
from .._comparison.rewiring import find_changes
from .._reading.matrices.in_memory import as_source, chosen_layer
from .._reading.matrices.layers import holds_counts
from .._result.comparison import TABLES, add_comparison
from .._result.modules import module_table
from .._result.stored import KEY, Stored
from .._selection.batches import batch_columns, batch_of
from .._selection.taking import extract
from .._settings import ComparisonSettings


@shown()
def compare(
    adata: AnnData,
    group_by: str | None = None,
    *,
    replicate: str | None = None,
    reference: str | float | bool | None = None,
    layer: str | None = None,
    use_raw: bool | None = None,
    key: str = KEY,
    copy: bool = False,
) -> AnnData | None:
    """Test which modules, clusters and gene edges change between conditions, without fitting again.

    It takes the data after `tl.biglasso`, or a workflow's `networks.h5ad`, and replaces any earlier
    comparison.

    Parameters
    ----------
    group_by
        The column of conditions. Unset repeats the result's own comparison, with its `replicate` and
        `reference` unless you give others.
    replicate
        The column of donors or samples, over which changes are tested. Unset gives no p-values.
    reference
        The control group. Unset takes the first of two groups, and compares each of three or more with
        the rest.
    layer, use_raw
        Where the counts are, if they have moved since the fit.
    key
        The `key_added` of the result.
    copy
        Return an annotated copy, and leave `adata` unchanged.

    Returns
    -------
    None, or the copy. These entries of `uns["biglasso"]` are set:

    `module_changes`, `cluster_changes`, `changed_edges`
        The tests. A positive `change` is higher in `group` than in `reference`.
    `module_values`, `cluster_values`
        Each replicate's values in each group, for your own plots and models.
    `summary`
        Its `comparison` says what was found, and how it was tested.

    The groups' own networks, `group_edges`, need a fit. They are removed if `group_by` is another column.
    """
    if not isinstance(adata, AnnData):
        raise InputError("`tl.compare` takes an AnnData that holds a result, such as `networks.h5ad`.")
    given = Stored.open(adata, key)
    summary, before = given.summary, given.summary.get("comparison") or {}
    if group_by is None:
        if not before:
            raise InputError("Name the column of conditions as `group_by`.")
        group_by, replicate = before["group_by"], replicate or before["replicate"]
        reference = before.get("reference") if reference is None else reference
    settings = ComparisonSettings(group_by=group_by, replicate=replicate, reference=reference)
    result = _analysed_part(given)
    design = GroupDesign.of(result.adata.obs, settings)
    assert design
    edges = np.array(sparse.triu(result["genes"].adjacency, 1).nonzero())
    data = RecoveredCounts.of(_measured(given, layer, use_raw), edges)
    batch = [name for name in batch_columns(summary["settings"]["batch"]) if name in adata.obs]
    seed = summary["settings"]["random_state"]
    changes = find_changes(data, batch_of(result.adata.obs, batch), design, edges, seed)
    summary["comparison"] = add_comparison(result, GroupResults(design, [], changes), data)
    log.info("%s", summary["comparison"]["message"])

    target = adata.to_memory(copy=True) if copy else adata
    record = {**target.uns[key], **{name: result.record[name] for name in TABLES}}
    record["summary"] = json.dumps(summary, indent=2, ensure_ascii=False, allow_nan=False)
    if before.get("group_by") != group_by:
        record.pop("group_edges", None)
    target.uns[key] = record
    return target if copy else None


def _analysed_part(given: Stored) -> Stored:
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
    with warnings.catch_warnings(action="ignore"):  # that names repeat
        part = AnnData(
            obs=cells.table[rows],
            var=genes.table[columns],
            uns={given.key: {**given.record, "modules": module_table(given)}},
            obsm={cells.name("modules"): np.asarray(given.module_scores)[rows]},
            varp={genes.name("connectivities"): genes.adjacency[columns][:, columns]},
        )
    part.var_names_make_unique()
    return Stored(part, given.key)


def _measured(given: Stored, layer: str | None, use_raw: bool | None) -> Measured:
    """The values of the analysed cells and genes, from the matrix that the fit read if it is still there."""
    adata, summary = given.adata, given.summary
    fitted = summary["settings"]["layer"]
    if layer is None and use_raw is None and fitted in [*adata.layers, *["raw"] * (adata.raw is not None)]:
        layer = fitted
    source, homes = as_source(adata, chosen_layer(adata, layer, use_raw), "auto")
    rows, genes = np.flatnonzero(given["cells"].analysed), given["genes"].analysed
    columns = np.flatnonzero((homes >= 0) & genes[homes])
    if len(columns) != genes.sum():
        raise InputError("`raw` lacks some of the analysed genes. Name the `layer` that holds their counts.")

    def taken(matrix: np.ndarray) -> np.ndarray:
        return extract(matrix, rows, columns)[:, homes[columns].argsort()]

    values, is_rna = taken(source.X), Measured.rna_features(adata.var[genes])
    depth = adata.obs[given["cells"].name("depth")].to_numpy(float)[rows]
    is_total = summary["input"]["values"] == "counts"
    if "counts" in source.layers:
        counts = taken(source.layers["counts"])
    elif is_total and "counts" in adata.layers and layer is None:  # Fractional, as alevin's are.
        counts = taken(adata.layers["counts"])
    else:
        as_fitted = is_total and "log1p" not in adata.uns and (values @ is_rna <= 1.001 * depth).all()
        counts = values if as_fitted or holds_counts(values) else None
    is_total |= summary["model"]["name"] == "counts" and counts is not None
    return Measured(values, counts, depth, is_total, is_rna)
