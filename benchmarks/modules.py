"""Whether modules replicate, whether memberships hold on decoys, and the networks within clusters."""

import io
import warnings
from argparse import Namespace
from collections.abc import Iterator
from contextlib import redirect_stderr
from importlib.util import find_spec

import numpy as np
import pandas as pd
from anndata import AnnData
from scipy import sparse

import scbiglasso as sb
from scbiglasso._base.significance import MOST_Q
from scbiglasso._selection import select
from scbiglasso._settings import SelectSettings

from .droplet import with_total
from .measure import Row, droplet_datasets, summary_of
from .yardsticks import best_jaccard, named_pairs, species_of, string_enrichment, string_pairs

_FEWEST_GENES, _DECOYS = 10, 500


def _large(labels: pd.Series) -> list[set[str]]:
    members = (set(genes.index) for _, genes in labels.groupby(labels, observed=True))
    return [genes for genes in members if len(genes) >= _FEWEST_GENES]


def _ours(half: AnnData, genes: pd.Index) -> list[set[str]]:
    sb.tl.biglasso(half, mask_var=half.var_names.isin(genes))
    return _large(half.var["biglasso"][half.var["biglasso"] != "isolated"])


def _hotspot(half: AnnData, genes: pd.Index) -> list[set[str]]:
    """As in its tutorial: 30 neighbours in 20 components, and its 500 most autocorrelated of these genes."""
    import hotspot
    from sklearn.decomposition import PCA

    depth, counts = np.asarray(half.X.sum(axis=1), float).ravel(), sparse.csc_array(half[:, genes].X)
    seen = (counts > 0).sum(axis=0) >= 3
    own = AnnData(sparse.csc_matrix(counts[:, seen]), pd.DataFrame({"depth": depth}, half.obs_names))
    own.var_names = genes[seen]
    logged = np.log1p(own.X.toarray() / depth[:, None] * np.median(depth))
    scaled = np.minimum((logged - logged.mean(axis=0)) / logged.std(axis=0), 10)
    own.obsm["pca"] = PCA(20, random_state=0).fit_transform(scaled)
    with warnings.catch_warnings(action="ignore"), redirect_stderr(io.StringIO()):  # Its progress bars.
        tool = hotspot.Hotspot(own, model="danb", latent_obsm_key="pca", umi_counts_obs_key="depth")
        tool.create_knn_graph(weighted_graph=False, n_neighbors=30, approx_neighbors=False)
        best = tool.compute_autocorrelations().query("FDR < 0.05").nlargest(500, "Z").index
        tool.compute_local_correlations(best)
        labels = tool.create_modules(min_gene_threshold=15, core_only=True, fdr_threshold=0.05)
    return _large(labels[labels != -1])


def modules(options: Namespace) -> Iterator[Row]:
    """Modules of two random halves of the cells, beside Hotspot's if it is installed."""
    tools, rows = {"": _ours} | ({"hotspot_": _hotspot} if find_spec("hotspot") else {}), []
    for name, adata in droplet_datasets(["pbmc3k", "baron", "paul", "tusi"]):
        genes = select(adata, SelectSettings(), rankings=["deviance"]).var_names
        order, row = np.random.default_rng(0).permutation(adata.n_obs), {"dataset": name}
        for tool, find in tools.items():
            halves = [find(adata[np.sort(order[half::2])].copy(), genes) for half in range(2)]
            row |= {
                f"{tool}jaccard": best_jaccard(*halves),
                f"{tool}string": np.mean([string_enrichment(each, genes, name) for each in halves]),
                f"{tool}modules": np.mean([len(each) for each in halves]),
                f"{tool}genes": np.mean([sum(map(len, each)) for each in halves]),
            }
        rows.append(row)
    yield from with_total(rows, "mean") if rows else ()


def membership(options: Namespace) -> Iterator[Row]:
    """The genes of pbmc3k that have a module at q ≤ 0.05, beside added genes that should have none."""
    for _, adata in droplet_datasets(["pbmc3k"]):
        rng, counts = np.random.default_rng(0), sparse.csc_array(adata.X)
        models = counts[:, rng.choice(np.flatnonzero((counts > 0).sum(axis=0) >= 20), _DECOYS)].toarray()
        depth = counts.sum(axis=1).astype(float)
        means = np.outer(depth / depth.mean(), models.mean(axis=0))
        decoys = {
            "shuffled": rng.permuted(models, axis=0),
            "Poisson, with depth": rng.poisson(means),
            "overdispersed, with depth": rng.poisson(means * rng.exponential(size=means.shape)),
        }
        kinds = pd.Series(["real"] * adata.n_vars + [kind for kind in decoys for _ in range(_DECOYS)])
        kinds.index = [*adata.var_names, *(f"decoy{k}" for k in range(len(decoys) * _DECOYS))]
        X = sparse.hstack([counts, *map(sparse.csc_array, decoys.values())], format="csr", dtype=np.float32)
        both = AnnData(X, adata.obs, pd.DataFrame(index=kinds.index))
        sb.tl.biglasso(both)
        table = both.uns["biglasso"]["gene_modules"].set_index("gene")
        for kind, passed in (table["q"] <= MOST_Q).groupby(kinds, sort=False):
            yield {"genes": kind, "tested": len(passed), "with_module": passed.sum(), "share": passed.mean()}


def _noise_like(adata: AnnData, types: pd.Series) -> AnnData:
    """Independent Poisson counts, with each cell's depth and the mean of its type."""
    rng, counts, parts = np.random.default_rng(0), sparse.csr_array(adata.X, dtype=float), []
    for rows in (cells := types.groupby(types, observed=True).indices).values():
        own = counts[rows]
        parts.append(sparse.csr_array(rng.poisson(np.outer(own.sum(axis=1), own.sum(axis=0) / own.sum()))))
    obs = pd.DataFrame({"type": types}).iloc[np.concatenate([*cells.values()])]
    return AnnData(sparse.vstack(parts, format="csr", dtype=np.float32), obs, adata.var[[]])


def within(options: Namespace) -> Iterator[Row]:
    """STRING pairs that the networks within clusters add, and their edges once each cluster is only noise."""
    for name, adata in droplet_datasets(["pbmc3k", "baron"]):
        sb.tl.biglasso(adata, networks_by="cluster")
        noise = _noise_like(adata, adata.obs["biglasso_coarse"])
        sb.tl.biglasso(noise, networks_by="type")
        known, edges = string_pairs(species_of(name)), adata.uns["biglasso"]["cluster_gene_edges"]
        whole = named_pairs(
            *(adata.var_names[ends] for ends in adata.varp["biglasso_connectivities"].nonzero())
        )
        new = named_pairs(edges["source"], edges["target"]) - whole
        yield {
            "dataset": name,
            "networks": edges["cluster"].nunique(),
            "whole_edges": len(whole),
            "whole_known": len(whole & known),
            "new_edges": len(new),
            "new_known": len(new & known),
            "gain": len(new & known) / len(whole & known),
            "noise_fits": sum(each["genes"] > 0 for each in summary_of(noise)["networks_by"]["clusters"]),
            "noise_edges": len(noise.uns["biglasso"]["cluster_gene_edges"]),
        }


BENCHMARKS = (modules, membership, within)
