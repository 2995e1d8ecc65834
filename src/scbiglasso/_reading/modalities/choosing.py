"""Reading the modalities that `modalities` asks for, with a row for each cell of the RNA."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd
from scipy import sparse

from ..._base.errors import InputError
from ..matrices.source import Source, in_memory, listed
from ..matrices.values import decide, survey
from ..names.cell_names import match_cells
from .kinds import PROTEIN, RNA, kind_of_features, kind_of_name, modalities_among, tag_or_control

Wanted = str | Sequence[str] | None
_MOST_ANTIBODIES = 1000  # The largest panels have a few hundred.


@dataclass
class ModalityMatrix:
    name: str
    kind: str
    values: str  # counts, normalised, logged or scaled
    matrix: sparse.csr_matrix
    var: pd.DataFrame


def with_feature_types_as_assays(source: Source, wanted: Wanted) -> Source:
    """Offer the antibodies and peaks that share the genes' matrix, before they are cut from it."""
    # Unless they are wanted, nothing must keep the whole matrix in memory.
    whole = replace(source, assays={}) if wanted is not None else None
    for name, _, columns in modalities_among(source.var):
        if len(columns) < len(source.var):
            source.assays.setdefault(name, partial(features_of, whole, columns))  # type: ignore[arg-type]
    return source


def features_of(source: Source, columns: np.ndarray) -> Source:
    counts = None if source.counts is None else in_memory(source.counts)[:, columns]
    matrix = in_memory(source.matrix)[:, columns]
    return replace(source, matrix=matrix, var=source.var.iloc[columns].copy(), counts=counts)


def unused_note(source: Source) -> list[str]:
    names = [name for name in source.assays if kind_of_name(name) not in (None, RNA)]
    if not names:
        return []
    return [
        f"Only the RNA is analysed. The data also holds {listed(names)}: set `modalities` to all, or to a "
        "list of names, to analyse them together."
    ]


def read_modalities(source: Source, wanted: Wanted, subject: str) -> list[ModalityMatrix]:
    """The chosen modalities other than the RNA. What was decided goes into the source's notes."""
    if wanted is None:
        source.notes += unused_note(source)
        return []
    found, passed_over = [], []
    for name in list(source.assays) if wanted == "all" else _named(source, wanted, subject):
        kind = kind_of_name(name)
        if wanted == "all" and (kind == RNA or tag_or_control(name)):
            passed_over.append(name)
            continue
        try:
            other = source.assays[name]()
        except InputError:
            if kind or wanted != "all":
                raise
            passed_over.append(name)  # such as receptor sequences, which have no matrix
            continue
        kind = kind or kind_of_features(other.var)
        if kind is None and wanted == "all":
            passed_over.append(name)
        elif modality := _modality(name, kind or _assumed_kind(name, other, source), other, source, subject):
            found.append(modality)
    if passed_over:
        source.notes.append(f"Left out, as neither antibodies nor peaks: {listed(passed_over, 12)}.")
    if wanted == "all" and not found:
        source.notes.append("`modalities` is all, but there are no antibodies or peaks beside the RNA.")
    return found


def _named(source: Source, wanted: Sequence[str], subject: str) -> list[str]:
    """The data's own name for each modality in the list, other than the RNA."""
    names, has_rna = [], False
    for word in wanted:
        kind = kind_of_name(word)
        fitting = (
            [name for name in source.assays if name == word]
            or [name for name in source.assays if name.lower() == word.lower()]
            or [name for name in source.assays if kind not in (None, RNA) and kind_of_name(name) == kind]
        )
        if word == source.assay or (kind == RNA and not fitting):
            has_rna = True
        elif len(fitting) != 1:
            offer = f"Choose from {listed([source.assay or 'rna', *source.assays], 12)}."
            raise InputError(
                f"`modalities` names {word!r}, which {subject} "
                + (f"has more than one of. {offer}" if fitting else f"does not hold. {offer}")
            )
        elif kind == RNA or tag_or_control(fitting[0]):
            raise InputError(
                f"`modalities` names {word!r}, but only antibodies and peaks can be analysed beside the RNA. "
                "Remove it from the list. To read it in place of the RNA, set `assay`."
            )
        else:
            names.append(fitting[0])
    if not has_rna:
        source.notes.append(
            "The RNA is always analysed with `modalities`. To analyse another modality alone, set `assay`."
        )
    return [name for name in source.assays if name in names]


def _assumed_kind(name: str, other: Source, source: Source) -> str:
    if len(other.var) > _MOST_ANTIBODIES:
        raise InputError(
            f"`modalities` names {name!r}, whose {len(other.var):,} features ({listed(other.var.index, 3)}) "
            "look like neither antibodies nor peaks. Remove it from the list."
        )
    source.notes.append(f"The features of {name!r} are treated as antibodies.")
    return PROTEIN


def _modality(name: str, kind: str, other: Source, source: Source, subject: str) -> ModalityMatrix | None:
    matrix = sparse.csr_matrix(in_memory(other.matrix if other.counts is None else other.counts))
    var = other.var
    if kind == PROTEIN and any(tags := [tag_or_control(feature) for feature in var.index]):
        counted = ", ".join(f"{what} ({count:,})" for what, count in Counter(filter(None, tags)).items())
        source.notes.append(
            f"Left out of {name!r}: {counted}, such as {listed(var.index[np.array(tags) != ''], 3)}."
        )
        kept = np.array(tags) == ""
        matrix, var = matrix[:, kept], var[kept]
    if not len(var):
        return None
    subject = f"The modality {name!r} of {subject}"
    rows = _rows(source.obs.index, other.obs.index, subject)
    matrix = matrix[rows[rows >= 0]]
    found = survey(matrix, source.obs.index[rows >= 0], var.index, subject)
    values = decide(found, "auto", subject, other.log_base if other.counts is None else None)[0].kind
    source.notes.append(f"{name!r} has {len(var):,} features, whose values were read as {values}.")
    if lacking := int((rows < 0).sum()):
        source.notes.append(
            f"{lacking:,} of the {len(rows):,} cells are not in {name!r}, and have zeros there."
        )
        lengths = np.zeros(len(rows) + 1, np.int64)
        lengths[1:][rows >= 0] = np.diff(matrix.indptr)
        matrix = sparse.csr_matrix((matrix.data, matrix.indices, lengths.cumsum()), (len(rows), len(var)))
    if extra := len(other.obs) - (len(rows) - lacking):
        source.notes.append(f"{extra:,} cells of {name!r} have no RNA, and were left out.")
    return ModalityMatrix(name, kind, values, matrix, var)


def _rows(cells: pd.Index, theirs: pd.Index, subject: str) -> np.ndarray:
    """The other modality's row for each cell of the RNA, or −1."""
    if cells.equals(theirs):
        return np.arange(len(cells))
    if not (cells.is_unique and theirs.is_unique):
        raise InputError(
            f"{subject} cannot be matched to the RNA, because some cells share a name. Make the names "
            "unique, in the same way in every modality."
        )
    if ((rows := theirs.get_indexer(cells)) < 0).all():
        matches = match_cells(list(cells), list(theirs))
        rows = theirs.get_indexer([matches.get(cell) for cell in cells])
    if (rows < 0).all():
        raise InputError(
            f"{subject} shares no cell with the RNA ({listed(theirs, 2)} against {listed(cells, 2)}). "
            "`modalities` needs measurements of the same cells, under the same names."
        )
    return rows
