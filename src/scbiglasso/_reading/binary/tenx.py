"""Cell Ranger's HDF5 files, which Space Ranger, Xenium and CellBender write too."""

from pathlib import Path

import h5py
from scipy import sparse

from ..._base.errors import InputError, suggest
from ..matrices.frames import frame, strings
from ..matrices.source import Source, listed


def matrix_groups(file: h5py.File) -> list[str]:
    """One group for each genome up to Cell Ranger 2, and one called `matrix` since."""
    return [
        name
        for name, item in file.items()
        if isinstance(item, h5py.Group) and {"indptr", "barcodes"} <= set(item)
    ]


def read_tenx_h5(file: h5py.File, path: Path, genome: str | None) -> Source:
    groups = matrix_groups(file)
    if "features" in (group := file[groups[0]]):
        features = group["features"]
        names = features["name" if "name" in features else "id"]
        keys = {"gene_ids": "id", "feature_types": "feature_type", "genome": "genome"}
        columns = {column: strings(features[key][...]) for column, key in keys.items() if key in features}
    else:
        if genome is None and len(groups) > 1:
            raise InputError(
                f"{path} holds the genomes {listed(groups)}. Set `genome` (--genome) to one of them."
            )
        if genome is not None and genome not in groups:
            raise InputError(f"{path} has no genome {genome!r}. {suggest(genome, groups)}")
        group = file[genome or groups[0]]
        names = group["gene_names" if "gene_names" in group else "genes"]
        columns = {"gene_ids": strings(group["genes"][...])} if "genes" in group else {}
        if genome is not None:
            columns["genome"] = [genome] * len(names)
    obs, var = frame(group["barcodes"][...]), frame(names[...], columns)
    # Compressed columns of genes × cells are, unchanged, compressed rows of cells × genes.
    # The indices are stored in 64 bits, which SciPy would copy into 32.
    parts = group["data"][...], group["indices"].astype("int32")[...], group["indptr"][...]
    matrix = sparse.csr_matrix(parts, shape=(len(obs), len(var)))
    matrix.check_format()
    matrix.sum_duplicates()
    return Source(matrix, obs, var, "10x_h5", "genes_in_rows", [path])
