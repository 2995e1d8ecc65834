# Run this with:  scbiglasso run --config config.yaml
# Only `name` and `counts` are needed. Remove the # from a line to use it.

analyses:
  - name: my_cells
    counts: counts.h5ad  # h5ad, zarr, loom, 10x or a table; for several samples, [a.h5, b.h5]

    # samples: samples.csv  # a row for each sample; with a column of paths, leave out `counts`
    # batch: sample  # removes technical differences between these samples
    # labels: cell_type  # known cell types, to compare the clusters with: a column, or a file

    # `scbiglasso inspect` shows how the file is read. Set these only if that is wrong.
    # orientation: genes_in_rows  # or cells_in_rows
    # values: counts  # or normalised, logged, scaled
    # layer: counts  # a layer's name, X or raw

    # genes: variable  # or all, cell_cycle, a file of names, or [TOP2A, MKI67, ...]
    # n_genes: 2000  # more variable genes separate finer cell types, and take longer
    # exclude_genes: [ribosomal, mitochondrial]
    # max_mito_fraction: 0.2  # drop cells that are probably dying

    # subset: {cell_type: [B cells]}  # analyse only these cells
    # gene_sets: reactome  # or a GMT file; names the gene modules
    # group_by: condition  # compares modules, cluster sizes and gene edges between conditions
    # replicate: donor  # needed for p-values
    # reference: control  # the condition that the others are compared with
    # networks_by: cluster  # a gene network for each cluster

    # The penalties come from the data. Fewer neighbours give a sparser network and smaller clusters.
    # cell_degrees: [10, 15, 30]
    # gene_degrees: [5, 10, 20]

    # clustering: leiden  # for cells and genes
    # resolution: 1.5  # larger values give more clusters
    # subsamples: 50  # gives each gene edge a frequency, at the cost of that many refits

  # Further analyses run beside the first.
  # - name: my_cells_cycle
  #   counts: counts.h5ad
  #   genes: cell_cycle

results: results  # each analysis goes in results/<name>/
