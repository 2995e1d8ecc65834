"""RNA with antibodies or peaks, on simulated cells of four types, of which the RNA can tell only three."""

import warnings

import anndata as ad
import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import scbiglasso as sb
from scbiglasso._result.graphs import edge_table
from scbiglasso._result.stored import Stored

mudata = pytest.importorskip("mudata")
N = 400
TYPES = np.arange(N) % 4


def modality(counts, names):
    cells = pd.DataFrame(index=[f"c{i}" for i in range(N)])
    return ad.AnnData(sparse.csr_matrix(counts, dtype=np.float32), cells, pd.DataFrame(index=names))


def study(**changes):
    rng = np.random.default_rng(0)
    shared = rng.normal(size=(N, 1))  # between the gene CD4 and its protein alone
    rna = 1 + 1.3 * (np.arange(90) % 6 == np.minimum(TYPES, 2)[:, None]) + shared * (np.arange(90) == 5)
    prot = 3 + 2.5 * (np.arange(12) % 6 == TYPES[:, None]) + shared * (np.arange(12) == 5)
    atac = 0.1 + 0.4 * (np.arange(1500) % 6 == TYPES[:, None])
    depth = rng.normal(0, 0.3, (N, 1))
    parts = {
        "rna": modality(rng.poisson(np.exp(rna + depth)), ["CD4" if j == 5 else f"g{j}" for j in range(90)]),
        "prot": modality(
            rng.poisson(np.exp(prot + depth)), ["CD4" if j == 5 else f"p{j}" for j in range(12)]
        ),
        "atac": modality(rng.poisson(atac * np.exp(depth)), [f"chr1:{j}000-{j}500" for j in range(1, 1501)]),
    }
    with warnings.catch_warnings(action="ignore"):  # of the shared name, and of changes to come in mudata
        return mudata.MuData({name: changes.get(name, lambda own: own)(own) for name, own in parts.items()})


def analysed(data, **settings):
    sb.tl.biglasso(data, **settings)
    return Stored.open(data)


def purity(result):
    edges = result["cells"].adjacency.tocoo()
    return (TYPES[edges.row] == TYPES[edges.col]).mean()


def between(result):
    edges, homes = edge_table(result, "genes"), result["genes"].column("modality").to_numpy()
    return edges[homes[edges["source"]] != homes[edges["target"]]]


def shuffled(own):
    own.X = own.X[np.random.default_rng(1).permutation(N)]
    return own


@pytest.fixture(scope="module")
def rna_alone():
    return analysed(study())


def test_unset_is_the_rna_alone_with_a_note(rna_alone):
    assert purity(rna_alone) < 0.8 and "modalities" not in rna_alone.summary
    assert any("prot" in note and "atac" in note for note in rna_alone.summary["input"]["notes"])


@pytest.mark.parametrize("other", ["prot", "atac"])
def test_a_second_modality_tells_apart_what_the_rna_cannot(other):
    result = analysed(study(), modalities=["rna", other])
    assert purity(result) > 0.97 and result["cells"].clusters.nunique() == 4
    assert [each["weight"] for each in result.summary["modalities"]] == [0.5, 0.5]


def test_a_protein_is_joined_to_its_gene_of_the_same_name_and_the_result_can_be_saved(tmp_path):
    result = analysed(study(), modalities="all")
    strongest = between(result).nlargest(1, "weight").iloc[0]
    assert set(result.adata.var_names[[int(strongest["source"]), int(strongest["target"])]]) == {"CD4"}
    assert any("CD4" in note for note in result.summary["input"]["notes"])
    with warnings.catch_warnings(action="ignore"):
        result.adata.write(tmp_path / "result.h5mu")
        again = Stored.open(mudata.read_h5mu(tmp_path / "result.h5mu"))
    saved, original = again["genes"].clusters, result["genes"].clusters
    assert saved.to_csv() == original.to_csv()  # pandas 3 gives text a type of its own when it reads a file.
    assert list(saved.cat.categories) == list(original.cat.categories)
    assert saved.cat.ordered == original.cat.ordered
    assert (again["genes"].adjacency != result["genes"].adjacency).nnz == 0


def test_shuffled_modalities_get_no_weight_and_almost_no_edges(rna_alone):
    result = analysed(study(prot=shuffled), modalities=["rna", "prot"])
    assert [each["weight"] for each in result.summary["modalities"]] == [1, 0]
    assert np.array_equal(*(each.adata.obsm["biglasso_components"] for each in (result, rna_alone)))
    assert len(between(result)) <= 2


def test_cells_that_a_modality_lacks_are_counted_and_stay_among_their_type():
    lacking = np.arange(N) < 80
    result = analysed(study(prot=lambda own: own[~lacking].copy()), modalities=["rna", "prot"])
    assert result.summary["modalities"][1]["cells_missing"] == 80
    edges = result["cells"].adjacency[lacking].tocoo()
    assert lacking[edges.col].mean() < 0.35
    assert (np.minimum(TYPES, 2)[edges.row] == np.minimum(TYPES, 2)[edges.col]).mean() > 0.97


def test_batches_are_aligned_in_every_modality_and_groups_are_compared():
    second = np.arange(N) // 4 % 2 == 1

    def stained_again(own):
        own.X = sparse.csr_matrix(own.X.toarray() * np.where(second[:, None], 1 + np.arange(12) % 3 * 3, 1))
        return own

    data = study(prot=stained_again)
    data.obs["run"], data.obs["donor"] = np.where(second, "b", "a"), (np.arange(N) // 8 % 3).astype(str)
    result = analysed(data, modalities=["rna", "prot"], batch="run", group_by="run", replicate="donor")
    edges = result["cells"].adjacency.tocoo()
    assert purity(result) > 0.97 and (second[edges.row] != second[edges.col]).mean() > 0.35
    assert len(result.record["module_changes"])
