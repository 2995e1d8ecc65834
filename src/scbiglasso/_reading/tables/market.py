"""Matrix Market files with their gene and cell files: Cell Ranger's, and their kin from other tools."""

import os
import re
from pathlib import Path

import pandas as pd

from ..._base.errors import InputError
from ..._settings import ReadSettings
from ..conventions import tools
from ..conventions.vocabulary import BARCODE, heading_names, is_annotation, is_name_heading, word
from ..files.folders import MARKET
from ..matrices.frames import frame, numbered, typed
from ..matrices.source import Source, listed
from .market_values import by_rows, read_entries
from .orientation import are_gene_ids, orient
from .rows import Row, read_rows

_TEXT = re.compile(
    r"(\.(tsv|csv|txt|mtx_rows|mtx_cols)|^(genes|features|barcodes))(\.(gz|bz2|xz))?$", re.IGNORECASE
)
# The words that mark each file's part, best first.
_ROLES = {
    "genes": ("features", "genes", "feature", "gene", "genenames", "peaks"),
    "cells": ("barcodes", "barcode", "cells", "cell", "cellnames", "metadata"),
    "rows": ("rows", "rownames"),
    "columns": ("cols", "colnames", "columns"),
}
_FILLER = {
    *("gz", "bz2", "xz", "tsv", "csv", "txt", "mtx", "matrix", "mat", "counts", "count", "umi", "sparse"),
    *("names", "ids", "all", "dge", "x", "expression", "data"),
}.union(*_ROLES.values())
_FEATURE_TYPE = re.compile(r"Gene Expression|Peaks|Custom|.* (Capture|Expression|Probe|Codeword|Control)")


def _words(path: Path) -> list[str]:
    return re.findall(r"[^\W_]+", path.name.lower())


def _companion(matrix: Path, role: str) -> Path | None:
    """The neighbour in this role whose name says the most of what the matrix's says, and nothing else."""
    name = re.split(tools.OTHER_COUNTS, matrix.name, flags=re.IGNORECASE)[0]
    own = [part for part in _words(Path(name)) if part not in _FILLER]
    alone = sum(MARKET.search(file.name) is not None for file in matrix.parent.iterdir()) == 1
    ranked = []
    for file in sorted(matrix.parent.iterdir()):
        if file == matrix or file.name.startswith(".") or not _TEXT.search(file.name):
            continue
        # The last such word decides, as in cells_x_genes.barcodes.txt.
        marks = [m for part in _words(file) for ms in _ROLES.values() for m in ms if part.endswith(m)]
        if not marks or marks[-1] not in _ROLES[role]:
            continue
        theirs = [part for part in _words(file) if part not in _FILLER]
        theirs = [part.removesuffix(marks[-1]) for part in theirs]
        mine = [part.removesuffix("matrix") for part in own]
        # GEO may number a series' shared gene file apart from its samples' matrices.
        shared = role == "genes" and all(part in mine or part.startswith("gse") for part in theirs)
        shared = shared or theirs == [part for part in mine if part not in tools.SHARING_LISTS]
        if theirs == mine or shared or alone or (theirs and theirs == mine[: len(theirs)]):
            rank = theirs == mine, len(set(theirs) & set(mine)), -_ROLES[role].index(marks[-1])
            ranked.append(((*rank, ".names." not in file.name), file))
    return max(ranked, key=lambda item: item[0])[1] if ranked else None


def read_market(path: Path, settings: ReadSettings) -> Source:
    matrix = read_entries(path)
    found = {role: _companion(path, role) for role in _ROLES}
    if (genes := found["genes"]) and (cells := found["cells"]):
        gene_rows, cell_rows = _entries(genes), _entries(cells)
        orientation, notes = _orientation(matrix.shape, gene_rows, cell_rows, path, settings.orientation), []
    elif (down := found["rows"]) and (across := found["columns"]):
        lists = _entries(down), _entries(across)
        rows, columns = ([row[0] for row in table] for table in lists)
        orientation, why = orient(rows, columns, "", settings.orientation, str(path))
        order = 1 if orientation == "genes_in_rows" else -1
        (genes, cells), (gene_rows, cell_rows), notes = (down, across)[::order], lists[::order], [why]
    else:
        lacking = "barcodes.tsv" if found["genes"] else "features.tsv (or genes.tsv)"
        raise InputError(
            f"{path} has no {lacking} beside it. Put that in the same folder, with the same prefix."
        )
    matrix = by_rows(matrix.T if orientation == "genes_in_rows" else matrix)
    obs = _cells(*_fit(cell_rows, matrix.shape[0], cells, path))
    var = _genes(*_fit(gene_rows, matrix.shape[1], genes, path))
    notes.append(f"The names of the genes are from {genes.name}, and those of the cells from {cells.name}.")
    source = Source(matrix, obs, var, "10x_mtx", orientation, [path, genes, cells], notes)
    if "gene_ids" not in var and are_gene_ids(list(var.index)):
        _add_symbols(source, genes)
    return source


def _add_symbols(source: Source, genes: Path) -> None:
    """From a file that lists them in the genes' order, or beside their IDs."""
    for name in tools.SYMBOL_FILES:
        if (file := genes.parent / name.format(genes=genes.stem)).is_file():
            rows, ids = read_rows(file, tabs_only=True), source.var.index
            if len(rows) == len(ids) and all(len(row) == 1 for row in rows):
                rows = [[gene, *row] for gene, row in zip(ids, rows, strict=True)]
            known = {row[0]: row[-1] for row in rows}
            source.var = frame(ids, {**dict(source.var.items()), "symbol": [known.get(gene) for gene in ids]})
            source.files.append(Path(os.path.normpath(file)))
            source.notes.append(f"The genes' symbols are from {file.name}.")
            return


def _entries(file: Path) -> list[Row]:
    # One column of names with a space in each must not pass for two.
    return read_rows(file, tabs_only=".tsv" in file.name)


def _has_header(rows: list[Row]) -> bool:
    if len(rows) < 2:
        return False
    short = len(rows[0]) == len(rows[1]) - 1 == len(rows[-1]) - 1
    named = any(field and is_name_heading(field) for field in rows[0][:2]) or any(map(heading_names, rows[0]))
    return short or named or not rows[0][0]


def _orientation(shape: tuple[int, int], genes: list[Row], cells: list[Row], path: Path, setting: str) -> str:
    """By the lengths of the two lists. A square matrix is Cell Ranger's way round only if named its way."""
    if setting != "auto":
        return setting
    if shape[0] == shape[1] and (not re.search(r"matrix\.mtx", path.name) or _has_header(genes)):
        raise InputError(
            f"{path} is square, so nothing shows whether its rows are genes or cells. "
            "Set `orientation` (--orientation) to genes_in_rows or cells_in_rows."
        )
    n_genes, n_cells = (len(rows) - _has_header(rows) for rows in (genes, cells))
    misfit = [abs(n_genes - a) + abs(n_cells - b) for a, b in (shape, shape[::-1])]
    return "genes_in_rows" if misfit[0] <= misfit[1] else "cells_in_rows"


def _fit(rows: list[Row], size: int, file: Path, matrix: Path) -> tuple[Row | None, list[Row]]:
    """The header, if any, and the columns of a list that must have `size` entries."""
    # A gene or a cell may be called "x", but not "barcode".
    if len(rows) == size:
        headed = bool(rows) and heading_names(rows[0][0]) is not None
    else:
        headed = _has_header(rows) or any(is_annotation(field) for row in rows[:1] for field in row)
    if len(rows) - headed != size:
        names = f"{len(rows) - headed:,} names ({listed([row[0] for row in rows], 2)})"
        raise InputError(
            f"{file} lists {names}, but {matrix.name} needs {size:,}. "
            "Remove any titles or totals from the list. Otherwise one of the two is truncated or belongs to "
            "another sample: copy them again."
        )
    body = rows[len(rows) - size :]
    width = max(map(len, body), default=1)
    columns = [[row[at] if at < len(row) else "" for row in body] for at in range(width)]
    header = ([""] * (width - len(rows[0])) + rows[0])[:width] if len(rows) > size else None
    if width > 1 and columns[0] in ([str(n + start) for n in range(size)] for start in (0, 1)) and header:
        return header[1:], columns[1:]  # R's or pandas' row numbers
    return header, columns


def _cells(header: Row | None, columns: list[Row]) -> pd.DataFrame:
    """Named by the column that tells them apart: of barcodes, or headed as such, or else the first."""
    headings = header or [f"column_{at + 1}" for at in range(len(columns))]

    def merit(at: int) -> tuple[bool, bool, bool, int]:
        names = columns[at]
        distinct = len(set(names)) == len(names) and not any(
            re.fullmatch(r"\d*\.\d+", name) for name in names[:20]
        )
        barcodes = (
            bool(names)
            and all(BARCODE.search(name) for name in names[:20])
            and 2 * len(set(names)) > len(names)
        )
        headed = not headings[at] or heading_names(headings[at]) == "cells"
        return barcodes, distinct and not is_annotation(headings[at]), distinct and headed, -at

    best = max(range(len(columns)), key=merit)
    if len(columns) > 1 and not any(merit(best)[:2]) and 2 * len(set(columns[0])) <= len(columns[0]):
        best = -1
    others = {name: typed(columns[at]) for at, name in enumerate(headings) if at != best}
    return frame(columns[best] if best >= 0 else numbered("cell", len(columns[0])), others)


def _genes(header: Row | None, columns: list[Row]) -> pd.DataFrame:
    """Named by symbol, as in scanpy, with the IDs in `gene_ids`."""
    ids, *others = columns
    types = next((column for column in others if _FEATURE_TYPE.fullmatch(column[0])), None)
    genomes = next((columns[at] for at, name in enumerate(header or ()) if word(name) == "genome"), None)
    if header:
        named = [
            at for at, name in enumerate(header) if heading_names(name) == "genes" or word(name) == "name"
        ]
        if named and 2 * len(set(ids)) <= len(ids):  # The first column is some annotation.
            ids = columns[named[0]]
        others = [columns[at] for at in named if columns[at] is not ids]
    symbols = others[0] if others and others[0] is not types else None
    if symbols and are_gene_ids(symbols) and not are_gene_ids(ids):
        ids, symbols = symbols, ids
    if symbols and ids[0].startswith("chr") and symbols[0].isdigit():  # a BED file
        types = ["Peaks"] * len(ids)
    annotations = {"gene_ids": ids if symbols else None, "feature_types": types, "genome": genomes}
    absent = ("", "NA") if symbols and symbols.count("NA") > 1 else ("",)  # One NA may be a gene's name.
    names = [gene if symbol in absent else symbol for symbol, gene in zip(symbols or ids, ids, strict=True)]
    return frame(names, {key: column for key, column in annotations.items() if column})
