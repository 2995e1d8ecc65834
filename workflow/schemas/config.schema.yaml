$schema: https://json-schema.org/draft/2020-12/schema
description: The analyses to run, and where their results go.
type: object
additionalProperties: false
required: [analyses]
properties:
  analyses:
    description: A list with an entry for each analysis, each starting with "- name:".
    type: array
    minItems: 1
    items:
      $ref: "#/$defs/analysis"
  results:
    description: The folder that holds a folder for each analysis.
    type: string
    default: results
  paper:
    description: Settings of the `paper` target, as `paper.schema.yaml` lists them.
    type: object

$defs:
  analysis:
    description: An analysis has a `name`, one of `counts` and `dataset`, and any settings.
    type: object
    additionalProperties: false
    required: [name]
    properties:
      name:
        description: The analysis's title, and the name of its folder.
        type: string
      counts:
        description: A file or 10x folder, or a list of them with one for each sample.
        type: array
        minItems: 1
        items: {type: string}
      dataset:
        description: A public dataset, in place of `counts`.
        enum: [mesc, pbmc68k]

      # Written by `make settings`, from src/scbiglasso/_settings/.
      layer: {"description": "The layer to read, `X` or `raw`. Unset is `X`, or counts or `raw` if `X` is scaled.", "type": ["string", "null"], "default": null}
      orientation: {"description": "What a table's rows are. `auto` decides from the names, or stops.", "enum": ["auto", "genes_in_rows", "cells_in_rows"], "default": "auto"}
      values: {"description": "What the numbers are. `auto` decides from the values.", "enum": ["auto", "counts", "normalised", "logged", "scaled"], "default": "auto"}
      genome: {"description": "The genome to read from a file that holds several.", "type": ["string", "null"], "default": null}
      sheet: {"description": "The sheet to read from a workbook, or the object from an R file that has several.", "type": ["string", "null"], "default": null}
      assay: {"description": "The assay of an R object, or the modality of an h5mu. Unset is the RNA.", "type": ["string", "null"], "default": null}
      modalities: {"description": "`all`, or a list of the modalities to analyse, such as `[rna, prot]`. Unset is the RNA alone.", "type": ["string", "array", "null"], "minItems": 1, "items": {"type": ["string"]}, "default": null}
      genes: {"description": "`variable`, `all`, `cell_cycle`, `cell_cycle_s`, `cell_cycle_g2m`, a file of names or a list of names. With the `mesc` dataset, also `mitosis`.", "type": ["string", "array"], "minItems": 1, "items": {"type": ["string"]}, "default": "variable"}
      n_genes: {"description": "How many variable genes to keep.", "type": ["integer"], "default": 1000}
      exclude_genes: {"description": "Genes to leave out before genes are chosen: `ribosomal`, `mitochondrial`, `immune_receptor`, a file of names, or a list of these and of names.", "type": ["string", "array", "null"], "minItems": 1, "items": {"type": ["string"]}, "default": null}
      min_genes_per_cell: {"description": "Drop cells with fewer detected genes. Unset follows the data, and also drops empty droplets; 0 keeps them.", "type": ["integer", "null"], "default": null}
      min_cells_per_gene: {"description": "Drop genes detected in fewer cells.", "type": ["integer"], "default": 3}
      max_mito_fraction: {"description": "Drop cells with a larger share of mitochondrial counts.", "type": ["number"], "default": 1.0}
      normalise: {"description": "Correct for each cell's depth. The count model, which is the default for counts, does so with size factors; other covariances scale each cell and take logs. `false` does neither.", "type": ["boolean"], "default": true}
      subset: {"description": "Keep only the cells with these values, as in `{cell_type: [B cells]}`. Each key is a column of the data, of the sample sheet or of the `labels` file.", "type": ["object", "null"], "additionalProperties": {"type": ["array"], "minItems": 1, "items": {"type": ["string"]}}, "default": null}
      covariance: {"description": "How similarity between cells, and between genes, is measured. `auto` is `counts` for counts, and otherwise denoised normal scores. With `beta`, `cell_betas` or `gene_betas` it is `normal_scores`.", "enum": ["auto", "counts", "normal_scores", "spearman", "kendall", "gaussian"], "default": "auto"}
      batch: {"description": "The column of samples, donors or runs whose technical differences are to be removed, or a list of such columns. Each gene is centred within each batch, and the batches are then aligned.", "type": ["string", "array", "null"], "minItems": 1, "items": {"type": ["string"]}, "default": null}
      align: {"description": "With `batch`, move matching cell types of different batches onto each other. `false` only centres each gene. It applies to `auto` and `counts`.", "type": ["boolean"], "default": true}
      use_rep: {"description": "A key of `obsm`, such as `X_scVI`. The cell network is then built from that embedding.", "type": ["string", "null"], "default": null}
      solver: {"description": "`admm` reaches the optimum. `paper` is the procedure that the paper's authors ran.", "enum": ["admm", "paper"], "default": "admm"}
      mode: {"description": "Fit all cells at once, or approximately in blocks. `auto` decides from size and memory.", "enum": ["auto", "exact", "blockwise"], "default": "auto"}
      max_memory_mb: {"description": "The memory that one job may use. Unset is the memory at hand.", "type": ["integer", "null"], "default": null}
      beta: {"description": "One fixed pair of penalties, for cells and for genes, in place of a grid.", "type": ["array", "null"], "minItems": 1, "items": {"type": ["number"]}, "default": null}
      cell_betas: {"description": "The cell penalties to try.", "type": ["array", "null"], "minItems": 1, "items": {"type": ["number"]}, "default": null}
      gene_betas: {"description": "The gene penalties to try.", "type": ["array", "null"], "minItems": 1, "items": {"type": ["number"]}, "default": null}
      cell_degrees: {"description": "The cell penalties to try, as numbers of candidate neighbours for each cell.", "type": ["array", "null"], "minItems": 1, "items": {"type": ["integer"]}, "default": null}
      gene_degrees: {"description": "The gene penalties to try, as numbers of candidate neighbours for each gene.", "type": ["array", "null"], "minItems": 1, "items": {"type": ["integer"]}, "default": null}
      cell_penalty: {"description": "`per_cell` gives each cell its own penalty, so that cells of loose populations keep edges. `global` uses one penalty for all cells.", "enum": ["per_cell", "global"], "default": "per_cell"}
      gene_penalty: {"description": "`per_gene` gives each gene its own penalty, so that strong modules do not take all the edges. `global` uses one for all genes. Either way `fdr` sets a floor for each gene, so a gene with no clear partner is isolated.", "enum": ["per_gene", "global"], "default": "per_gene"}
      fdr: {"description": "The share of gene edges that may be expected to join two independent genes by chance. It sets a floor for the gene penalties, and 1 sets none. It does not cover indirect links between correlated genes, and weak edges are often such links. It applies to `auto` and `counts`, and not to penalties that you fix.", "type": ["number"], "default": 0.05}
      choose_by: {"description": "How one pair of penalties is chosen among several. With `auto` or `counts` and no penalties given, `modularity` makes no choice and reports the default pair, while `bic` and `ebic` fit up to nine pairs and choose one. Labels play no part in the choice.", "enum": ["modularity", "bic", "ebic"], "default": "modularity"}
      block_size: {"description": "The most cells in one block of a blockwise fit.", "type": ["integer"], "default": 200}
      tol: {"description": "The solver's tolerance. Unset is the solver's own.", "type": ["number", "null"], "default": null}
      max_iter: {"description": "The solver's limit on iterations. Unset is the solver's own.", "type": ["integer", "null"], "default": null}
      edges: {"description": "Which entries of a precision matrix are edges. `negative` keeps the positive partial correlations, and `nonzero` keeps both signs.", "enum": ["negative", "nonzero"], "default": "negative"}
      clustering: {"description": "How the networks are divided. `auto` uses label propagation, with a consensus of seeds for the cells of `covariance: auto` or `counts`, and refines the gene modules by their correlations. The other two apply to both networks, and keep the best seed.", "enum": ["auto", "label_propagation", "leiden"], "default": "auto"}
      resolution: {"description": "Larger values give more clusters, and 0 is plain label propagation. Unset is 0.9, or 0.85 for refined gene modules. For cells with `covariance: auto` or `counts` it is 0.4, and clusters that differ by noise alone are then joined.", "type": ["number", "null"], "default": null}
      n_seeds: {"description": "How many times clustering is run. Unset is up to 12 for a consensus, up to 8 for refined gene modules, and otherwise up to 30. Large networks get fewer.", "type": ["integer", "null"], "default": null}
      random_state: {"description": "The seed of everything random.", "type": ["integer"], "default": 0}
      subsamples: {"description": "Refit on this many subsamples of the cells, to give each gene edge a frequency.", "type": ["integer"], "default": 0}
      samples: {"description": "A sheet with a row for each sample, whose columns become columns of the cells. With a column of paths, it is the input too.", "type": ["string", "null"], "default": null}
      labels: {"description": "Known cell labels to score against, as a column of the data or a file.", "type": ["string", "null"], "default": null}
      label_column: {"description": "The column of the `labels` file to use.", "type": ["string", "null"], "default": null}
      gene_sets: {"description": "A file of gene sets (GMT, GMX, or a table of set and gene), or `reactome`. Each gene module is tested for the sets that are over-represented in it.", "type": ["string", "null"], "default": null}
      networks_by: {"description": "`cluster` for the coarse clusters, or a column such as the cell type. Each cluster or type with 100 cells or more gets a gene network of its own.", "type": ["string", "null"], "default": null}
      group_by: {"description": "The column of conditions. Modules, cluster sizes and gene edges are compared between its groups, and each group gets its own gene network.", "type": ["string", "null"], "default": null}
      replicate: {"description": "The column of donors or samples. Changes are tested over them, and differences between their means make no gene edges. Unset gives changes without p-values.", "type": ["string", "null"], "default": null}
      reference: {"description": "The control group of `group_by`, which each other group is compared with. Unset takes the first of two groups, and compares each of three or more with the rest.", "type": ["string", "number", "boolean", "null"], "default": null}
