"""Features that are not genes, genes of another genome, and genes split by splicing."""

import re
from collections import Counter
from functools import lru_cache

import numpy as np
import pandas as pd
from scipy import sparse

from ..._base.errors import InputError, suggest
from ..._settings import ReadSettings
from ..conventions import tools
from ..matrices.source import Matrix, NotExpressionError, Source, in_memory, listed
from .gene_names import texts

_NOT_GENES = {kind: tools.any_of([pattern]) for kind, pattern in tools.NOT_GENES.items()}
_ANY_NOT_GENE = tools.any_of(tools.NOT_GENES.values())
_GENE_TYPE, _OTHER_TYPE = tools.any_of([tools.GENE_TYPES]), tools.any_of([tools.OTHER_TYPES])
_GENOME, _SPLICING = tools.any_of([tools.GENOME_PREFIX]), tools.any_of([tools.SPLICING_FEATURE])


def _declared_kinds(var: pd.DataFrame) -> list[str]:
    for key in tools.TYPE_COLUMNS:
        if key in var:
            types = texts(var[key])
            genes = {name for name in set(types) if _GENE_TYPE.fullmatch(name)}
            others = {name for name in set(types) if _OTHER_TYPE.fullmatch(name)}
            # Where types such as lncRNA stand beside mRNA, they are kinds of genes.
            if any(not name.lower().endswith("rna") for name in genes):
                others = set(types) - genes
            if others:
                return [name if name in others else "" for name in types]
    return [""] * len(var)


@lru_cache(1 << 17)  # A folder may hold a file for each of hundreds of cells, with the same genes.
def _kind_by_name(name: str) -> str:
    name = name.replace(" ", "")
    if not _ANY_NOT_GENE.fullmatch(name):
        return ""
    return next(kind for kind, pattern in _NOT_GENES.items() if pattern.fullmatch(name))


def other_kinds(var: pd.DataFrame) -> np.ndarray:
    """What each feature is, by its type or its name, or "" for a gene."""
    declared = _declared_kinds(var)
    kinds = [kind or _kind_by_name(str(name)) for kind, name in zip(declared, var.index, strict=True)]
    # A matrix with nothing but antibodies is one that the user chose.
    return np.array(declared if all(kinds) and "peaks" not in kinds else kinds, dtype=object)


def _genomes(var: pd.DataFrame, wanted: str | None) -> np.ndarray:
    if "genome" in var and any(names := texts(var["genome"])):
        return np.array(names, dtype=object)
    pattern = tools.any_of([re.escape(wanted) + "_+", tools.GENOME_PREFIX]) if wanted else _GENOME
    found = [match[0].rstrip("_") if (match := pattern.match(name)) else "" for name in var.index]
    return np.array(found if 2 * sum(map(bool, found)) > len(found) else [""] * len(found), dtype=object)


def only_genes(source: Source, settings: ReadSettings) -> Source:
    """Leave out what is not a gene and any genome but the chosen one, and sum each gene's parts.

    An AnnData keeps its other features, which selection drops, so that its matrix can stay on disk.
    """
    var, path, genome = source.var, source.files[0], settings.genome
    kinds = other_kinds(var)
    keep = kinds == ""
    others = ", ".join(f"{kind} ({count:,})" for kind, count in Counter(kinds[~keep]).items())
    is_anndata = source.format in ("h5ad", "zarr")
    if others and not keep.any() and not is_anndata:
        raise NotExpressionError(
            f"{path} holds no gene expression, only features of other types: {others}. Give the RNA matrix."
        )
    if others and keep.any():
        fate = "A run leaves out" if is_anndata else "Left out"
        fate = fate if settings.modalities is None else "Set apart"
        source.notes.append(f"{fate} the features that are not gene expression: {others}.")
    genomes = _genomes(var, genome)
    named = [name for name in dict.fromkeys(genomes[keep]) if name]
    keep |= is_anndata
    if genome is not None and named:
        if genome not in named:
            raise InputError(f"{path} has no genome {genome!r}. {suggest(genome, named)}")
        keep &= genomes == genome
        source.notes.append(f"Only the genes of {genome!r} were read.")
    elif len(named) > 1:
        source.notes.append(f"The genes of the genomes {listed(named)} were all read; `genome` can pick one.")
    elif genome is not None and genome != path.parent.name:
        source.notes.append("The file names no genome, so `genome` had no effect.")
    if not keep.all():
        source.var = var[keep].copy()
        source.matrix = _columns(source.matrix, keep)
        source.counts = None if source.counts is None else _columns(source.counts, keep)
    return _with_parts_summed(source)


def _columns(matrix: Matrix, keep: np.ndarray) -> Matrix:
    return in_memory(matrix)[:, keep]


def _with_parts_summed(source: Source) -> Source:
    """HLA-A is a gene, so an ending or a beginning marks a part only if nearly every gene has several."""
    names = list(source.var.index)
    matches = [_SPLICING.search(name) for name in names]
    marks = Counter(match[0] for match in matches if match)
    common = {mark for mark, count in marks.items() if count >= len(names) / 5}
    if not common:
        return source
    known = set(names)
    bases = [
        name[: match.start()] + name[match.end() :]
        if match and match[0] in common and not any(name + mark in known for mark in common)
        else name
        for name, match in zip(names, matches, strict=True)
    ]
    codes, genes = pd.factorize(np.array(bases, dtype=object))
    if np.mean(np.bincount(codes) > 1) < 0.5:
        return source
    adder = sparse.csr_matrix((np.ones(len(codes), np.float32), (np.arange(len(codes)), codes)))
    source.matrix, source.counts = in_memory(in_memory(source.matrix) @ adder), None
    source.var = source.var.iloc[np.unique(codes, return_index=True)[1]].set_axis(
        pd.Index(genes, dtype=object)
    )
    source.notes.append(
        "Each gene's spliced, unspliced and ambiguous counts were summed "
        f"(names with {listed(sorted(common))})."
    )
    return source
