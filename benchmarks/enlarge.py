"""Many cells with a real dataset's genes, populations and sparsity."""

from pathlib import Path

import anndata as ad
import h5py
import numpy as np
import pandas as pd
from scipy import sparse
from sklearn.neighbors import NearestNeighbors

from scbiglasso._base.threads import parallel_map

from .peers import scanpy_clusters

_PARENTS, _NEIGHBOURS, _CHUNK = 6, 60, 20_000
_BITS = 21  # for each of the three parts of a molecule's number


def similar_cells(source: ad.AnnData) -> np.ndarray:
    """Each cell's nearest neighbours in scanpy's components."""
    places = scanpy_clusters(source.copy())[1].obsm["X_pca"][:, :30]
    return NearestNeighbors(n_neighbors=_NEIGHBOURS).fit(places).kneighbors(places, return_distance=False)


def enlarge(
    source: ad.AnnData,
    neighbours: np.ndarray,
    n_cells: int,
    out: Path,
    seed: int = 0,
    batches: tuple[str, int] | None = None,
) -> None:
    """Write an h5ad in which each cell takes a sixth of the molecules of six cells that are alike.

    Copies of single cells would be each other's neighbours, which no real dataset's cells are.
    `neighbours` lists each source cell's nearest, of which the parents are drawn at random.

    `batches` is a column and a number. Each value of the column is then divided into its share of that many
    batches, named in `obs["batch"]`, and each batch captures 70% to 100% of each gene's molecules.
    """
    rng, counts = np.random.default_rng(seed), sparse.csr_matrix(source.X, dtype=np.int32)
    totals = np.asarray(counts.sum(axis=1)).ravel()
    # A molecule for each count, so that thinning is a choice of positions. Its number holds its cell, room
    # for random bits, and its gene, so that one sort shuffles the molecules within every cell.
    molecules = np.repeat(np.arange(source.n_obs), totals) << 2 * _BITS | np.repeat(
        counts.indices, counts.data
    )
    firsts, seeds = np.cumsum(totals) - totals, rng.integers(source.n_obs, size=n_cells)
    obs = source.obs.iloc[seeds].set_axis([f"cell{index}" for index in range(n_cells)])
    if batches:
        values = obs[batches[0]].cat
        each = batches[1] // len(values.categories)
        batch = values.codes.to_numpy(np.int64) * each + rng.integers(each, size=n_cells)
        obs = obs.assign(batch=pd.Categorical([f"batch{code}" for code in batch]))
        captured = rng.uniform(0.7, 1, (batch.max() + 1, source.n_vars))

    def chunk_from(start: int) -> sparse.csr_matrix:
        rng, own = np.random.default_rng([seed, start + 1]), seeds[start : start + _CHUNK]
        picks = rng.random((len(own), min(_NEIGHBOURS, neighbours.shape[1]))).argsort(axis=1)
        parents = neighbours[own[:, None], picks[:, :_PARENTS]].ravel()
        taken = totals[parents] // _PARENTS
        ends = np.cumsum(taken)
        # A run of molecules from a random start, in an order that is new for each chunk.
        genes = np.sort(molecules | rng.integers(2**_BITS, size=len(molecules)) << _BITS) % 2**_BITS
        offsets = rng.integers(totals[parents] - taken + 1)
        places = np.arange(ends[-1]) + np.repeat(firsts[parents] + offsets - ends + taken, taken)
        indptr = np.append(0, ends[_PARENTS - 1 :: _PARENTS])
        entries = np.ones(ends[-1], np.float32), genes[places], indptr
        chunk = sparse.csr_matrix(entries, (len(own), source.n_vars))
        chunk.sum_duplicates()
        if batches:
            chances = captured[np.repeat(batch[start : start + _CHUNK], np.diff(chunk.indptr)), chunk.indices]
            chunk.data[:] = rng.binomial(chunk.data.astype(np.int64), chances)
            chunk.eliminate_zeros()
        return chunk

    ad.AnnData(obs=obs, var=source.var).write_h5ad(out)
    with h5py.File(out, "a") as file:
        for chunk in parallel_map(chunk_from, range(0, n_cells, _CHUNK)):
            if "X" in file:
                ad.io.sparse_dataset(file["X"]).append(chunk)
            else:
                ad.io.write_elem(file, "X", chunk, dataset_kwargs={"indptr_dtype": np.int64})
