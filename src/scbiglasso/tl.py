"""The whole analysis as a scanpy tool."""

import warnings
from typing import Any

import numpy as np
from anndata import AnnData

from ._analysis.preparation import observe, select_for
from ._analysis.run import analyse, compared
from ._base.errors import ConvergenceWarning, InputError, suggest
from ._base.progress import log, shown
from ._comparison.design import GroupDesign
from ._modules.enrichment import GeneSets
from ._reading.matrices.in_memory import as_source, chosen_layer
from ._reading.metadata.labels import find_labels
from ._result.annotate import annotate
from ._result.transfer import transfer
from ._settings import Settings
from ._settings.derived import with_settings
from ._settings.inputs import FILE_ONLY

__all__ = ["biglasso"]


@with_settings
@shown()
def biglasso(
    adata: AnnData,
    *,
    layer: str | None = None,
    use_raw: bool | None = None,
    mask_var: str | np.ndarray | None = None,
    key_added: str = "biglasso",
    random_state: int = 0,
    copy: bool = False,
    **settings: Any,
) -> AnnData | None:
    """Infer the cell and gene networks and cluster both, exactly as the workflow does.

    The matrices of `adata` stay as they are. Cells that the analysis leaves out get no edge and the
    cluster "filtered", and genes that it leaves out a missing one. It uses every core, and
    reports its progress and any doubts through the logger "scbiglasso".

    Parameters
    ----------
    layer, use_raw
        Where the values are. By default X, unless X is scaled and `layers["counts"]` or `raw` exists.
    mask_var
        A boolean array, or the name of such a column of `var`: analyse these genes. Without it,
        the `genes` setting chooses them.
    key_added
        The key of the results, in place of "biglasso" below.
    random_state
        The seed of the clustering.
    copy
        Return an annotated copy, and leave `adata` unchanged.
    **settings

    Returns
    -------
    None, or the copy. These fields are set:

    `obs["biglasso"]`, `var["biglasso"]`
        Clusters, numbered by size, or "isolated".
    `obs["biglasso_coarse"]`, `obs["biglasso_fine"]`
        Fewer and more clusters of the cells. The three levels nest.
    `obsm` and `varm["X_biglasso"]`
        The layouts that the figures show, for `sc.pl.embedding(adata, "biglasso")`.
    `obs["biglasso_stability"]`, `var["biglasso_stability"]`, `obs["biglasso_depth"]`
        How firm each assignment is, from 0 to 1; and each cell's depth.
    `obsp` and `varp["biglasso_connectivities"]`, `obsp["biglasso_distances"]`
        The networks, weighted by partial correlation, for `neighbors_key="biglasso"`.
    `obsp` and `varp["biglasso_precision"]`
        Ψ and Θ.
    `varp["biglasso_frequency"]`
        With `subsamples`, how often each gene edge was found.
    `obsm["biglasso_modules"]`
        Each cell's score for each gene module.
    `uns["biglasso"]`
        `grid` and `clusters`, tables of the β pairs and the cells' clusters; `summary`, JSON text; and
        the entries that scanpy reads. With `gene_sets`, the table `enrichment`; and with `group_by`,
        `group_edges` and `changed_edges`.
    """
    if not isinstance(adata, AnnData):
        raise InputError(
            "`tl.biglasso` takes an AnnData. Get one from `scbiglasso.read` or `anndata.AnnData`."
        )
    for unused in settings.keys() & FILE_ONLY:
        raise InputError(f"`{unused}` says how to read a file. Give it to `scbiglasso.read`.")
    if mask_var is not None:
        settings.setdefault("genes", "all")
    named = layer is not None or bool(use_raw)
    layer = chosen_layer(adata, layer, use_raw)
    checked = Settings.from_flat({**settings, "layer": layer, "random_state": random_state})
    source, homes = as_source(adata, layer, checked.read.values, named=named)
    mask = None if mask_var is None else _mask(adata, mask_var)[homes] & (homes >= 0)
    selected = select_for(
        source,
        checked.select,
        checked.method,
        checked.covariance.batch,
        mask_var=mask,
        labels=checked.label.labels,
    )
    labels, notes = find_labels(selected.obs, checked.label)
    design, given = GroupDesign.of(selected.obs, checked.comparison), checked.naming.gene_sets
    gene_sets = None if given is None else GeneSets.matched(given, selected.var)
    analysis = analyse(*observe(selected, checked), checked)
    if design:
        analysis = compared(analysis, selected, design, checked)
    genes = homes[selected.uns["kept_genes"]]
    if missing := int((genes < 0).sum()):
        notes.append(f"{missing:,} of the analysed genes are only in `raw`, so `var` and `varp` lack them.")
        warnings.warn(f"{notes[-1]} Use `adata.raw.to_adata()` to keep them.", stacklevel=3)
    log.info("Laying out the networks")
    summary = annotate(selected, analysis, checked, labels, notes, key_added, key_added, gene_sets)
    for finding in summary["warnings"]:
        if finding["kind"] in ("not_converged", "not_positive_definite"):
            warnings.warn(f"{finding['message']} {finding['fix']}", ConvergenceWarning, stacklevel=3)
        else:
            log.warning("%s %s", finding["message"], finding["fix"])
    if design:
        log.info(summary["comparison"]["message"])

    target = adata.to_memory(copy=True) if copy else adata
    transfer(selected, target, genes, key_added)
    return target if copy else None


def _mask(adata: AnnData, mask_var: str | np.ndarray) -> np.ndarray:
    if isinstance(mask_var, str) and mask_var not in adata.var:
        raise InputError(
            f"`mask_var` is {mask_var!r}, which is not a column of `var`. {suggest(mask_var, adata.var)}"
        )
    mask = np.asarray(adata.var[mask_var] if isinstance(mask_var, str) else mask_var)
    if mask.dtype != bool or mask.shape != (adata.n_vars,):
        raise InputError(f"`mask_var` must hold True or False for each of the {adata.n_vars:,} genes.")
    return mask
