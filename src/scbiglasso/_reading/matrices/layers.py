"""Which of an AnnData's matrices to read, and which holds the counts behind it."""

from collections.abc import Mapping

import numpy as np

from ..._base.errors import InputError
from ..conventions import tools
from .source import Matrix, first_values, listed

_COUNT_WORDS, _NOT_COUNT_WORDS = tools.any_of([tools.COUNT_WORDS]), tools.any_of([tools.NOT_COUNT_WORDS])


def _is_scaled(matrix: Matrix) -> bool:
    """Centring makes most values negative, so a few are enough. Negative counts are not scaled values."""
    values = first_values(matrix)
    return bool(values.dtype.kind == "f" and (values < 0).any() and (values != np.rint(values)).any())


def holds_counts(matrix: Matrix) -> bool:
    values = first_values(matrix)
    if values.dtype.kind not in "iuf" or not values.size:
        return False
    return bool(values.min() >= 0 and values.max() > 1 and (values == np.rint(values)).all())


def _count_candidates(places: Mapping[str, Matrix]) -> list[str]:
    """The matrices other than X that may hold counts: those whose names say so, `raw`, and then the rest."""
    known = [
        name for usual in tools.COUNT_LAYERS for name in places if name.lower() == usual and name != "raw"
    ]
    rest = [name for name in places if name not in ("X", *known) and not _NOT_COUNT_WORDS.search(name)]
    return known + sorted(rest, key=lambda name: (not _COUNT_WORDS.search(name), name == "raw"))


def counts_beside(
    places: Mapping[str, Matrix], layer: str, raw_has_same_genes: bool
) -> tuple[str | None, list[str]]:
    """The matrix that holds real counts of the same genes as `layer`, if that holds other values."""
    found = (name for name in _count_candidates(places) if name != layer and holds_counts(places[name]))
    if len(places) == 1 or holds_counts(places[layer]):
        return None, []
    notes = []
    for name in found:
        if raw_has_same_genes or "raw" not in (name, layer):
            return name, [f"The counts behind these values are in {name!r}."]
        notes = [f"{name!r} holds counts, but of other genes. Set `layer` to {name} to analyse those."]
    return None, notes


def default_layer(places: Mapping[str, Matrix], subject: str) -> tuple[str, list[str]]:
    """X, unless it is scaled or absent and something closer to the counts is at hand."""
    others = [name for name in places if name != "X"]
    offer = [f"X was read; `layer` can pick {listed(others, 12)} instead."] if others else []
    if "X" in places and not _is_scaled(places["X"]):
        return "X", offer
    cause = "X holds scaled values" if "X" in places else "There is no X"
    candidates = _count_candidates(places)
    counted = [name for name in candidates if holds_counts(places[name])]
    named = [name for name in candidates if _COUNT_WORDS.search(name)]
    for name in (*counted, *named, *(others if len(places) == 1 else ())):
        if not _is_scaled(places[name]):
            return name, [f"{cause}, so {name!r} was read. Set `layer` to choose another."]
    if "X" in places:
        return "X", offer
    if len(places) == 1:
        return others[0], []
    raise InputError(f"{subject} has no X. Set `layer` (--layer) to one of {listed(places, 12)}.")
