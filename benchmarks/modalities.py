"""RNA with antibodies or peaks: the cell network beside muon's, and the edges between modalities."""

import warnings
from argparse import Namespace
from collections.abc import Iterator
from importlib.util import find_spec
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

import scbiglasso as sb
from scbiglasso._result.stored import Stored

from .measure import Row, data_file
from .yardsticks import purity

# The antibodies of these files whose gene has another name.
_GENES = {
    "CD3": "CD3D CD3E CD3G",
    "CD8a": "CD8A",
    "CD10": "MME",
    "CD11b": "ITGAM",
    "CD11c": "ITGAX",
    "CD15": "FUT4",
    "CD16": "FCGR3A",
    "CD21": "CR2",
    "CD25": "IL2RA",
    "CD39": "ENTPD1",
    "CD45RA": "PTPRC",
    "CD45RO": "PTPRC",
    "CD56": "NCAM1",
    "CD71": "TFRC",
    "CD95": "FAS",
    "CD123": "IL3RA",
    "CD127": "IL7R",
    "CD141": "THBD",
    "CD172a": "SIRPA",
    "CD185": "CXCR5",
    "CD192": "CCR2",
    "CD197": "CCR7",
    "CD269": "TNFRSF17",
    "CD278": "ICOS",
    "CD279": "PDCD1",
    "CD304": "NRP1",
    "CD319": "SLAMF7",
    "FceRI": "FCER1A",
    "HLA.DR": "HLA-DRA HLA-DRB1",
    "IgD": "IGHD",
    "IgM": "IGHM",
    "PD-1": "PDCD1",
    "TCR.a.b": "TRAC TRBC1 TRBC2",
    "TCR.g.d": "TRDC TRGC1 TRGC2",
}


def _files() -> Iterator[tuple[str, Any]]:
    for name in ("cite_pbmc", "teaseq", "scicar") if find_spec("mudata") else ():
        import mudata

        if path := data_file(f"multimodal/{name}.h5mu"):
            yield name, mudata.read_h5mu(path)


def _weighted_neighbours(mdata: Any) -> sparse.csr_array:
    """muon's recipe: principal components of the RNA and of log ratios, LSI of peaks, 15 neighbours."""
    import muon
    import scanpy as sc

    for name, own in mdata.mod.items():
        own.X = own.X.astype(np.float32)
        if name == "rna":
            sc.pp.normalize_total(own)
            sc.pp.log1p(own)
            sc.pp.highly_variable_genes(own, n_top_genes=min(2000, own.n_vars))
            sc.pp.scale(own, max_value=10)
            sc.pp.pca(own, 30)
        elif name == "prot":
            muon.prot.pp.clr(own, axis=1)
            sc.pp.pca(own, min(20, own.n_vars - 1))
        else:
            muon.atac.pp.tfidf(own)
            muon.atac.tl.lsi(own, n_comps=31)
            own.obsm["X_pca"] = own.obsm["X_lsi"][:, 1:]  # The first follows depth.
        sc.pp.neighbors(own, 15, use_rep="X_pca")
    muon.pp.neighbors(mdata, 15)
    return sparse.csr_array(mdata.obsp["connectivities"])


def _edges_between(result: Any) -> int:
    edges, homes = sparse.triu(Stored(result)["genes"].adjacency).tocoo(), result.var["biglasso_modality"]
    return int((homes.to_numpy()[edges.row] != homes.to_numpy()[edges.col]).sum())


def _own_genes(result: Any) -> Row:
    """Of the antibodies whose gene is in the network, those for which it is the strongest gene partner."""
    homes, names = result.var["biglasso_modality"], result.var_names
    genes, proteins = np.flatnonzero(homes == "rna"), np.flatnonzero(homes == "prot")
    if not len(proteins):
        return {}
    rna, prot = result["rna"], result["prot"]
    logs = np.log1p(rna[:, names[genes]].X.toarray() / np.asarray(rna.X.sum(axis=1)) * 1e4)
    ratios = np.log1p(prot.X.toarray())
    ratios = (ratios - ratios.mean(axis=1, keepdims=True))[:, prot.var_names.get_indexer(names[proteins])]
    partners = {
        "own_gene": Stored(result)["genes"].adjacency[proteins][:, genes].toarray(),
        "own_gene_correlation": np.corrcoef(ratios.T, logs.T)[: len(proteins), len(proteins) :],
    }
    own = np.array([names[genes].isin(_GENES.get(name, name).split()) for name in names[proteins]])
    best = {key: own & (each == each.max(axis=1)[:, None]) & (each > 0) for key, each in partners.items()}
    return {"antibodies": own.any(axis=1).sum()} | {key: each.any(axis=1).sum() for key, each in best.items()}


def _shuffled(mdata: Any) -> Any:
    mdata = mdata.copy()
    for name in mdata.mod.keys() - {"rna"}:
        mdata[name].X = mdata[name].X[np.random.default_rng(0).permutation(mdata.n_obs)]
    return mdata


def modalities(options: Namespace) -> Iterator[Row]:
    """Purity with and without the second modality, beside muon, and the edges between modalities."""
    with warnings.catch_warnings(action="ignore"):  # muon and mudata announce changes to come.
        for name, mdata in _files():
            labels = pd.factorize(mdata.obs["label"])[0]
            joint, shuffled = (
                sb.tl.biglasso(each, modalities="all", copy=True) for each in (mdata, _shuffled(mdata))
            )
            row = {"dataset": name, "purity": purity(Stored(joint)["cells"].adjacency, labels)}
            row["rna_alone"] = purity(Stored(sb.tl.biglasso(mdata, copy=True))["cells"].adjacency, labels)
            if find_spec("muon"):
                row["muon"] = purity(_weighted_neighbours(mdata.copy()), labels)
            for prefix, result in (("", joint), ("shuffled_", shuffled)):
                row[f"{prefix}weight"] = Stored(result).summary["modalities"][1]["weight"]
                row[f"{prefix}edges_between"] = _edges_between(result)
            yield row | _own_genes(joint)


BENCHMARKS = (modalities,)
