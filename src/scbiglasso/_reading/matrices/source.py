"""What every reader returns, and how to walk a matrix that may be too large for memory."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from ..._base.errors import InputError
from ..._base.progress import track

# An array or a sparse matrix: in memory, or in an open HDF5 or zarr file.
Matrix = Any
TILE_VALUES = 4_000_000


class NotExpressionError(InputError):
    """A sound file that holds no matrix of genes and cells. In a folder, it is passed over with a note."""


@dataclass
class Source:
    """One input, as cells × genes."""

    matrix: Matrix
    obs: pd.DataFrame
    var: pd.DataFrame
    format: str
    orientation: str  # of the file
    files: list[Path]
    notes: list[str] = field(default_factory=list)
    layer: str = "X"
    counts: Matrix | None = None  # real counts of the same genes, beside a matrix that holds other values
    log_base: float | None = None  # if the file records that logs were taken
    assay: str | None = None  # its name, in a file of several assays or modalities
    # Each of these is read only when it is called, since a run needs few of them or none.
    embeddings: dict[str, Callable[[], Matrix]] = field(default_factory=dict)  # a row for each cell
    assays: dict[str, Callable[[], "Source"]] = field(default_factory=dict)  # the file's other modalities


def _starts(matrix: Matrix) -> np.ndarray:
    """Where each row begins among the stored values; or each column, if the matrix is stored by column."""
    if not hasattr(matrix, "format"):
        return np.arange(matrix.shape[0] + 1) * matrix.shape[1]
    return np.asarray(matrix.indptr if sparse.issparse(matrix) else matrix.group["indptr"][...], np.int64)


def _stored_parts(matrix: Matrix) -> tuple[Matrix, Matrix]:
    if sparse.issparse(matrix):
        return matrix.data, matrix.indices
    return matrix.group["data"], matrix.group["indices"]


def _sparse_tile(matrix: Matrix, starts: np.ndarray, span: slice) -> Matrix:
    """Built from the stored arrays, since SciPy and anndata cannot slice by unsigned indices."""
    own = starts[span.start : span.stop + 1]
    data, indices = (
        np.array(part[own[0] : own[-1]], copy=sparse.issparse(matrix) or None)
        for part in _stored_parts(matrix)
    )
    if len(data) != own[-1] - own[0] or (np.diff(own) < 0).any():
        raise ValueError("the rows of its sparse matrix do not add up")
    if data.dtype == np.float16:
        data = data.astype(np.float32)
    by_column = matrix.format == "csc"
    shape = (matrix.shape[0], len(own) - 1) if by_column else (len(own) - 1, matrix.shape[1])
    tile = (sparse.csc_matrix if by_column else sparse.csr_matrix)((data, indices, own - own[0]), shape=shape)
    if tile.has_canonical_format:
        return tile
    tile.check_format()  # Indices out of range would crash compiled code.
    # An entry may be stored in several parts. Adding nothing sums them, and is quicker than sorting.
    return tile + type(tile)(shape, dtype=tile.dtype)


def _sliceable(matrix: Matrix) -> Matrix:
    return matrix.tocsr() if sparse.issparse(matrix) and matrix.format not in ("csr", "csc") else matrix


def tiles(matrix: Matrix, task: str = "Reading the matrix") -> Iterator[tuple[slice, slice, Matrix]]:
    """Yield (rows, columns, values in memory), cut along the axis that is cheap to slice."""
    matrix = _sliceable(matrix)
    (n_rows, n_columns), stored = matrix.shape, _starts(matrix)
    starts = np.flatnonzero(np.diff(stored[:-1] // TILE_VALUES, prepend=-1)).tolist()
    for start, stop in track(list(zip(starts, [*starts[1:], len(stored) - 1], strict=False)), task):
        span = slice(start, stop)
        if not hasattr(matrix, "format"):
            yield span, slice(0, n_columns), np.asarray(matrix[span])
        elif matrix.format == "csc":
            yield slice(0, n_rows), span, _sparse_tile(matrix, stored, span)
        else:
            yield span, slice(0, n_columns), _sparse_tile(matrix, stored, span)


def first_values(matrix: Matrix) -> np.ndarray:
    """Enough of the stored values to tell what sort they are, without a pass over them."""
    size = TILE_VALUES // 8
    if hasattr(matrix, "format"):
        return np.asarray(_stored_parts(_sliceable(matrix))[0][:size])
    return np.asarray(matrix[: max(1, size // max(1, matrix.shape[1]))])


def stored_values(tile: Matrix) -> np.ndarray:
    return tile.data if sparse.issparse(tile) else tile


def mapped(tile: Matrix, function: Callable[[np.ndarray], np.ndarray]) -> Matrix:
    """A new tile with a function, which must keep zero at zero, applied to every value."""
    if not sparse.issparse(tile):
        return function(tile)
    kind = sparse.csr_array if tile.format == "csr" else sparse.csc_array
    return kind((function(tile.data), tile.indices, tile.indptr), shape=tile.shape)


def dense(tile: Matrix) -> np.ndarray:
    return tile.toarray() if sparse.issparse(tile) else np.asarray(tile)


def in_memory(matrix: Matrix) -> Matrix:
    """An array or a CSR matrix, of a type that SciPy can compute with."""
    if hasattr(matrix, "to_memory"):
        matrix = matrix.to_memory()
    if not sparse.issparse(matrix):
        matrix = np.asarray(matrix[...])
        return matrix.astype(np.float32) if matrix.dtype in (bool, np.float16) else matrix
    if matrix.format in ("csr", "csc"):  # Building it anew gives it indices of a type that SciPy takes.
        data = matrix.data.astype(np.float32) if matrix.dtype in (bool, np.float16) else matrix.data
        kind = sparse.csr_matrix if matrix.format == "csr" else sparse.csc_matrix
        matrix = kind((data, matrix.indices, matrix.indptr), shape=matrix.shape)
        matrix.check_format()
    matrix = sparse.csr_matrix(matrix)
    matrix.sum_duplicates()
    return matrix


def compact(values: Matrix) -> Matrix:
    """The values as a CSR matrix, in single precision if that loses nothing."""
    matrix = sparse.csr_matrix(values.astype(np.float64, copy=False))
    with np.errstate(over="ignore"):
        single = matrix.data.astype(np.float32)
    if np.array_equal(single, matrix.data):
        matrix.data = single
    return matrix


def plural(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def listed(names: Any, limit: int = 5) -> str:
    """The first few names, quoted, for a message."""
    names = list(names)
    return ", ".join(repr(str(name)[:60]) for name in names[:limit]) + (", …" if len(names) > limit else "")
