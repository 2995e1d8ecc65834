"""Comparing conditions on a finished result."""

import json

import numpy as np
from anndata import AnnData
from scipy import sparse

from .._base.errors import InputError
from .._base.progress import log, shown
from .._comparison.design import GroupDesign
from .._comparison.groups import GroupResults
from .._comparison.recovered_counts import RecoveredCounts
from .._comparison.rewiring import find_changes
from .._reading.modalities.objects import is_mudata
from .._result.comparison import TABLES, add_comparison
from .._result.stored import KEY, Stored
from .._selection.batches import batch_columns, batch_of
from .._settings import ComparisonSettings
from .analysed import analysed_part, analysed_values
from .arguments import column_name, writable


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

    It takes the AnnData or MuData after `tl.biglasso`, or a workflow's `networks.h5ad`, and replaces any
    earlier comparison.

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
    adata = writable(adata, copy, "tl.compare")
    group_by, replicate = column_name("group_by", group_by, adata), column_name("replicate", replicate, adata)
    given = Stored.open(adata, key)
    summary, before = given.summary, given.summary.get("comparison") or {}
    if group_by is None:
        if not before:
            raise InputError("Name the column of conditions as `group_by`.")
        group_by, replicate = before["group_by"], before["replicate"] if replicate is None else replicate
        reference = before.get("reference") if reference is None else reference
    settings = ComparisonSettings(group_by=group_by, replicate=replicate, reference=reference)
    result = analysed_part(given)
    design = GroupDesign.of(result.adata.obs, settings)
    assert design
    edges = np.array(sparse.triu(result["genes"].adjacency, 1).nonzero())
    data = RecoveredCounts.of(analysed_values(given, layer, use_raw), edges)
    batch = [name for name in batch_columns(summary["settings"]["batch"]) if name in result.adata.obs]
    seed = summary["settings"]["random_state"]
    changes = find_changes(data, batch_of(result.adata.obs, batch), design, edges, seed)
    summary["comparison"] = add_comparison(result, GroupResults(design, [], changes), data)
    log.info("%s", summary["comparison"]["message"])

    target = (adata.copy() if is_mudata(adata) else adata.to_memory(copy=True)) if copy else adata
    record = {**target.uns[key], **{name: result.record[name] for name in TABLES}}
    record["summary"] = json.dumps(summary, indent=2, ensure_ascii=False, allow_nan=False)
    if before.get("group_by") != group_by:
        record.pop("group_edges", None)
    target.uns[key] = record
    return target if copy else None
