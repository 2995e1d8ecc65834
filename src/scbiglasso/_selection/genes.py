"""Gene lists and the cell-cycle sets, and finding their genes in the data. Cheap to import."""

import os
import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from .._base.errors import InputError, suggest
from .._base.files import StrPath
from .._reading.conventions.vocabulary import heading_names, is_name_heading, word
from .._reading.files.text import existing
from .._reading.public.downloads import fetch
from .._reading.tables.rows import COMMENT, read_rows

_SYMBOLS = "gene_sets/regev_lab_cell_cycle_genes.txt"
_IDS = {"human": "gene_sets/Homo_sapiens.csv", "mouse": "gene_sets/Mus_musculus.csv"}
_S_PHASE_SYMBOLS = 43  # They come first in the file.
_PHASES = {"cell_cycle": ("S", "G2/M"), "cell_cycle_s": ("S",), "cell_cycle_g2m": ("G2/M",)}
# Symbols that have changed since Tirosh et al. 2016.
_RENAMED = {"mlf1ip": "cenpu", "fam64a": "pimreg", "hn1": "jpt1"}
_SMALLEST_SHARE = 0.1

GENE_SET_FILES: dict[str, list[str]] = {keyword: [_SYMBOLS, *_IDS.values()] for keyword in _PHASES}
MIN_GENES = 5


@dataclass(frozen=True)
class Overlap:
    positions: list[int]  # in the data
    listed: int
    found: int
    note: str


def _loose_index(aliases: Sequence[Sequence[str]]) -> dict[str, set[int]]:
    """The positions of the data's genes, by the `_loose_key` of any of their names."""
    index: dict[str, set[int]] = {}
    for names in aliases:
        for position, name in enumerate(names):
            if name:
                index.setdefault(_loose_key(name), set()).add(position)

    # R writes HLA-A as HLA.A. Such a spelling counts if it is no other gene's.
    respelt = Counter(
        _punctuated(key, mark) for key in index for mark in "-." if _punctuated(key, mark) != key
    )
    for key, own in list(index.items()):
        for other in (_punctuated(key, mark) for mark in "-."):
            if respelt[other] == 1:
                index.setdefault(other, own)
    return index


def match_genes(wanted: Iterable[str], aliases: Sequence[Sequence[str]]) -> dict[str, set[int]]:
    """The positions of each wanted gene that the data has. `aliases` holds a list for each kind of name.

    An exact match wins. Failing one, letter case, an ID's version and R's punctuation are ignored.
    """
    exact: dict[str, set[int]] = {}
    for names in aliases:
        for position, name in enumerate(names):
            if name:
                exact.setdefault(name, set()).add(position)
    index, wanted = _loose_index(aliases), set(wanted)
    found = {name: exact[name.strip()] for name in wanted if name.strip() in exact}
    loose = {name: index[_loose_key(name)] for name in wanted - found.keys() if _loose_key(name) in index}
    # In the fly, Dl and dl are two genes. A list that is spelt as such data is means each name as written.
    twins = sum(len({name.casefold() for name in own}) < len(own) - 1 for own in map(set, aliases))
    if twins and len(found) >= 4 * len(loose):
        folded = {name.casefold() for name in exact}
        loose = {name: own for name, own in loose.items() if name.strip().casefold() not in folded}
    return found | loose


def best_list(
    lists: Mapping[str, list[str]], aliases: Sequence[Sequence[str]]
) -> tuple[str, list[str], dict[str, set[int]]]:
    """Of several ways to read a list, the one that finds the most genes: its title, names and matches."""
    matches = match_genes((name for names in lists.values() for name in names), aliases)
    title = max(lists, key=lambda title: len(matches.keys() & lists[title]))
    names = [name for name in dict.fromkeys(lists[title]) if name.strip()]
    return title, names, {name: matches[name] for name in names if name in matches}


def find_genes(
    genes: StrPath | Sequence[str], aliases: Sequence[Sequence[str]], files: Mapping[str, StrPath] | None
) -> Overlap:
    """Where the genes are that the setting `genes` lists."""
    if not isinstance(genes, str | os.PathLike):
        lists = {"the gene list": [str(gene) for gene in genes]}
    elif isinstance(genes, str) and genes in _PHASES:
        lists = _cell_cycle(genes, files)
    elif re.fullmatch(r"[\w -]*", given := os.fspath(genes)) and not Path(given).exists():
        raise InputError(
            f"`genes` is {given!r}, which is neither a file nor a keyword. "
            f"{suggest(given, ['variable', 'all', *_PHASES])}"
        )
    else:
        lists = lists_in_file(given, aliases)
    title, wanted, matches = best_list(lists, aliases)
    missing, found = [name for name in wanted if name not in matches], len(matches)
    summary = f"{found:,} of the {len(wanted):,} genes in {title} are in the data"
    if found < MIN_GENES or (found < _SMALLEST_SHARE * len(wanted) and found < len(aliases[0]) / 2):
        raise InputError(
            f"Only {summary}, which is too few to analyse. The list has {_some(missing or wanted)} and "
            f"the data has {_some(aliases[0])}. Give at least {MIN_GENES} genes, of the data's species and "
            "kind of name."
        )
    note = f"{summary}{f' (not {_some(missing)})' if missing else ''}."
    return Overlap(sorted(set().union(*matches.values())), len(wanted), found, note)


def names_a_file(entry: str) -> bool:
    """Whether an entry of `exclude_genes` is meant as a file. A gene's name may hold a dot or a slash."""
    ending = re.search(r"^[.~]*/|\.(txt|csv|tsv|xlsx|gz|grp|list)$", entry, re.IGNORECASE)
    return ending is not None or os.path.isfile(entry)  # noqa: PTH113 (it never raises)


def _some(names: Sequence[str]) -> str:
    return ", ".join(map(repr, names[:3])) + (", …" if len(names) > 3 else "") or "none"


def _punctuated(key: str, mark: str) -> str:
    return re.sub(r"[-._]", mark, key)


def _loose_key(name: str) -> str:
    key = re.sub(r"^(ens[a-z]*\d{6,})\.\d+$", r"\1", name.strip().casefold())
    return _RENAMED.get(key, key)


def _cell_cycle(keyword: str, files: Mapping[str, StrPath] | None) -> dict[str, list[str]]:
    """The set under each kind of name. Mouse symbols are the human ones in another letter case."""
    rows = {path: read_rows(Path(files[path]) if files else fetch(path)) for path in GENE_SET_FILES[keyword]}
    phases = _PHASES[keyword]
    symbols = [
        row[0]
        for at, row in enumerate(rows[_SYMBOLS])
        if ("S" if at < _S_PHASE_SYMBOLS else "G2/M") in phases
    ]
    return {f"the {keyword} set (symbols)": symbols} | {
        f"the {keyword} set ({species} Ensembl IDs)": [row[1] for row in rows[path] if row[0] in phases]
        for species, path in _IDS.items()
    }


def lists_in_file(given: str, aliases: Sequence[Sequence[str]]) -> dict[str, list[str]]:
    """Each way to read the file as a list: any one column or, with no heading, all of its fields."""
    path = existing(given)
    rows = [row for row in read_rows(path) if not (row[0].startswith(COMMENT) or word(row[0]) == "total")]
    rows = [[re.sub(r"\s+#.*", "", field).strip("'") for field in row] for row in rows]
    if not rows:
        raise InputError(f"{path} lists no genes. Write one name on each line.")
    # A gene such as IDS is no heading.
    head = [
        [] if any(field in names for field in row for names in aliases if field) else row for row in rows[:5]
    ]
    top = next((at for at, row in enumerate(head) if any(map(heading_names, row))), None)
    if top is None and len(rows) > 1 and head[0] and all(map(is_name_heading, head[0])):
        top = 0
    body = rows if top is None else rows[top + 1 :]
    width = max(map(len, body), default=0)
    lists = {
        f"column {at + 1} of {path.name}": [row[at] for row in body if at < len(row)] for at in range(width)
    }
    everything = {path.name: [field for row in body for field in row]}
    return lists | everything if width > 1 else everything
