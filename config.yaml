# Each entry is one analysis, written to results/<name>/. docs/configuration.md lists every key.
#
# Your own data takes three lines:
#
#   - name: my_cells
#     counts: data/filtered_feature_bc_matrix.h5
#     labels: data/cell_types.csv    # optional, to compare the clusters with

analyses:
  # The paper's analysis of 182 mouse embryonic stem cells, as its authors ran it.
  - name: mesc_paper
    dataset: mesc
    genes: mitosis        # the paper's 167 genes
    normalise: false      # the paper uses the values as stored
    covariance: spearman
    solver: paper         # depends on the order of the cells: use it only to compare with the paper
    beta: [0.014, 0.001]  # cells, genes; on this solver's own scale
    clustering: label_propagation  # for cells and genes, as in the paper
    resolution: 0         # plain label propagation, as in the paper

  # The same cells and genes, with the defaults: the penalties come from the data.
  - name: mesc
    dataset: mesc
    genes: mitosis

  # 700 blood cells that ship inside scanpy, so this needs no network.
  - name: pbmc68k
    dataset: pbmc68k

results: results
