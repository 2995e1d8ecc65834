"""Naming the gene modules of a finished result."""

import json

from anndata import AnnData

from .._base.errors import InputError
from .._base.files import StrPath
from .._base.progress import log, shown
from .._modules.enrichment import GeneSets
from .._result.modules import store_enrichment
from .._result.stored import KEY, Stored
from .._settings import GeneSetSettings


@shown()
def enrich(adata: AnnData, gene_sets: StrPath, *, key: str = KEY, copy: bool = False) -> AnnData | None:
    """Test a result's gene modules against gene sets, without fitting again.

    The outcome is that of `tl.biglasso(adata, gene_sets=...)`, and replaces any earlier one.

    Parameters
    ----------
    adata
        Data that `tl.biglasso` has annotated, or the `networks.h5ad` of a run.
    gene_sets
        The path of a GMT file, or "reactome", which is downloaded once.
    key
        The `key_added` of the result.
    copy
        Return an annotated copy, and leave `adata` unchanged.

    Returns
    -------
    None, or the copy. These tables are set in `uns[key]`:

    `enrichment`
        Each module's overlap with each gene set, with `p` and `q`.
    `modules`
        Each module's title, which names a gene set if one describes the module.
    """
    if not isinstance(adata, AnnData):
        raise InputError(
            "`tl.enrich` takes the AnnData that `tl.biglasso` annotated, or a run's networks.h5ad."
        )
    if GeneSetSettings(gene_sets=gene_sets).gene_sets is None:  # type: ignore[arg-type]
        raise InputError("`gene_sets` is None. Give the path of a GMT file, or reactome.")
    genes = Stored.open(adata, key)["genes"]
    if key not in genes.table or not genes.analysed.any():
        raise InputError(f"None of these genes has a module under {key!r}. Give the data that was analysed.")
    sets = GeneSets.matched(gene_sets, genes.table[genes.analysed])
    target = adata.to_memory(copy=True) if copy else adata
    target.uns = {**target.uns, key: dict(target.uns[key])}  # A view shares it with the data it came from.
    result = Stored(target, key)
    store_enrichment(result, sets)
    summary = result.summary
    summary["settings"]["gene_sets"] = str(gene_sets)
    summary["notes"] = [note for note in summary["notes"] if not GeneSets.is_note(note)] + [sets.note]
    result.record["summary"] = json.dumps(summary, indent=2, ensure_ascii=False, allow_nan=False)
    log.info(sets.note)
    return target if copy else None
