"""Named sets of genes, from a GMT file. Cheap to import."""

import os
import re
from pathlib import Path

from ..._base.errors import InputError, suggest
from ..._base.files import StrPath
from ..files.text import existing, read_text
from ..public.downloads import fetch

PUBLIC_GENE_SETS = {"reactome": "gene_sets/ReactomePathways.gmt"}  # entries of the download manifest
_FORM = "Each line of a GMT file holds a set's name, a description and then its genes, with tabs between."


def public_entry(given: StrPath | None) -> str | None:
    return PUBLIC_GENE_SETS.get(given.lower()) if isinstance(given, str) else None


def read_gene_sets(given: StrPath) -> dict[str, list[str]]:
    """Each set's genes, from a file or for a keyword."""
    if entry := public_entry(given):
        given = fetch(entry)
    elif re.fullmatch(r"[\w -]*", os.fspath(given)) and not Path(given).is_file():
        raise InputError(
            f"`gene_sets` is {given!r}, which is neither a file nor a keyword. "
            f"{suggest(given, PUBLIC_GENE_SETS)}"
        )
    path, sets = existing(given), {}
    for number, line in enumerate(read_text(path).split("\n"), 1):
        if not line.strip() or (line.startswith("#") and "\t" not in line):
            continue
        name, *fields = (re.sub(r'^"(.*)"$', r"\1", field.strip()) for field in line.split("\t"))
        if not name or len(fields) < 2:
            fault = "has no name" if not name else "lists no genes" if fields else "has no tabs"
            raise InputError(f"Line {number:,} of {path} {fault}. {_FORM}")
        # Enrichr writes a weight after each gene.
        genes = [re.sub(r",[\d.]+$", "", gene) for gene in fields[1:] if gene]
        sets[f"{name} (line {number})" if name in sets else name] = genes
    if not sets:
        raise InputError(f"{path} holds no gene sets. {_FORM}")
    return sets
