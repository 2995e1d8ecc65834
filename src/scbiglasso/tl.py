"""The whole analysis as a scanpy tool."""

import warnings
from typing import Any

import numpy as np
from anndata import AnnData

from ._analysis.annotations import read_annotations
from ._analysis.preparation import select_for
from ._analysis.run import analyse_study
from ._base.errors import ConvergenceWarning
from ._base.progress import log, shown
from ._reading.modalities.objects import as_loaded, is_mudata
from ._result.annotate import annotate
from ._result.transfer import transfer
from ._selection.cell_tables import CellTables
from ._settings.derived import with_settings
from ._tools.arguments import checked_arguments
from ._tools.compare import compare
from ._tools.enrich import enrich

__all__ = ["biglasso", "compare", "enrich"]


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

    `adata` may also be a MuData, whose shared `obs`, `var`, `obsp`, `varp` and `uns` then receive the result.
    The matrices of `adata` stay as they are. Cells that the analysis leaves out get no edge and the
    cluster "filtered", and genes that it leaves out a missing one. It uses every core, and
    reports its progress and any doubts through the logger "scbiglasso".

    Parameters
    ----------
    layer, use_raw
        Where the values are. By default X, unless X is scaled and `layers["counts"]` or `raw` exists.
    mask_var
        A boolean array, or the name of such a column of `var`: analyse these genes. With `n_genes`,
        that many variable genes are chosen among them.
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
    `obsp` and `varp["biglasso_connectivities"]`
        The networks, weighted by partial correlation.
    `obsp["biglasso_neighbors"]`, `obsp["biglasso_distances"]`
        The cell network as scanpy's tools take it, for `neighbors_key="biglasso"`.
    `obsp` and `varp["biglasso_precision"]`
        Ψ and Θ.
    `varp["biglasso_frequency"]`
        With `subsamples`, how often each gene edge was found.
    `obsm["biglasso_modules"]`
        Each cell's score for each gene module.
    `obsm["biglasso_components"]`
        The components that the cell network was built from, after any alignment of batches.
    `uns["biglasso"]`
        The tables `grid`, `clusters`, `modules` and `gene_modules`; `summary`, as JSON text; and the entries
        that scanpy reads. `gene_sets` adds `enrichment`, and `networks_by` adds `cluster_gene_edges`.
        `group_by` adds `module_changes`, `cluster_changes`, `changed_edges` and `group_edges`.
    """
    given = checked_arguments(
        adata,
        layer=layer,
        use_raw=use_raw,
        mask_var=mask_var,
        key_added=key_added,
        random_state=random_state,
        copy=copy,
        settings=settings,
    )
    adata, checked, key_added = given.data, given.settings, given.key
    source, homes = as_loaded(
        adata,
        given.layer,
        checked.read.values,
        named=given.layer_is_named,
        modalities=checked.read.modalities,
        use_rep=checked.covariance.use_rep,
    )
    mask, tables = given.mask_at(homes), CellTables.of(checked)
    selected = select_for(
        source,
        checked.select,
        checked.method,
        checked.covariance.batch,
        mask_var=mask,
        tables=tables,
    )
    described = read_annotations(selected, checked)
    analysis, notes = analyse_study(source, selected, checked), described.notes
    genes = homes[selected.uns["kept_genes"]]
    if missing := int((genes < 0).sum()):
        notes.append(f"{missing:,} of the analysed genes are only in `raw`, so `var` and `varp` lack them.")
        warnings.warn(f"{notes[-1]} Use `adata.raw.to_adata()` to keep them.", stacklevel=3)
    log.info("Laying out the networks")
    summary = annotate(
        selected, analysis, checked, described.labels, notes, key_added, key_added, described.gene_sets
    )
    for finding in summary["warnings"]:
        if finding["kind"] in ("not_converged", "not_positive_definite"):
            warnings.warn(f"{finding['message']} {finding['fix']}", ConvergenceWarning, stacklevel=3)
        else:
            log.warning("%s %s", finding["message"], finding["fix"])
    if analysis.groups:
        log.info("%s", summary["comparison"]["message"])

    target = (adata.copy() if is_mudata(adata) else adata.to_memory(copy=True)) if copy else adata
    transfer(selected, target, genes, key_added, tables.columns)
    return target if copy else None
