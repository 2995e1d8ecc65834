"""Numbers that stand among a table's genes, but describe its cells."""

import re

import numpy as np
import pandas as pd

from ..conventions import tools
from ..conventions.vocabulary import is_measure, word
from ..matrices.frames import frame, numbered
from ..matrices.source import Matrix, NotExpressionError, Source, listed, plural
from .orientation import gene_likeness, is_known_gene

_CELL_MEASURE = re.compile(tools.CELL_MEASURES)
_TRANSGENE = re.compile(r".*([gyrcb]fp|tomato|cherry|cre|luc|cas9|lacz|venus|puro|neo|wpre).*")


def _tallies(matrix: Matrix) -> tuple[np.ndarray, np.ndarray]:
    """How many values in each column are not zero, and how many are fractions."""
    filled = np.bincount(matrix.indices, minlength=matrix.shape[1])
    return filled, np.bincount(matrix.indices[matrix.data != np.rint(matrix.data)], minlength=matrix.shape[1])


def measure_columns(matrix: Matrix, columns: list[str]) -> list[int]:
    """A few columns of fractions at the edge of a table of counts, such as a score or a coordinate."""
    filled, fractions = _tallies(matrix)
    whole, odd = np.flatnonzero((filled > 0) & (fractions == 0)), np.flatnonzero(fractions)
    if not columns or not 0 < 4 * len(odd) <= len(whole) or not np.isfinite(matrix.data).all():
        return []
    at_edge = (odd < whole[0]) | (odd > whole[-1])
    named_otherwise = abs(gene_likeness([columns[at] for at in odd])) < 1
    return (
        odd.tolist() if named_otherwise and (at_edge & (2 * fractions[odd] > matrix.shape[0])).all() else []
    )


def _leading(mask: np.ndarray) -> np.ndarray:
    return np.logical_and.accumulate(mask)


def _by_name(names: list[str]) -> np.ndarray:
    words = list(map(word, names))
    axes = {name for pair in tools.COORDINATES if len(pair.intersection(words)) > 1 for name in pair}
    # As in "cell type (1=T, 2=B)", where a key to the codes follows the heading.
    heads = [re.split(r"\s*[(\[=]", name)[0] for name in names]
    found = np.array(
        [
            own in axes
            or "=" in name
            or bool(_CELL_MEASURE.fullmatch(word(head)))
            or (head != name and is_measure(head))
            for name, own, head in zip(names, words, heads, strict=True)
        ]
    )
    # Plain words before the first gene, where no gene is written so.
    plain = np.array([re.fullmatch(r"[a-z][a-z_ ]{2,}|\w+( [a-z]+)+", name) is not None for name in names])
    lead = _leading(
        found | (plain & [not (is_known_gene(name) or _TRANSGENE.fullmatch(name)) for name in names])
    )
    capitals = [not name.islower() for name, leads in zip(names, lead, strict=True) if not leads]
    return (
        found | lead
        if capitals and np.mean(capitals) > 0.95 and not (plain & ~lead & ~found).any()
        else found
    )


def _codes_among_fractions(matrix: Matrix, names: list[str], known: np.ndarray) -> np.ndarray:
    """Whole numbers at the edge of a table of logs or normalised values, such as a patient's number."""
    filled, fractions = _tallies(matrix)
    mixed = fractions > 0
    if fractions.sum() < 0.7 * filled[mixed].sum() or 2 * mixed.sum() < np.count_nonzero(filled):
        return known
    whole = known | ((fractions == 0) & (filled >= max(5, matrix.shape[0] / 10)))
    edges = _leading(whole) | _leading(whole[::-1])[::-1]
    if names != numbered("gene", len(names)):  # Those are our own, for a table with no names.
        edges[edges] = [not is_known_gene(names[at]) for at in np.flatnonzero(edges)]
    return known | edges


def without_cell_measures(source: Source) -> Source:
    """Move them to the cells' annotations. Many could name a cell, so this waits for the orientation."""
    names = list(source.var.index)
    if not names or len(source.obs) < 2:
        return source
    found = _codes_among_fractions(source.matrix, names, _by_name(names))
    if source.orientation == "genes_in_rows" and len(source.obs) >= 10:
        found[measure_columns(source.matrix, names)] = True
    if found.all():
        raise NotExpressionError(
            f"{source.files[0]} describes cells ({listed(names)}), not genes. Give the matrix of counts."
        )
    if found.any():
        measures = dict(zip(source.var.index[found], source.matrix[:, found].toarray().T, strict=True))
        source.obs = frame(source.obs.index, dict(source.obs.items()) | measures)
        source.matrix, source.var = source.matrix[:, ~found], source.var[~found].copy()
        noun = "row" if source.orientation == "genes_in_rows" else "column"
        source.notes.append(
            f"{plural(len(measures), noun)} found to describe the cells, not genes: {listed(measures, 8)}."
        )
    return source


def with_fields_of_view(source: Source, corner: str) -> Source:
    """Name each cell by its field of view and its number there, where those are what tell cells apart."""
    columns = {word(key): source.obs[key] for key in source.obs} | {word(corner): source.obs.index}
    if not {tools.FIELD_OF_VIEW, tools.CELL_NUMBER} <= set(columns):
        return source
    fields, numbers = (
        np.array([str(value).removesuffix(".0") for value in columns[key]], dtype=object)
        for key in (tools.FIELD_OF_VIEW, tools.CELL_NUMBER)
    )
    if not all(map(str.isdecimal, numbers)):
        return source
    if not corner or word(corner) in (tools.FIELD_OF_VIEW, tools.CELL_NUMBER):
        source.obs.index = pd.Index(fields + "_" + numbers, dtype=object)
        source.notes = [note for note in source.notes if "so they are numbered" not in note]
        source.notes.append("Each cell is named by its field of view and its number there.")
    if not (cells := numbers != tools.NO_CELL).all():
        source.matrix, source.obs = source.matrix[cells], source.obs[cells].copy()
        source.notes.append(
            f"Left out {plural(int((~cells).sum()), 'row')} for molecules in no cell (number 0)."
        )
    return source
