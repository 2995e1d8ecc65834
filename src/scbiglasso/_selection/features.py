"""What the names and annotations of the data's genes say about them."""

import re

import numpy as np
import pandas as pd

from .._reading.conventions import tools
from .._reading.conventions.vocabulary import heading_names, word
from .._reading.names.gene_names import composite_part, symbols, texts
from .._reading.names.non_genes import other_kinds

__all__ = ["aliases", "mitochondrial", "other_features", "spike_ins", "symbols"]

# ERCC1 and its family are real genes; the spike-ins have five digits.
_SPIKE_IN = re.compile(r"g?ERCC[-_.]?\d{5}|SIRV\d+$|(RNA_)?SPIKE[-_]?(IN)?[-_]?\d", re.IGNORECASE)
# Symbols, with any genome's prefix; then the Ensembl IDs of the human and mouse mitochondrial genomes.
_MITOCHONDRIAL = re.compile(
    r"(\w+_)?MT[-.:_]|ENSG00000(198(888|763|804|712|899|938|840|886|786|695|727)|228253|212907|211459|210082)"
    r"|ENSMUSG000000(643(3[6-9]|[4-6]\d|7[0-2])|65947)",
    re.IGNORECASE,
)
_GENOME = tools.any_of([f"^{tools.GENOME_PREFIX}"])


def aliases(var: pd.DataFrame) -> list[list[str]]:
    """The genes' names, then each other kind of name that they go by."""
    keys = [key for key in var if heading_names(key) == "genes" or word(key) in ("originalname", "accession")]
    found = [list(var.index), *(texts(var[key]) for key in keys)]
    bare = [[_GENOME.sub("", name) for name in names] for names in found]
    for names in (symbols(var), composite_part(found[0], "id"), *bare):
        if names and names not in found:
            found.append(names)
    return found


def _any_alias(pattern: re.Pattern[str], names: list[list[str]]) -> np.ndarray:
    return np.array([any(map(pattern.match, gene)) for gene in zip(*names, strict=True)], dtype=bool)


def spike_ins(names: list[list[str]]) -> np.ndarray:
    return _any_alias(_SPIKE_IN, names)


def mitochondrial(names: list[list[str]]) -> np.ndarray:
    return _any_alias(_MITOCHONDRIAL, names)


def other_features(var: pd.DataFrame) -> np.ndarray:
    """Antibodies, guides, control probes and peaks that an AnnData has kept beside its genes."""
    others = other_kinds(var) != ""
    return others & (not others.all())
