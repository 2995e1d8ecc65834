"""scanpy with Harmony. harmonypy is under the GPL, so it is an optional peer and never a dependency."""

import warnings
from importlib.util import find_spec

import numpy as np
from anndata import AnnData
from scipy import sparse


def has_harmony() -> bool:
    if not (found := find_spec("harmonypy") is not None):
        print("Skipping Harmony: harmonypy is not installed. It is in the `bench` extra.")
    return found


def harmony_clusters(adata: AnnData, batch: str) -> tuple[np.ndarray, sparse.csr_array]:
    """The clusters and the graph, from counts. It changes `adata`.

    The recipe is scanpy's, with 2,000 variable genes by batch, harmonypy's defaults on 50 components,
    15 unweighted neighbours, and Leiden at 0.5.
    """
    import harmonypy
    import scanpy as sc

    with warnings.catch_warnings(action="ignore"):
        sc.pp.filter_genes(adata, min_cells=3)
        sc.pp.normalize_total(adata)
        sc.pp.log1p(adata)
        if adata.n_vars > 2000:
            sc.pp.highly_variable_genes(adata, n_top_genes=2000, batch_key=batch)
            adata = adata[:, adata.var["highly_variable"]].copy()
        sc.pp.scale(adata, max_value=10)
        sc.pp.pca(adata, n_comps=50)
        # scanpy's own wrapper fails with harmonypy 2, whose result is the transpose of version 1's.
        places = np.asarray(
            harmonypy.run_harmony(adata.obsm["X_pca"], adata.obs, batch, verbose=False).Z_corr
        )
        adata.obsm["X_harmony"] = places if len(places) == adata.n_obs else places.T
        sc.pp.neighbors(adata, n_neighbors=15, use_rep="X_harmony")
        sc.tl.leiden(adata, 0.5, use_weights=False, flavor="igraph", n_iterations=2, directed=False)
    return adata.obs["leiden"].cat.codes.to_numpy(), sparse.csr_array(adata.obsp["connectivities"])
