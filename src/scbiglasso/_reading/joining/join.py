"""Joining one file per sample into one dataset."""

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import sparse

from ..._base.errors import InputError
from ..files.folders import sample_name
from ..matrices.embeddings import stacked_embeddings
from ..matrices.frames import tidied, unique
from ..matrices.source import Matrix, Source, in_memory, listed, plural
from ..names.gene_names import common_keys, shared_share, symbols
from ..tables.orientation import are_gene_ids


def _sample_names(files: list[Path]) -> list[str]:
    for depth in range(min(8, *(len(file.absolute().parts) for file in files))):
        names = [sample_name(Path(*file.absolute().parts[: -depth or None])) for file in files]
        if len(set(names)) == len(names):
            return names
    return list(unique(map(sample_name, files))[0])


def stacked(matrices: list[Matrix], keys: list[pd.Index], genes: pd.Index) -> Matrix:
    """Filled in place, since SciPy's `vstack` would need a renumbered copy of every part at once."""
    parts = [sparse.csr_matrix(in_memory(matrix)) for matrix in matrices]
    starts = np.cumsum(np.concatenate([[0], *(np.diff(part.indptr) for part in parts)]))
    columns, end = np.empty(starts[-1], np.int32), 0
    for part, own in zip(parts, keys, strict=True):
        columns[end : end + part.nnz] = genes.get_indexer(own).astype(np.int32)[part.indices]
        end += part.nnz
    values = np.concatenate([part.data for part in parts])
    whole = sparse.csr_matrix((values, columns, starts), shape=(len(starts) - 1, len(genes)))
    whole.sort_indices()
    return whole


def _all_genes(sources: list[Source], keys: list[pd.Index]) -> pd.DataFrame:
    """Each gene as the first file that has it names it, with a symbol from any file if that name is an ID."""
    every_key = keys[0].append(keys[1:])
    first = ~every_key.duplicated()
    var = pd.concat([source.var for source in sources])[first]
    named = [symbols(source.var) or list(source.var.index) for source in sources]
    if len({are_gene_ids(own) for own in named}) > 1:
        known = {
            key: name
            for own, names in zip(keys, named, strict=True)
            if not are_gene_ids(names)
            for key, name in zip(own, names, strict=True)
        }
        var = var.assign(symbol=[known.get(key) for key in every_key[first]])
    return var


def add_parts(parts: list[Source]) -> Source:
    """One sample, from its spliced, unspliced and ambiguous counts. Each may list its own cells."""
    keys = common_keys([part.var for part in parts])
    genes = keys[0].append(keys[1:]).unique()
    obs = pd.concat([part.obs for part in parts])
    codes = pd.factorize(obs.index)[0]
    adder = sparse.csr_matrix((np.ones(len(codes), np.float32), (codes, np.arange(len(codes)))))
    matrix = in_memory(adder @ stacked([part.matrix for part in parts], keys, genes))
    above = os.path.commonpath([part.files[0].parent for part in parts])
    note = (
        f"The counts in {listed(part.files[0].relative_to(above).as_posix() for part in parts)} were summed."
    )
    return replace(
        parts[0],
        matrix=matrix,
        obs=tidied(obs[~obs.index.duplicated()]),
        var=tidied(_all_genes(parts, keys)),
        files=list(dict.fromkeys(file for part in parts for file in part.files)),
        notes=[note, *parts[0].notes],
        embeddings={},
    )


def join(sources: list[Source], kind: str, names: Sequence[str] | None = None) -> Source:
    """Stack the cells, and match the genes by ID or name. Without `names`, the files name the samples."""
    samples = names or _sample_names([source.files[0] for source in sources])
    keys = common_keys([source.var for source in sources])
    every_key = keys[0].append(keys[1:])
    var, genes = _all_genes(sources, keys), every_key.unique()
    for source, own in zip(sources[1:], keys[1:], strict=True):
        if shared_share(own, keys[0]) < 0.2:
            raise InputError(
                f"{sources[0].files[0]} and {source.files[0]} share few gene names ({listed(keys[0], 2)} "
                f"against {listed(own, 2)}). Give files of one species and one kind of name, or pick one "
                "with `genome`."
            )
    matrix = stacked([source.matrix for source in sources], keys, genes)
    counts = [source.counts for source in sources if source.counts is not None]
    beside = stacked(counts, keys, genes) if len(counts) == len(sources) and kind != "scaled" else None

    how = "were joined" if samples[1:] else "was read"
    notes = [f"{plural(len(sources), 'sample')} {how} ({listed(samples)}); the column `sample` says which."]
    everywhere = every_key.value_counts()[genes].to_numpy() == len(sources)
    if not everywhere.all():
        # Many tools list only the genes that they detected. After centring, though, zero is not absence.
        fate = "were left out" if kind == "scaled" else "count as zero there"
        notes.append(f"Genes that some files lack {fate}: {(~everywhere).sum():,} of {len(genes):,}.")
        if kind == "scaled":
            matrix, var = matrix[:, everywhere], var[everywhere]

    obs = pd.concat([source.obs for source in sources])
    if "sample" in obs:
        obs = obs.rename(columns={"sample": "original_sample"})
        notes.append("The files' own column `sample` is now `original_sample`.")
    obs["sample"] = pd.Categorical(np.repeat(samples, [len(source.obs) for source in sources]), samples)
    if not obs.index.is_unique:
        obs.index = [f"{sample}_{cell}" for sample, cell in zip(obs["sample"], obs.index, strict=True)]
        notes.append("Cell names recur between samples, so each now begins with its sample's name.")

    def shared(attribute: str) -> str:
        return ", ".join(dict.fromkeys(getattr(source, attribute) for source in sources))

    notes += _merged_notes(sources, samples)
    files = [file for source in sources for file in source.files]
    return Source(
        matrix,
        tidied(obs),
        tidied(var),
        shared("format"),
        shared("orientation"),
        files,
        notes,
        shared("layer"),
        beside,
        assay=sources[0].assay,
        embeddings=stacked_embeddings(sources),
    )


def _merged_notes(sources: list[Source], samples: Sequence[str]) -> list[str]:
    holders: dict[str, list[str]] = {}
    for source, sample in zip(sources, samples, strict=True):
        for note in source.notes:
            holders.setdefault(note, []).append(sample)
    return [
        note if len(own) == len(samples) else f"In {listed(own, 3)}: {note}" for note, own in holders.items()
    ]
