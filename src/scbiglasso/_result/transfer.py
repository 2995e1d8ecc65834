"""Copying a result from the selected cells and genes to the data that they came from."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from anndata import AnnData
from scipy import sparse

from .._base.axes import AXES
from .._reading.modalities.objects import is_mudata
from .distances import set_distances
from .mudata import shared_positions
from .stored import CLUSTER_LEVELS, LEFT_OUT_NAME, Stored

_CORNER = -0.05  # Cells that were left out are drawn here, just outside the layout.


def transfer(
    selected: AnnData, adata: AnnData, genes: np.ndarray, key: str, from_tables: Sequence[str] = ()
) -> None:
    """`genes` holds each analysed gene's position in `adata` (in its modality, for a MuData), or −1."""
    cells = selected.uns["kept_cells"]
    if is_mudata(adata):
        cells, genes = shared_positions(adata, selected, genes)
    source, target = Stored(selected, key), Stored(adata, key)
    name = source["cells"].name
    columns = [
        *map(
            name,
            [*CLUSTER_LEVELS.values(), "stability", "depth", "size_factor", "moved", "sample", "modality"],
        )
    ]
    # Columns that came from a sample sheet or a labels file, which later steps may name.
    named = [*source.record.get("sample_columns", []), *from_tables, source.record.get("sample_key")]
    columns += [each for each in named if each and each not in adata.obs]
    if (label := source.record.get("label_key")) and (label not in adata.obs or label == name("label")):
        columns.append(label)
    adata.uns[key] = source.record  # First, since assigning here turns a view into an object of its own.
    adata.varp.pop(name("frequency"), None)
    for table, part in (
        (adata.obs, "moved"),
        (adata.obs, "sample"),
        (adata.obs, "size_factor"),
        (adata.var, "modality"),
    ):
        if name(part) in table:  # An earlier run may have left it.
            del table[name(part)]
    for axis, positions in zip(AXES, (cells, genes), strict=True):
        ours, theirs, inside = source[axis], target[axis], np.flatnonzero(positions >= 0)
        sources = np.full(len(theirs.table), -1)
        sources[positions[inside]] = inside
        for column in ours.table.columns.intersection(columns):
            theirs.table[column] = pd.api.extensions.take(ours.table[column].values, sources, allow_fill=True)
        spread = sparse.csr_matrix(
            (np.ones(len(inside)), (positions[inside], inside)), (len(sources), len(positions))
        )
        for part, matrix in ours.pairs.items():
            theirs.pairs[part] = (spread @ matrix @ spread.T).sorted_indices()
        for part in ours.arrays.keys() & {ours.layout_name, name("modules"), name("components")}:
            array = ours.arrays[part]
            # scanpy's tools do not take NaN here.
            missing = _CORNER if part == ours.layout_name else 0
            theirs.arrays[part] = np.where(sources[:, None] < 0, missing, array[sources]).astype(array.dtype)
    if selected.n_obs < adata.n_obs:
        for column in map(name, CLUSTER_LEVELS.values()):
            adata.obs[column] = adata.obs[column].cat.add_categories(LEFT_OUT_NAME).fillna(LEFT_OUT_NAME)
        set_distances(target["cells"])
