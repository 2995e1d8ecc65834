"""What the names and annotations of the data's genes say about them."""

import re

import numpy as np
import pandas as pd

from .._reading.conventions import tools
from .._reading.conventions.vocabulary import heading_names, word
from .._reading.names.gene_names import composite_part, symbols, texts
from .._reading.names.non_genes import other_kinds

__all__ = [
    "aliases",
    "immune_receptor",
    "mitochondrial",
    "other_features",
    "ribosomal",
    "spike_ins",
    "symbols",
]

# ERCC1 and its family are real genes; the spike-ins have five digits.
_SPIKE_IN = re.compile(r"g?ERCC[-_.]?\d{5}|SIRV\d+$|(RNA_)?SPIKE[-_]?(IN)?[-_]?\d", re.IGNORECASE)
# Symbols, with any genome's prefix; then the Ensembl IDs of the human and mouse mitochondrial genomes.
_MITOCHONDRIAL = re.compile(
    r"(\w+_)?MT[-.:_]|ENSG00000(198(888|763|804|712|899|938|840|886|786|695|727)|228253|212907|211459|210082)"
    r"|ENSMUSG000000(643(3[6-9]|[4-6]\d|7[0-2])|65947)"
    # Then the worm's symbols, and the IDs of the worm, Arabidopsis and yeast.
    r"|(nduo-[1-6]|ctc-[1-3]|ctb-1|atp-6|MTCE\.\d+|ATMG\d{5}|Q0\d{3})$",
    re.IGNORECASE,
)
# As the genomes of the pig, cow, chicken and others name them. In a human table, COX2 may mean PTGS2.
_BARE_MITOCHONDRIAL = re.compile(
    r"(MT)?(ND[1-6]|ND4L|CO[X]?[1-3]|COI{1,3}|ATP[68]|CYT?B|COB)$", re.IGNORECASE
)
_FEWEST_BARE = 5
_CHROMOSOME_HEADING = re.compile(r"chr|chrom|chromosome(name)?|seqnames?|contig")
_MITOCHONDRIAL_GENOME = re.compile(r"(chr)?MT?|mito(chondrion)?(_genome)?|MtDNA", re.IGNORECASE)
# The proteins of the cytosolic ribosome, with their paralogues and pseudogenes; not RPS6KA1 or RPS19BP1.
_RIBOSOMAL = re.compile(
    r"((RP[LS]\d+(A|X|Y)?L?\d?|RPLP[0-2]|RPSA|FAU|UBA52)(P\d+|[-._]ps\d*|[-._]?rt)?|RP[LS]\d+B)$",
    re.IGNORECASE,
)
# The V, D, J and constant segments of T-cell receptors and immunoglobulins; not TRADD, TRAF1 or IGHMBP2.
_IMMUNE_RECEPTOR = re.compile(
    r"(?!.*[-._](AS\d*|DT)$)((TR[ABGD]|IG[HKL]|Tcr[abgd][-._])([VDJ]\d.*|C\d?|V[AB]|JP\d?|V[IV]+[-._].*)"
    r"|IGH(A[12]?|D|E|M|G[1-4]?[ABC]?|[EG]P\d?))$",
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


def mitochondrial(names: list[list[str]], var: pd.DataFrame | None = None) -> np.ndarray:
    """By their names, and by a column of `var` that gives the chromosome or is scanpy's `mt`."""
    found = _any_alias(_MITOCHONDRIAL, names)
    if (bare := _any_alias(_BARE_MITOCHONDRIAL, names)).sum() >= _FEWEST_BARE:
        found |= bare
    for key, column in () if var is None else var.items():
        if _CHROMOSOME_HEADING.fullmatch(word(key)):
            found |= np.array([_MITOCHONDRIAL_GENOME.fullmatch(text) is not None for text in texts(column)])
        elif word(key) in ("mt", "mito") and column.dtype == bool and not found.any():
            found |= column.to_numpy()
    return found


def ribosomal(names: list[list[str]]) -> np.ndarray:
    return _any_alias(_RIBOSOMAL, names)


def immune_receptor(names: list[list[str]]) -> np.ndarray:
    return _any_alias(_IMMUNE_RECEPTOR, names)


def other_features(var: pd.DataFrame) -> np.ndarray:
    """Antibodies, guides, control probes and peaks that an AnnData has kept beside its genes."""
    others = other_kinds(var) != ""
    return others & (not others.all())
