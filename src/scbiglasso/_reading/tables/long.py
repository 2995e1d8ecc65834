"""Long tables, which have a row for each gene in each cell."""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy import sparse

from ..._base.errors import InputError
from ..conventions import tools
from ..conventions.vocabulary import heading_names, is_measure, word
from ..matrices.frames import frame
from ..matrices.source import NotExpressionError, Source, listed
from .orientation import orient
from .scan import Table


def count_column(columns: list[str]) -> int | None:
    words = list(map(word, columns))
    return next((words.index(heading) for heading in tools.COUNT_HEADINGS if heading in words), None)


def refuse_other_lists(table: Table, header: list[str], columns: list[str], path: Path) -> None:
    """A row for each molecule or each position is not a matrix, though it may pass for one."""
    names = table.layout.names
    for at, texts in table.texts.items():
        if (
            heading_names(header[at]) != "genes"
            or not 0 < 3 * len(set(texts)) <= len(texts)
            or not all(texts)
        ):
            continue
        about_cells = any(heading_names(header[other]) == "cells" for other in table.texts)
        if len(columns) <= 15 and (
            about_cells or names in (None, at) or {"x", "y"} <= set(map(word, columns))
        ):
            raise NotExpressionError(
                f"{path} lists each gene many times, under {header[at]!r}, but does not have both a column "
                f"of cells and a column of counts (its numbers are {listed(columns, 8)}). Give the matrix of "
                "genes by cells, or head three columns gene, cell and count."
            )


def long_columns(table: Table, header: list[str], columns: list[str]) -> tuple[int, int] | None:
    """The two columns of names, if each row is one gene in one cell."""
    n_rows, width = table.matrix.shape
    if width > 1 and count_column(columns) is None:
        return None
    headed = {heading_names(header[at]): at for at in reversed(table.texts)}
    if "genes" in headed and "cells" in headed:
        if width == 1 or len(set(table.texts[headed["cells"]])) < n_rows:
            # A sample column may stand beside the cell column; cells are the more numerous.
            cells = [at for at in table.texts if heading_names(header[at]) == "cells"]
            first, second = sorted((headed["genes"], max(cells, key=lambda at: len(set(table.texts[at])))))
            return first, second
        return None
    repeated = [at for at, texts in table.texts.items() if 1 < len(set(texts)) <= 0.75 * n_rows]
    distinct = [
        at
        for at, texts in table.texts.items()
        if len(set(texts)) > 0.75 * n_rows and not texts[0].isdecimal()
    ]
    return (repeated[0], repeated[1]) if width == 1 and len(repeated) == 2 and not distinct else None


def _drop_total(table: Table, pair: tuple[int, int], path: Path) -> None:
    """Only a spreadsheet's last row, of totals, may lack a gene or a cell."""
    first, second = (table.texts[at] for at in pair)
    if not (first[-1] and second[-1]) and is_measure(label := first[-1] or second[-1]):
        table.matrix = table.matrix[:-1]
        for texts in table.texts.values():
            texts.pop()
        table.notes.append(f"Left out the last row, {label!r}.")
    for names, others in ((first, second), (second, first)):
        if "" in names:
            raise InputError(
                f"{path} has a row without both a gene and a cell ({others[names.index('')]!r}). Fill it in, "
                "or remove it."
            )


def from_long(
    table: Table, pair: tuple[int, int], header: list[str], columns: list[str], path: Path, setting: str
) -> Source:
    """In a long table, `orientation` takes the first column of names for the rows."""
    _drop_total(table, pair, path)
    (first, first_names), (second, second_names) = (
        pd.factorize(np.array(table.texts[at], dtype=object)) for at in pair
    )
    says = [heading_names(header[at]) for at in pair]
    if says in (["genes", "cells"], ["cells", "genes"]):
        orientation = f"{says[0]}_in_rows"
    else:
        corner = header[pair[0]] if says[0] else {"genes": "cell", "cells": "gene", None: ""}[says[1]]
        orientation, _ = orient(list(first_names), list(second_names), corner, setting, str(path))
    repeats = pd.Index(first * len(second_names) + second).duplicated()
    if repeats.any():
        at = int(repeats.argmax())
        raise InputError(
            f"{path} lists {first_names[first[at]]!r} with {second_names[second[at]]!r} more than once. "
            "Keep one row for each gene and cell, and give each sample its own file."
        )
    values = table.matrix[:, [count_column(columns) or 0]].toarray().ravel()
    matrix = sparse.coo_matrix((values, (first, second)), shape=(len(first_names), len(second_names)))
    cells, genes = first_names, second_names
    if orientation == "genes_in_rows":
        matrix, cells, genes = matrix.T, genes, cells
    note = (
        f"Read as a long table, a row for each gene ({listed(genes, 2)}) in each cell ({listed(cells, 2)}). "
        "Pairs that are not listed count as zero."
    )
    if len(columns) > 1:
        note += f" The counts are those under {columns[count_column(columns) or 0]!r}."
    codes = first if orientation == "genes_in_rows" else second
    rows = np.unique(codes, return_index=True)[1]
    other_names = {
        header[at]: [texts[row] for row in rows]
        for at, texts in table.texts.items()
        if at not in pair and heading_names(header[at]) == "genes"
    }
    var = frame(genes, other_names)
    return Source(matrix.tocsr(), frame(cells), var, table.format, "long", [path], [note, *table.notes])
