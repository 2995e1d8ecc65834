"""Which of several files are samples: not tables about the cells, nor the same cells again."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import sparse

from ..._base.errors import InputError
from ..conventions import tools
from ..conventions.vocabulary import BARCODE
from ..files.folders import MARKET, TABLE, form_of, sample_name
from ..files.text import first_bytes
from ..matrices.droplets import empty_droplets
from ..matrices.source import Source, in_memory, listed
from ..names.gene_names import common_keys, shared_share
from ..tables.orientation import gene_likeness

_OTHER_CONTENT = tools.any_of([tools.OTHER_CONTENT])
_COMPARED_CELLS, _COMPARED_GENES = 60, 300


def _cell_keys(names: Sequence[str]) -> pd.Index:
    """Barcodes without their prefixes and suffixes, which differ from one tool's file to the next."""
    return pd.Index(["".join(BARCODE.findall(name)) or name for name in names], dtype=object)


def sounds_like_other_content(file: Path) -> bool:
    return _OTHER_CONTENT.search(sample_name(file) if MARKET.search(file.name) else file.name) is not None


def names_genes_of(file: Path, sources: Sequence[Source]) -> bool:
    """Whether a table that could not be read begins like one more of these samples."""
    words = set(re.split(r'[\s,;"]+', first_bytes(file, 1 << 20).decode(errors="replace")))
    return any(source.var.index.isin(words).sum() >= min(5, len(source.var) / 2) for source in sources)


def without_other_content(sources: list[Source]) -> tuple[list[Source], list[Source]]:
    """Separate the samples from metadata, embeddings, antibody counts and the like."""

    if len(sources) < 2:
        return sources, []

    def merit(source: Source) -> tuple[bool, bool, int]:
        genes = list(source.var.index)
        return not sounds_like_other_content(source.files[0]), gene_likeness(genes) > 0.5, len(genes)

    model = max(sources, key=merit)

    @cache
    def cells() -> pd.Index:
        return _cell_keys(
            [cell for own in sources if 2 * len(own.var) >= len(model.var) for cell in own.obs.index]
        )

    def is_other(source: Source) -> bool:
        if source is model or (source.var.index.equals(model.var.index) and merit(source)[0]):
            return False
        named_like_counts, gene_like, n_genes = merit(source)
        related = shared_share(*common_keys([source.var, model.var])) >= 0.2
        smaller = 2 * n_genes < len(model.var)
        same_cells = (
            shared_share(_cell_keys(source.obs.index), cells() if smaller else _cell_keys(model.obs.index))
            > 0.5
        )
        if related:  # Some antibodies are named as their genes are, and a table of markers lists genes.
            statistics = len(source.obs) < 10 < len(model.obs) and not same_cells
            return not named_like_counts and merit(model)[0] and ((same_cells and smaller) or statistics)
        is_table = TABLE.search(source.files[0].name) is not None
        return (
            (not named_like_counts and (same_cells or not gene_like))
            or (same_cells and smaller)
            or (is_table and smaller and not gene_like)
        )

    others = [is_other(source) for source in sources]
    return (
        [source for source, other in zip(sources, others, strict=True) if not other],
        [source for source, other in zip(sources, others, strict=True) if other],
    )


@dataclass
class _Profile:
    """What is needed to recognise a file's cells in another."""

    source: Source
    matrix: sparse.csr_matrix
    genes: pd.Index
    rows: np.ndarray  # the cells that are not empty, deepest first
    cells: pd.Index  # their keys
    counted: bool
    unfiltered: bool

    @property
    def preference(self) -> tuple[bool, bool, int]:
        """Of two files with the same cells, the one with the lower value is read."""
        return not self.counted, self.unfiltered, form_of(self.source.files[0])


def _profile(source: Source, genes: pd.Index) -> _Profile:
    source.matrix = in_memory(source.matrix)  # as joining is about to
    matrix = sparse.csr_matrix(source.matrix)
    totals = np.asarray(abs(matrix).sum(axis=1), dtype=np.float64).ravel()
    counted = bool((matrix.data == np.rint(matrix.data)).all())
    empty = empty_droplets(totals, np.diff(matrix.indptr), source.obs)[0] & counted
    rows = np.argsort(-totals, kind="stable")
    rows = rows[(totals[rows] > 0) & ~empty[rows]]
    unfiltered = bool(empty.any()) or 2 * len(rows) < len(totals)
    return _Profile(source, matrix, genes, rows, _cell_keys(source.obs.index[rows]), counted, unfiltered)


def _standardised(values: np.ndarray) -> np.ndarray:
    """Rows whose products are correlations, whether the values were counts, logs or scaled."""
    if values.min() >= 0 and (values.max() > 30 or (values == np.rint(values)).all()):
        values = np.log1p(1000 * values / np.maximum(values.sum(axis=1, keepdims=True), 1e-9))
    values = (values - values.mean(axis=0)) / np.maximum(values.std(axis=0), 1e-9)
    return values / np.maximum(np.linalg.norm(values, axis=1, keepdims=True), 1e-9)


def _cell_overlap(one: _Profile, other: _Profile) -> str | None:
    """ "equal" or "alike", if the cells of the smaller file are in the larger.

    Names alone prove nothing, as plates and barcode lists are used again for every sample. The same cell,
    though, is more like its namesake than like any other cell, however it was counted or normalised.
    """
    small, large = sorted((one, other), key=lambda profile: len(profile.rows))
    picked = np.arange(len(small.rows))[:: max(1, len(small.rows) // _COMPARED_CELLS)]
    theirs = np.flatnonzero(large.cells.isin(small.cells[picked]))
    ours = picked[small.cells[picked].isin(large.cells[theirs])]
    if len(ours) < max(3, len(picked) / 4):
        return None
    places = large.genes.get_indexer(small.genes)
    block = small.matrix[small.rows[ours]]
    seen = np.bincount(block.indices, minlength=len(places)) * (places >= 0)
    genes = np.argsort(-seen, kind="stable")[: min(_COMPARED_GENES, np.count_nonzero(seen))]
    if len(genes) < 3:
        return None
    first = block[:, genes].toarray().astype(np.float64)
    second = large.matrix[large.rows[theirs]][:, places[genes]].toarray().astype(np.float64)
    namesakes = small.cells[ours].to_numpy()[:, None] == large.cells[theirs].to_numpy()
    pairs = np.nonzero(namesakes)
    if len(set(pairs[0][np.isclose(first[pairs[0]], second[pairs[1]]).all(axis=1)])) == len(ours):
        return "equal"
    if len(ours) < 10:
        return None
    products = _standardised(first) @ _standardised(second).T
    found = namesakes[np.arange(len(ours)), products.argmax(axis=1)] & (products.max(axis=1) > 0.4)
    return "alike" if found.mean() > 0.5 else None


def without_repeats(sources: list[Source], *, choose: bool) -> tuple[list[Source], list[Source]]:
    """Separate the samples from their copies. Raises, unless it may `choose` and the choice is clear."""
    sizeable = [source for source in sources if len(source.obs) >= 3]
    if len(sizeable) < 2:
        return sources, []
    profiles = list(map(_profile, sizeable, common_keys([source.var for source in sizeable])))
    profiles.sort(key=lambda own: (own.preference, -len(own.rows), -len(own.genes), -own.source.obs.shape[1]))
    kept: list[_Profile] = []
    repeats = []
    for profile in profiles:
        twins = [(other, how) for other in kept if (how := _cell_overlap(profile, other))]
        if not twins:
            kept.append(profile)
            continue
        covered = np.any([profile.cells.isin(other.cells) for other, _ in twins], axis=0).mean()
        covered = min(covered, sum(len(other.rows) for other, _ in twins) / len(profile.rows))
        rivalled = any(how == "alike" and other.preference == profile.preference for other, how in twins)
        if not choose or rivalled or covered < (0.5 if profile.unfiltered else 0.9):
            raise InputError(
                f"{twins[0][0].source.files[0]} and {profile.source.files[0]} hold the same cells "
                f"({listed(profile.source.obs.index[profile.rows], 2)}), so joining them would count each "
                "twice. Name the files that you mean, one for each sample."
            )
        repeats.append(profile.source)
    return [source for source in sources if not any(source is repeat for repeat in repeats)], repeats
