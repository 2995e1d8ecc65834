"""Going back to the input after the fit, for the genes that the selection left out."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np
import pandas as pd
from anndata import AnnData
from scipy import sparse

from .._base.files import StrPath
from .._covariances.method import method_named
from .._reading.api import open_loaded
from .._reading.matrices.frames import make_unique, tidied
from .._reading.matrices.source import Matrix, tiles
from .._reading.modalities.combining import rna_columns
from .._selection.run import DEPTH

# At this many cells, a correlation's standard error is 0.007. Deep or dense data gets fewer, to bound memory.
_MOST_CELLS, _FEWEST_CELLS, _MOST_VALUES = 20_000, 3_000, 100_000_000


@dataclass(frozen=True)
class WholeInput:
    """The matrix that the selection took its values from, which may be on disk."""

    matrix: Matrix
    var: pd.DataFrame  # of all its features, under the names that the selection gave them
    rna: np.ndarray  # the positions of those that are not of another modality
    kind: str  # counts, normalised, logged or scaled
    kept: np.ndarray  # the positions of the analysed cells
    most_cells: int  # how many of them may be in memory at once

    def rows(self, cells: np.ndarray) -> sparse.csr_array:
        """All features in some of the analysed cells, given as rising positions among those."""
        return self.rows_and_expressed(cells, survey=False)[0]

    def rows_and_expressed(
        self, cells: np.ndarray, survey: bool = True
    ) -> tuple[sparse.csr_array, np.ndarray]:
        """`rows`, and from the same pass a mask of the features that any analysed cell expresses."""
        wanted, parts, expressed = self.kept[cells], [], np.zeros(len(self.var), bool)
        is_kept = np.isin(np.arange(self.matrix.shape[0]), self.kept)
        for rows, columns, tile in tiles(self.matrix, "Reading all genes"):
            if survey:
                expressed[columns] |= _any_value(tile if is_kept[rows].all() else tile[is_kept[rows]])
            inside = wanted[slice(*np.searchsorted(wanted, [rows.start, rows.stop]))] - rows.start
            part = tile if len(inside) == tile.shape[0] else tile[inside]
            parts.append(sparse.csr_array(part.astype(np.float32, copy=False)))
        join = sparse.hstack if getattr(self.matrix, "format", None) == "csc" else sparse.vstack
        return sparse.csr_array(parts[0] if len(parts) == 1 else join(parts, format="csr")), expressed


@contextmanager
def whole_input(source: AnnData | StrPath, selected: AnnData) -> Iterator[WholeInput]:
    """`source` is what `selected` was selected from: an object, or the file that `load` wrote."""
    if isinstance(source, AnnData):
        yield _described(source.X, source.layers.get("counts"), tidied(source.var), selected)
        return
    with open_loaded(source) as (data, _):
        yield _described(data.matrix, data.counts, data.var, selected)


def _described(matrix: Matrix, counts: Matrix | None, var: pd.DataFrame, selected: AnnData) -> WholeInput:
    reading = selected.uns["reading"]
    kind, rna = reading["values"], np.arange(len(var))
    if counts is not None and kind != "counts" and method_named(selected.uns["method"]).needs_counts:
        matrix, kind = counts, "counts"
    if "modalities" in reading:
        rna = rna_columns(var, reading["modalities"])
    make_unique(pd.DataFrame(), var)
    values_a_cell = len(var) if kind == "scaled" else min(selected.obs[DEPTH].median(), len(var))
    most = int(np.clip(_MOST_VALUES / max(values_a_cell, 1), _FEWEST_CELLS, _MOST_CELLS))
    return WholeInput(matrix, var, rna, kind, np.asarray(selected.uns["kept_cells"]), most)


def _any_value(tile: Matrix) -> np.ndarray:
    if not sparse.issparse(tile):
        return tile.any(axis=0)
    return np.ones(tile.shape[0], np.float32) @ abs(tile) > 0
