"""Which modality a name or a feature stands for."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ..conventions import tools
from ..names.gene_names import texts
from ..names.non_genes import other_kinds

RNA, PROTEIN, PEAKS = "rna", "protein", "peaks"
USUAL_NAMES = {RNA: "rna", PROTEIN: "prot", PEAKS: "atac"}  # muon's
FEATURE_TYPES = {RNA: "Gene Expression", PROTEIN: "Antibody Capture", PEAKS: "Peaks"}  # Cell Ranger's
_NAMES = {kind: tools.any_of([pattern]) for kind, pattern in tools.MODALITY_NAMES.items()}
_TAGS = {what: tools.any_of([pattern]) for what, pattern in tools.TAGS_AND_CONTROLS.items()}


def kind_of_name(name: str) -> str | None:
    """The kind that a modality, an assay or a feature type of this name usually is."""
    return next((kind for kind, pattern in _NAMES.items() if pattern.fullmatch(name.strip())), None)


def tag_or_control(name: str) -> str:
    """What a feature among the antibodies is, if it measures no protein of the cell; or else ""."""
    return next((what for what, pattern in _TAGS.items() if pattern.search(name)), "")


def kind_of_features(var: pd.DataFrame) -> str | None:
    """The kind of most of these features, if their types or their names show one other than RNA."""
    kinds = [kind for _, kind, columns in modalities_among(var) if 2 * len(columns) > len(var)]
    return kinds[0] if kinds else None


def modalities_among(var: pd.DataFrame) -> list[tuple[str, str, np.ndarray]]:
    """The name, kind and positions of each modality that stands beside the genes of one matrix."""
    types = other_kinds(var)
    own: Sequence[str] = texts(var["modality"]) if "modality" in var else [""] * len(var)
    kinds = {name: kind_of_name(name) for name in set(types)}
    found: dict[tuple[str, str], list[int]] = {}
    for at in np.flatnonzero(types != "").tolist():
        if (kind := kinds[types[at]]) in (PROTEIN, PEAKS):
            named = own[at] and kind_of_name(own[at]) != RNA
            found.setdefault((own[at] if named else USUAL_NAMES[kind], kind), []).append(at)
    return [
        (name, kind, np.array(columns))
        for (name, kind), columns in found.items()
        if kind == PEAKS or not all(map(tag_or_control, var.index[columns]))
    ]
