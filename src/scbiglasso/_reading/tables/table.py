"""What a table means: which way round it is, and what in it is not expression."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from ..._settings import ReadSettings
from ..conventions import tools
from ..conventions.vocabulary import word
from ..files.folders import sample_name
from ..matrices.frames import frame, numbered, typed
from ..matrices.source import Source, listed, plural
from .annotations import measure_columns, with_fields_of_view, without_cell_measures
from .long import count_column, from_long, long_columns, refuse_other_lists
from .orientation import orient
from .scan import scan

_TALLY = re.compile(tools.TALLIES)
_EXCEL_DATE = re.compile(r"\d{1,2}[-. ]+(Mar|Sep|Dec|Oct|Feb|Nov|Apr)|(Mar|Sep|Dec|Oct)-\d\d", re.IGNORECASE)
_OTHER_MEASURES = ("tpm", "fpkm", "rpkm", "cpm")


def read_table(path: Path, settings: ReadSettings) -> Source:
    table = scan(path, settings.sheet, str(path))
    header = table.layout.header or [""] * table.layout.width
    columns = [header[at] for at in table.layout.values] if table.layout.header else []
    if pair := long_columns(table, header, columns):
        return from_long(table, pair, header, columns, path, settings.orientation)
    refuse_other_lists(table, header, columns, path)

    names = table.layout.names
    rows, corner = ([], "") if names is None else (table.texts.pop(names), header[names])
    row_notes = {
        header[at] or f"column_{at + 1}": typed(texts) for at, texts in table.texts.items() if any(texts)
    }
    if empty := [header[at] for at, texts in table.texts.items() if header[at] and not any(texts)]:
        table.notes.append(f"Left out {plural(len(empty), 'empty column')}: {listed(empty)}.")
    column_notes = {label: typed(fields) for label, fields in table.annotation_rows.items()}
    matrix = table.matrix
    if measures := measure_columns(matrix, columns):
        row_notes |= {columns[at]: matrix[:, [at]].toarray().ravel() for at in measures}
        kept = [at for at in range(len(columns)) if at not in measures]
        matrix, columns = matrix[:, kept], [columns[at] for at in kept]
        column_notes = {label: fields.iloc[kept] for label, fields in column_notes.items()}
    for noun, found in (("column", row_notes), ("row", column_notes)):
        if found:
            table.notes.append(
                f"{plural(len(found), noun)} kept as annotation, not expression: {listed(found, 8)}."
            )

    tallies = np.array([_TALLY.fullmatch(name) is not None for name in rows], dtype=bool)
    if (only := _one_sample_column(rows, columns, matrix.shape[1])) is not None:
        if matrix.shape[1] > 1:
            counted = repr(columns[only]) if columns else "the unstranded column"
            table.notes.append(f"The file is one sample, whose counts are in {counted}.")
        matrix, columns, column_notes = matrix[:, [only]], [sample_name(path)], {}
        corner = corner or "gene"
    orientation, why = orient(
        rows, columns, "gene" if tallies.any() else corner, settings.orientation, str(path)
    )
    nouns = ("gene", "cell") if orientation == "genes_in_rows" else ("cell", "gene")
    down = _axis(rows, nouns[0], matrix.shape[0], row_notes, table.notes)
    across = _axis(columns, nouns[1], matrix.shape[1], column_notes, table.notes)
    if tallies.any():
        table.notes.append(
            f"Left out {plural(int(tallies.sum()), 'summary row')}: {listed(down.index[tallies])}."
        )
        matrix, down = matrix[~tallies], down[~tallies].copy()
    if orientation == "genes_in_rows":
        matrix, down, across = matrix.T.tocsr(), across, down
    if dates := [name for name in across.index if _EXCEL_DATE.fullmatch(name)]:
        table.notes.append(
            f"Excel seems to have turned some gene names into dates, which were kept: {listed(dates)}."
        )
    source = Source(matrix, down, across, table.format, orientation, [path], [why, *table.notes])
    return with_fields_of_view(without_cell_measures(source), corner)


def _axis(
    names: list[str], noun: str, size: int, annotations: dict[str, object], notes: list[str]
) -> pd.DataFrame:
    numbers = numbered(noun, size)
    if blank := size - sum(map(bool, names)):
        notes.append(f"The file has no name for {plural(blank, noun)}, so they are numbered.")
    return frame(
        [name or number for name, number in zip(names or numbers, numbers, strict=True)], annotations
    )


def _one_sample_column(rows: list[str], columns: list[str], width: int) -> int | None:
    """The column of counts, in the file that HTSeq, STAR, RSEM, salmon or kallisto writes for one cell."""
    if not columns:
        return 0 if width == 1 or (width == 3 and rows[:1] == ["N_unmapped"]) else None
    if width == 1 or any(word(heading) in _OTHER_MEASURES for heading in columns):
        return count_column(columns)
    return None
