"""Named sets of genes, in the layouts that people keep them in. Cheap to import."""

import json
import os
import re
from collections import Counter
from itertools import pairwise, zip_longest
from pathlib import Path

from ..._base.errors import InputError, suggest
from ..._base.files import StrPath
from ..conventions.vocabulary import heading_names, word
from ..files.text import existing, read_text
from ..public.downloads import fetch
from ..tables.rows import Row, clean, is_workbook, read_rows, trimmed

PUBLIC_GENE_SETS = {"reactome": "gene_sets/ReactomePathways.gmt"}  # entries of the download manifest
_LAYOUTS = (
    "Give a GMT file (on each line a set's name, a description and its genes, with tabs between), a GMX file "
    "(a column for each set), or a table with the columns set and gene."
)
# Headings of a column of sets' names, best first: MSigDB's, clusterProfiler's, decoupler's and markers'.
_SET_HEADINGS = (
    re.compile(r"(gene)?sets?(names?)?|gsname|(term|pathway|signature|program|module)s?(names?)?"),
    re.compile(
        r"cell(type|name)s?|source|clusters?|groups?|collection|category|ont|(set|term|pathway|gs|go)id"
    ),
    re.compile(r"names?|ids?|description"),
)
_GENES_HEADING = re.compile(r"(official|human|mouse)?(gene|marker|member)s?(symbols?|list|genes?)?")
_NO_DESCRIPTION = re.compile(r"|na|n/a|none|null|-|https?://.*|.* .*", re.IGNORECASE | re.DOTALL)
_WEIGHT = re.compile(r",[\d.]+$")
_ACCESSION = re.compile(r".+[-:]\d{3,}|[A-Za-z]+\d{4,}|(WP|M|CPX-)\d+")
_SYMBOL = re.compile(r"[^\W_][\w.:()'/-]{0,20}")
Sets = dict[str, list[str]]
Lines = dict[int, Row]  # by their number in the file


def public_entry(given: StrPath | None) -> str | None:
    return PUBLIC_GENE_SETS.get(given.lower()) if isinstance(given, str) else None


def read_gene_sets(given: StrPath) -> Sets:
    """Each set's genes, from a file or for a keyword. Sets with no genes are left out."""
    if entry := public_entry(given):
        given = fetch(entry)
    elif re.fullmatch(r"[\w -]*", os.fspath(given)) and not Path(given).is_file():
        raise InputError(
            f"`gene_sets` is {given!r}, which is neither a file nor a keyword. "
            f"{suggest(given, PUBLIC_GENE_SETS)}"
        )
    path = existing(given)
    text = "" if is_workbook(path) else read_text(path)
    sets = _from_json(text, path) if text.lstrip().startswith("{") else _from_table(_lines(text, path), path)
    if sets and not any(sets.values()):
        raise InputError(f"{path} lists no genes for any set. {_LAYOUTS}")
    if not sets:
        raise InputError(f"{path} holds no gene sets. {_LAYOUTS}")
    return {name: genes for name, genes in sets.items() if genes}


def _from_json(text: str, path: Path) -> Sets:
    """A list of genes under each name or, from MSigDB, a record that has one."""
    try:
        found = {
            name: own["geneSymbols"] if isinstance(own, dict) else own
            for name, own in json.loads(text).items()
        }
        return {
            name: _genes([own] if isinstance(own, str) else list(map(str, own)))
            for name, own in found.items()
        }
    except (ValueError, KeyError, TypeError):
        raise InputError(
            f"{path} is not JSON with a list of genes under each set's name. {_LAYOUTS}"
        ) from None


def _lines(text: str, path: Path) -> Lines:
    lines = text.split("\n")
    if 2 * sum("\t" in line for line in lines) < sum(map(bool, map(clean, lines))) or not text:
        rows = read_rows(path)
    else:  # A description may hold a stray quote, so the fields are not parsed as CSV.
        rows = [
            trimmed(re.sub(r'^"(.*)"$', r"\1", field.strip()) for field in line.split("\t")) for line in lines
        ]
        for number, row in enumerate(rows, 1):
            if len(row) == 1 and re.fullmatch(r"(\S+,){3,}\S+", row[0]):
                raise InputError(f"Line {number:,} of {path} has no tabs. {_LAYOUTS}")
    return {
        number: row
        for number, row in enumerate(rows, 1)
        if row and not row[0].startswith("```") and not (row[0].startswith("#") and len(row) < 3)
    }


def _from_table(lines: Lines, path: Path) -> Sets:
    rows = list(lines.values())
    if max(map(len, rows), default=0) < 2:
        if rows and ".grp" in path.suffixes:  # GSEA's file of one set
            return {path.name.partition(".")[0]: [row[0] for row in rows]}
        if rows:
            raise InputError(f"{path} has one column, so it does not show which set a gene is in. {_LAYOUTS}")
        return {}
    if (sets := _by_headings(rows) or _by_repeats(rows)) is not None:
        return sets
    while len(rows[0]) < 2:  # a title
        rows.pop(0)
    if _are_lists(rows) or not _in_columns(rows, path):
        return _from_rows(lines, path)
    columns = [list(column) for column in zip_longest(*rows, fillvalue="")]
    # A column with no name holds row numbers. R and pandas fill the end of a short set.
    return _from_rows(
        {
            at: [name, second, *(gene for gene in genes if gene not in ("NA", "NaN"))]
            for at, (name, second, *genes) in enumerate(columns, 1)
            if name
        },
        path,
        noun="column",
    )


def _genes(fields: list[str]) -> list[str]:
    """Enrichr writes a weight after each gene. A field that stands alone may list several."""
    names = [_WEIGHT.sub("", field) if "," in field else field for field in fields]
    return list(filter(None, map(str.strip, re.split("[,;]", names[0]) if len(names) == 1 else names)))


def _are_lists(rows: list[Row]) -> bool:
    """Whether each row has a set's name, and all its genes in one field."""
    return all(len(row) <= 2 for row in rows) and any(len(_genes(row[1:])) > 1 for row in rows)


def _by_headings(rows: list[Row]) -> Sets | None:
    """A table with a column of sets and a column of genes."""
    for top, header in enumerate(rows[:10]):
        body = rows[top + 1 :]
        if body and all(len(row) == len(header) + 1 for row in body):  # R's row names have no heading.
            header = ["", *header]
        words = list(map(word, header))
        genes = [
            at
            for at, own in enumerate(words)
            if heading_names(own) == "genes" or _GENES_HEADING.fullmatch(own)
        ]
        names = [at for pattern in _SET_HEADINGS for at, own in enumerate(words) if pattern.fullmatch(own)]
        if len(header) == 2 and len(genes) == 1 and all(header):
            names = [1 - genes[0]]
        # Rows that run on past the headings are those of a GMT file.
        if genes and names and all(len(row) <= len(header) for row in body):
            best = max(genes, key=lambda at: "symbol" in words[at])
            return _grouped(body, names[0], best)
    return None


def _by_repeats(rows: list[Row]) -> Sets | None:
    """The same with no known headings, and perhaps with weights. The sets are the names that repeat."""
    body = [row for row in rows[1:] if len(row) > 1]
    if len(body) < 3 or not all(
        re.fullmatch(r"[-+.,\deE]*", "".join(row[2:])) and len(row) < 4 for row in body
    ):
        return None
    distinct = [len({row[at] for row in body}) for at in (0, 1)]
    name = int(distinct[1] < distinct[0])
    if 2 * distinct[name] > len(body) or (_NO_DESCRIPTION.fullmatch(body[0][1]) and len(body[0]) > 2):
        return None
    headed = len(rows[0]) < 2 or all(row[name] != rows[0][name] for row in body)
    return _grouped(rows[headed:], name, 1 - name)


def _grouped(rows: list[Row], name: int, gene: int) -> Sets:
    """A blank name stands for the one above it, as under a merged cell."""
    sets: Sets = {}
    last = ""
    for row in rows:
        last = "".join(row[name : name + 1]) or last
        if last:
            sets.setdefault(last, []).extend(_genes(row[gene : gene + 1]))
    return sets


def _style(name: str) -> str | None:
    """How a name is written, if it could be a gene's. The genes of one file are mostly written alike."""
    name = _WEIGHT.sub("", name)
    if not _SYMBOL.fullmatch(name) or "_" in name:
        return None
    return (
        "number"
        if name.isdecimal()
        else "upper"
        if name.isupper()
        else "lower"
        if name.islower()
        else "mixed"
    )


def _share_like_genes(fields: list[str], genes: list[str]) -> float:
    usual = Counter(map(_style, filter(None, genes))).most_common(1)
    fields = list(filter(None, fields))
    return sum(_style(field) == usual[0][0] for field in fields) / len(fields) if fields and usual else 0


def _in_columns(rows: list[Row], path: Path) -> bool:
    """Whether the sets' names run along the first row, as in GMX, and not down the first column."""
    suffixes = [suffix.lower() for suffix in path.suffixes]
    if len(rows) < 3 or any(len(row) > len(rows[0]) + 1 for row in rows):
        return ".gmx" in suffixes and len(rows) > 1
    if all(map(_NO_DESCRIPTION.fullmatch, rows[1])):
        return True
    if all(_NO_DESCRIPTION.fullmatch(row[1]) for row in rows[1:] if len(row) > 1):
        return False
    genes = [field for row in rows[1:200] for field in row[1:200]]
    across = _share_like_genes(rows[0], genes)
    down = 1.0 if not rows[0][0] else _share_like_genes([row[0] for row in rows], genes)
    if abs(down - across) >= 0.35:
        return down > across
    if ".gmt" in suffixes or ".gmx" in suffixes:
        return ".gmx" in suffixes
    if any(not row[0] for row in rows) or len(rows) > 3 * len(rows[0]):
        return True
    if len(rows[0]) > 3 * len(rows) or any(len(below) > len(row) for row, below in pairwise(rows)):
        return False
    raise InputError(
        f"{path} does not show whether its sets are its rows or its columns. End its name in .gmt for rows, "
        "or in .gmx for columns."
    )


def _has_descriptions(rows: list[Row]) -> bool:
    """Whether the second fields are descriptions or the sets' accessions, and not each set's first gene."""
    seconds = [row[1] for row in rows if not _NO_DESCRIPTION.fullmatch(row[1]) and row[1] not in row[0]]
    if 2 * len(seconds) <= len(rows) or len(set(seconds)) == 1 < len(rows):
        return True
    genes = [gene for row in rows[:200] for gene in row[2:20]]
    accessions = [2 * sum(map(bool, map(_ACCESSION.fullmatch, own))) > len(own) for own in (seconds, genes)]
    return accessions == [True, False] or _share_like_genes(seconds, genes) < 0.5


def _from_rows(lines: Lines, path: Path, noun: str = "line") -> Sets:
    """A name and then the genes, with a description between them unless the file has none."""
    rows = [row for row in lines.values() if len(row) > 1]
    described = not _are_lists(rows) and _has_descriptions(rows)
    sets: Sets = {}
    for number, (name, *fields) in lines.items():
        if not name:
            raise InputError(f"Line {number:,} of {path} has no name. {_LAYOUTS}")
        sets[f"{name} ({noun} {number})" if name in sets else name] = _genes(fields[described:])
    return sets
