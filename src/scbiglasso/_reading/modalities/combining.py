"""One matrix with the features of all modalities side by side, the RNA first."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import sparse

from ..._base.errors import InputError
from ..joining.join import stacked
from ..matrices.frames import tidied, unique
from ..matrices.source import Matrix, Source, in_memory, listed, plural
from ..names.gene_names import shared_share, symbols
from ..names.non_genes import other_kinds
from .choosing import ModalityMatrix, features_of
from .kinds import FEATURE_TYPES, PEAKS, RNA


def joined_modalities(
    samples: Sequence[Source], found: Sequence[Sequence[ModalityMatrix]], notes: list[str]
) -> list[ModalityMatrix]:
    """Each modality over all samples. `found` holds those of each sample."""
    joined = []
    for name in dict.fromkeys(part.name for own in found for part in own):
        parts = [next((part for part in own if part.name == name), None) for own in found]
        present = [part for part in parts if part is not None]
        if len(kinds := {part.values for part in present}) > 1:
            raise InputError(
                f"The samples hold different kinds of values in {name!r} ({listed(sorted(kinds))}), so they "
                "cannot be joined. Give counts for all of them."
            )
        tables = [part.var.set_axis(unique(part.var.index)[0]) if part else pd.DataFrame() for part in parts]
        var = pd.concat([table for table in tables if len(table)])
        shared = min(shared_share(part.var.index, present[0].var.index) for part in present)
        if present[0].kind == PEAKS and shared < 0.5:
            raise InputError(
                f"The samples have different peaks in {name!r}, as they do when peaks are called in each "
                "sample. Count all samples on one set of peaks (as `cellranger-arc aggr` does), or leave "
                f"{name!r} out of `modalities`."
            )
        var = var[~var.index.duplicated()]
        matrices = [
            part.matrix if part else sparse.csr_matrix((len(sample.obs), 0), dtype=np.float32)
            for part, sample in zip(parts, samples, strict=True)
        ]
        if lacking := sum(len(sample.obs) for part, sample in zip(parts, samples, strict=True) if not part):
            notes.append(f"{lacking:,} cells are from samples without {name!r}, and have zeros there.")
        if any(len(part.var) < len(var) for part in present):
            notes.append(f"Features of {name!r} that some samples lack count as zero there.")
        matrix = stacked(matrices, [table.index for table in tables], var.index)
        joined.append(replace(present[0], matrix=matrix, var=var))
    return joined


def with_modalities(
    source: Source, values: str, others: Sequence[ModalityMatrix]
) -> tuple[Source, dict[str, dict[str, str]]]:
    """The combined data, and the kind of each modality and of its values, for `uns["reading"]`."""
    if not (genes := other_kinds(source.var) == "").all() and genes.any():
        source = features_of(source, np.flatnonzero(genes))
    rna = (source.assay or RNA).replace("/", "_")
    tables = [source.var.assign(modality=rna, feature_types=FEATURE_TYPES[RNA])]
    described = {rna: {"kind": RNA, "values": values}}
    taken, notes = {*source.var.index, *(symbols(source.var) or ())}, list(source.notes)
    for other in others:
        name, own = other.name.replace("/", "_"), list(other.var.index)
        names = [f"{feature}_{name}" if feature in taken else feature for feature in own]
        if renamed := [new for new, old in zip(names, own, strict=True) if new != old]:
            notes.append(
                f"In {name!r}, {plural(len(renamed), 'feature')} had the name of a gene, and became "
                f"{listed(renamed, 3)}."
            )
        columns = {"modality": name, "feature_types": FEATURE_TYPES[other.kind], "original_name": own}
        tables.append(pd.DataFrame(columns, index=pd.Index(names, dtype=object)))
        described[name] = {"kind": other.kind, "values": other.values}
        taken.update(names)
    var = pd.concat(tables)
    var["modality"] = pd.Categorical(var["modality"], list(described))
    var.index = unique(var.index)[0]

    def beside(matrix: Matrix) -> Matrix:
        parts = [sparse.csr_matrix(in_memory(matrix)), *(other.matrix for other in others)]
        return sparse.hstack(parts, format="csr")

    counts = None if source.counts is None else beside(source.counts)
    combined = replace(source, matrix=beside(source.matrix), var=tidied(var), counts=counts, notes=notes)
    return combined, described


def rna_columns(var: pd.DataFrame, described: dict[str, dict[str, str]]) -> np.ndarray:
    """The positions of the RNA among features that stand side by side."""
    names = [name for name, own in described.items() if own["kind"] == RNA]
    return np.flatnonzero(var["modality"].isin(names)) if "modality" in var else np.arange(len(var))
