from collections.abc import Sequence

import numpy
from anndata import AnnData

from ._tools.compare import compare as compare
from ._tools.enrich import enrich as enrich

# Written by `make settings`, from tl.py and _settings/, for editors.
def biglasso(
    adata: AnnData,
    *,
    layer: str | None = None,
    use_raw: bool | None = None,
    mask_var: str | numpy.ndarray | None = None,
    key_added: str = "biglasso",
    random_state: int = 0,
    copy: bool = False,
    values: str = "auto",
    modalities: str | Sequence[str] | None = None,
    genes: str | Sequence[str] = "variable",
    n_genes: int = 1000,
    exclude_genes: str | Sequence[str] | None = None,
    min_genes_per_cell: int | None = None,
    min_cells_per_gene: int = 3,
    max_mito_fraction: float = 1.0,
    normalise: bool = True,
    subset: dict[str, list[str]] | None = None,
    covariance: str = "auto",
    batch: str | Sequence[str] | None = None,
    align: bool = True,
    use_rep: str | None = None,
    solver: str = "admm",
    mode: str = "auto",
    max_memory_mb: int | None = None,
    beta: list[float] | None = None,
    cell_betas: list[float] | None = None,
    gene_betas: list[float] | None = None,
    cell_degrees: list[int] | None = None,
    gene_degrees: list[int] | None = None,
    cell_penalty: str = "per_cell",
    gene_penalty: str = "per_gene",
    fdr: float = 0.05,
    choose_by: str = "modularity",
    block_size: int = 200,
    tol: float | None = None,
    max_iter: int | None = None,
    edges: str = "negative",
    clustering: str = "auto",
    resolution: float | None = None,
    n_seeds: int | None = None,
    subsamples: int = 0,
    samples: str | None = None,
    labels: str | None = None,
    label_column: str | None = None,
    gene_sets: str | None = None,
    networks_by: str | None = None,
    group_by: str | None = None,
    replicate: str | None = None,
    reference: str | float | bool | None = None,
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
    values
        `auto`, `counts`, `normalised`, `logged` or `scaled`. What the numbers are. `auto` decides from
        the values.
    modalities
        `all`, or a list of the modalities to analyse, such as `[rna, prot]`. Unset is the RNA alone.
    genes
        `variable`, `all`, `cell_cycle`, `cell_cycle_s`, `cell_cycle_g2m`, a file of names or a list of
        names. With the `mesc` dataset, also `mitosis`.
    n_genes
        How many variable genes to keep.
    exclude_genes
        Genes to leave out before genes are chosen: `ribosomal`, `mitochondrial`, `immune_receptor`, a
        file of names, or a list of these and of names.
    min_genes_per_cell
        Drop cells with fewer detected genes. Unset follows the data, and also drops empty droplets; 0
        keeps them.
    min_cells_per_gene
        Drop genes detected in fewer cells.
    max_mito_fraction
        Drop cells with a larger share of mitochondrial counts.
    normalise
        Correct for each cell's depth. The count model, which is the default for counts, does so with
        size factors; other covariances scale each cell and take logs. `false` does neither.
    subset
        Keep only the cells with these values, as in `{cell_type: [B cells]}`. Each key is a column of
        the data, of the sample sheet or of the `labels` file.
    covariance
        `auto`, `counts`, `normal_scores`, `spearman`, `kendall` or `gaussian`. How similarity between
        cells, and between genes, is measured. `auto` is `counts` for counts, and otherwise denoised
        normal scores. With `beta`, `cell_betas` or `gene_betas` it is `normal_scores`.
    batch
        The column of samples, donors or runs whose technical differences are to be removed, or a list
        of such columns. Each gene is centred within each batch, and the batches are then aligned.
    align
        With `batch`, move matching cell types of different batches onto each other. `false` only
        centres each gene. It applies to `auto` and `counts`.
    use_rep
        A key of `obsm`, such as `X_scVI`. The cell network is then built from that embedding.
    solver
        `admm` or `paper`. `admm` reaches the optimum. `paper` is the procedure that the paper's authors
        ran.
    mode
        `auto`, `exact` or `blockwise`. Fit all cells at once, or approximately in blocks. `auto`
        decides from size and memory.
    max_memory_mb
        The memory that one job may use. Unset is the memory at hand.
    beta
        One fixed pair of penalties, for cells and for genes, in place of a grid.
    cell_betas
        The cell penalties to try.
    gene_betas
        The gene penalties to try.
    cell_degrees
        The cell penalties to try, as numbers of candidate neighbours for each cell.
    gene_degrees
        The gene penalties to try, as numbers of candidate neighbours for each gene.
    cell_penalty
        `per_cell` or `global`. `per_cell` gives each cell its own penalty, so that cells of loose
        populations keep edges. `global` uses one penalty for all cells.
    gene_penalty
        `per_gene` or `global`. `per_gene` gives each gene its own penalty, so that strong modules do
        not take all the edges. `global` uses one for all genes. Either way `fdr` sets a floor for each
        gene, so a gene with no clear partner is isolated.
    fdr
        The share of gene edges that may be expected to join two independent genes by chance. It sets a
        floor for the gene penalties, and 1 sets none. It does not cover indirect links between
        correlated genes, and weak edges are often such links. It applies to `auto` and `counts`, and
        not to penalties that you fix.
    choose_by
        `modularity`, `bic` or `ebic`. How one pair of penalties is chosen among several. With `auto` or
        `counts` and no penalties given, `modularity` makes no choice and reports the default pair,
        while `bic` and `ebic` fit up to nine pairs and choose one. Labels play no part in the choice.
    block_size
        The most cells in one block of a blockwise fit.
    tol
        The solver's tolerance. Unset is the solver's own.
    max_iter
        The solver's limit on iterations. Unset is the solver's own.
    edges
        `negative` or `nonzero`. Which entries of a precision matrix are edges. `negative` keeps the
        positive partial correlations, and `nonzero` keeps both signs.
    clustering
        `auto`, `label_propagation` or `leiden`. How the networks are divided. `auto` uses label
        propagation, with a consensus of seeds for the cells of `covariance: auto` or `counts`, and
        refines the gene modules by their correlations. The other two apply to both networks, and keep
        the best seed.
    resolution
        Larger values give more clusters, and 0 is plain label propagation. Unset is 0.9, or 0.85 for
        refined gene modules. For cells with `covariance: auto` or `counts` it is 0.4, and clusters that
        differ by noise alone are then joined.
    n_seeds
        How many times clustering is run. Unset is up to 12 for a consensus, up to 8 for refined gene
        modules, and otherwise up to 30. Large networks get fewer.
    subsamples
        Refit on this many subsamples of the cells, to give each gene edge a frequency.
    samples
        A sheet with a row for each sample, whose columns become columns of the cells. With a column of
        paths, it is the input too.
    labels
        Known cell labels to score against, as a column of the data or a file.
    label_column
        The column of the `labels` file to use.
    gene_sets
        A file of gene sets (GMT, GMX, or a table of set and gene), or `reactome`. Each gene module is
        tested for the sets that are over-represented in it.
    networks_by
        `cluster` for the coarse clusters, or a column such as the cell type. Each cluster or type with
        100 cells or more gets a gene network of its own.
    group_by
        The column of conditions. Modules, cluster sizes and gene edges are compared between its groups,
        and each group gets its own gene network.
    replicate
        The column of donors or samples. Changes are tested over them, and differences between their
        means make no gene edges. Unset gives changes without p-values.
    reference
        The control group of `group_by`, which each other group is compared with. Unset takes the first
        of two groups, and compares each of three or more with the rest.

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
