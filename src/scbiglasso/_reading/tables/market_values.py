"""The numbers of a Matrix Market file, in 12 bytes of memory for each.

SciPy does the parsing, a block at a time. Given the whole file, it holds every value in double precision,
and the way from there to compressed rows takes nearly three times the memory.
"""

import io
import re
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import IO

import numpy as np
from scipy import sparse
from scipy.io import mmread

from ..files.text import open_binary
from ..matrices.source import Matrix, compact

_BLOCK_BYTES = 1 << 24
_MOST_PER_BYTE = 2000  # entries, however well a file compresses


def _parsed(text: bytes) -> Matrix:
    """SciPy crashes the process on a NUL, or on a last line with a space and no line end."""
    if b"\0" in text:
        raise ValueError("it holds NUL bytes")
    # SciPy warns that it will return a sparse array and not a matrix. Either will do.
    with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
        return mmread(io.BytesIO(text if text.endswith(b"\n") else text + b"\n"))


def _banner(line: bytes) -> bytes:
    """Under "integer" SciPy reads 1.5, and R's 1e+05, as 1. It knows no unsigned type, yet writes one."""
    words = re.sub(rb"(unsigned-)?integer|double", b"real", line.lower())
    return b"%%MatrixMarket" + words.partition(b"matrixmarket")[2]


def _blocks(stream: IO[bytes], banner: bytes, shape: tuple[int, int]) -> Iterator[Matrix]:
    """Each run of whole lines, parsed as a file of its own."""

    def parse(lines: bytes) -> Matrix:
        return _parsed(b"%b%d %d %d\n%b" % (banner, *shape, lines.count(b"\n"), lines))

    while block := stream.read(_BLOCK_BYTES):
        block += stream.readline()
        try:
            part = parse(block)
        except ValueError:  # Blank lines and an unended last one are too rare to look for beforehand.
            try:
                part = parse(b"".join(line + b"\n" for line in block.splitlines() if line.strip()))
            except ValueError as error:  # Its line numbers are those of the block.
                raise ValueError(re.sub(r"^Line \d+: ", "", str(error))) from error
        yield part


def read_entries(path: Path) -> Matrix:
    """A matrix of coordinates or, if that is how the file has it, an array."""
    with open_binary(path) as stream:
        banner = _banner(stream.readline())
        if not re.search(rb"coordinate\s+(real|pattern)\s+general", banner):
            return _parsed(banner + stream.read())
        sizes = next((line for line in stream if line.strip() and not line.lstrip().startswith(b"%")), b"")
        if not re.fullmatch(rb"\s*\d+\s+\d+\s+\d+\s*", sizes):
            raise ValueError("it does not give its numbers of rows, columns and entries")
        n_rows, n_columns, promised = map(int, sizes.split())
        room = min(promised, _MOST_PER_BYTE * path.stat().st_size)
        index = np.int32 if max(n_rows, n_columns) < 2**31 else np.int64
        rows, columns = np.empty(room, index), np.empty(room, index)
        values: np.ndarray = np.empty(room, np.float32)
        end = 0
        for part in _blocks(stream, banner, (n_rows, n_columns)):
            start, end = end, end + part.nnz
            if end > room:
                raise ValueError(f"it has more than the {promised:,} entries that it declares")
            with np.errstate(over="ignore"):
                values[start:end] = part.data
            if not np.array_equal(values[start:end], part.data) and values.dtype == np.float32:
                single, values = values[:start], np.empty(room)
                values[:start], values[start:end] = single, part.data
            rows[start:end], columns[start:end] = part.coords
    if end < promised:
        raise ValueError(f"it ends after {end:,} of its {promised:,} entries")
    return sparse.coo_matrix((values, (rows, columns)), shape=(n_rows, n_columns))


def by_rows(entries: Matrix) -> Matrix:
    """As CSR. Entries that are in order of row, as counting tools write their cells, are not copied."""
    if not sparse.issparse(entries):
        return compact(entries)
    rows, columns = entries.coords
    if (rows[1:] < rows[:-1]).any():
        return sparse.csr_matrix(entries)
    starts = np.searchsorted(rows, np.arange(entries.shape[0] + 1, dtype=rows.dtype))
    matrix = sparse.csr_matrix((entries.data, columns, starts), shape=entries.shape)
    matrix.sum_duplicates()
    return matrix
