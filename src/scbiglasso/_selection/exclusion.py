"""The genes that `exclude_genes` leaves out."""

from collections.abc import Sequence
from difflib import get_close_matches

import numpy as np
import pandas as pd

from .._base.errors import InputError
from .._reading.matrices.source import listed, plural
from .._reading.tables.orientation import are_gene_ids
from . import features
from .genes import GENE_SET_FILES, best_list, lists_in_file, names_a_file

_FAMILIES = ("ribosomal", "mitochondrial", "immune_receptor")
_SHORT = {"ribo": "ribosomal", "mito": "mitochondrial", "immune_receptors": "immune_receptor"}


def excluded_genes(
    entries: Sequence[str] | None, var: pd.DataFrame, names: list[list[str]] | None = None
) -> tuple[np.ndarray, list[str]]:
    """A mask of the genes to leave out, and notes. `names` is `features.aliases(var)`, if it is at hand."""
    mask, genes = np.zeros(len(var), dtype=bool), []
    notes: list[str] = []
    if not entries:
        return mask, notes
    names = names or features.aliases(var)
    lists = []
    for entry in entries:
        keyword = entry.strip().lower().replace("-", "_").replace(" ", "_")
        if (family := _SHORT.get(keyword, keyword)) in _FAMILIES and entry not in var.index:
            found = _family(family, names, var)
            notes.append(
                f"`exclude_genes` found {plural(int(found.sum()), family.replace('_', '-') + ' gene')}."
            )
            if not found.any() and all(map(are_gene_ids, names)):
                raise InputError(
                    f"`exclude_genes` knows the {family} genes by their symbols, and the data has only IDs "
                    f"({listed(var.index, 2)}). Add a column `symbol` to the genes, or give a file of IDs."
                )
            mask |= found
        elif names_a_file(entry):
            lists.append(lists_in_file(entry, names))
        else:
            genes.append(entry)
    for ways in [*lists, *([{"the list": genes}] if genes else [])]:
        title, wanted, matches = best_list(ways, names)
        missing = [name for name in wanted if name not in matches]
        for name in set(missing).intersection(genes):
            if get_close_matches(name.lower(), [*_FAMILIES, *GENE_SET_FILES], cutoff=0.75):
                raise InputError(
                    f"`exclude_genes` has {name!r}, which is not a gene of the data, a file or a keyword. "
                    f"The keywords are {', '.join(_FAMILIES)}."
                )
        mask[sorted(set().union(*matches.values()))] = True
        absent = f" (not {listed(missing, 3)})" if missing else ""
        notes.append(
            f"`exclude_genes` found {len(matches):,} of the {len(wanted):,} genes in {title}{absent}."
        )
    return mask, notes


def _family(family: str, names: list[list[str]], var: pd.DataFrame) -> np.ndarray:
    if family == "mitochondrial":
        return features.mitochondrial(names, var)
    return features.ribosomal(names) if family == "ribosomal" else features.immune_receptor(names)
