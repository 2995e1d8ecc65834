"""Telling genes from cells by their names. The shape of a table plays no part: either may be the more."""

import re
from collections.abc import Sequence

from ..._base.errors import InputError
from ..conventions.vocabulary import heading_names
from ..matrices.source import listed

_ACCESSION = (
    r"(\w+_)?(ENS[A-Z]*[GT]\d{6,}|FB(gn|tr)\d{7}|WBGene\d{8}|AT[1-5CM]G\d{5}|Y[A-P][LR]\d{3}[WC]|[NX][MR]_\d{5,}"
    r"|LOC_?\w*\d{5}|PF3D7_\d|Zm\d{5}|Os\d\dg\d|Solyc\d|ZDB-GENE|HGNC:|MGI:|ERCC[-_.]\d{5})"
)
_GENE_ID = re.compile(
    rf"{_ACCESSION}|(genes?|features?|transcript|symbol)([\W_]|\d|[A-Z]{{1,2}}$)", re.IGNORECASE
)
# Large families and widely measured genes, shared by human and mouse.
_KNOWN_GENE = re.compile(
    r"((hg|mm|GRC.)\d+_+)?(M?RP[LS]\d+[A-Z]?|MT[-.](ND|CO|ATP|CY|RNR)\w+|CD\d{1,3}[A-Z]{0,2}|Z(NF|FP)\d+|SLC\d+A\d+|C\d+ORF\d+"
    r"|\w{7,8}RIK|LINC\d{5}|(TMEM|CCDC|FAM|KRT|KIF|USP|RAB|DDX|CDK|CDC|MCM|SOX|KLF|GATA|PAX|WNT|IL|CX?C[LR])\d+[A-Z]?"
    r"|COL\d+A\d|S100[AB]\d*|HLA[-.]\w+|(NDUF|PSM|EIF\d|EEF\d|ATP\d|HOX|FOX|TUB|CCN|CENP|GZM|APO|HSP|ABC)[A-Z]\d*"
    r"|ACT[ABG]\d?|GAPDH|B2M|MALAT1|NEAT1|XIST|TP53|TRP53|MYC|EGFR|BRCA[12]|KRAS|PTEN|VIM|FOSB?|JUN[BD]?|MKI67|TOP2A"
    r"|PCNA|LYZ2?|NKG7|GNLY|MS4A\d+|PPBP|FCGR\d[AB]?|CST3|PTPRC|EPCAM|PECAM1|HB[AB]\d?|GFAP|ALB|INS[12]?|GCG|NANOG"
    r"|POU\dF\d|STAT\d|TNF|IFNG|A1BG|A2M|AAAS|XKR4|TMSB\w+|FTH1|FTL1?)",
    re.IGNORECASE,
)
_SYMBOL = re.compile(r"[A-Za-z][A-Za-z0-9]{1,9}([-.][A-Za-z0-9]{1,4})?")
_CELL = re.compile(
    r"(?<![A-Za-z])([ACGTN]{6,}(?![A-Za-z])|(?i:cells?|samples?|barcodes?|bc|wells?|spots?|plate|nucleus)"
    r"([\W_]|\d|[A-Z]{1,2}$))|(GSM|[SED]R[RSX])\d{5,}|\.[bs]am$"
)
_WELL = re.compile(r"(?:^|[\W_])([A-P])(?:0?[1-9]|1\d|2[0-4])(?:$|[\W_])")
_SAMPLE = 2000
_DECISIVE = 0.5
_WORDS = {
    "genes_in_rows": "genes in rows and cells in columns",
    "cells_in_rows": "cells in rows and genes in columns",
}


def are_gene_ids(names: Sequence[str]) -> bool:
    """Whether most are a database's accessions."""
    sample = names[:: max(1, len(names) // 200)]
    return 2 * sum(re.match(_ACCESSION, name, re.IGNORECASE) is not None for name in sample) > len(sample)


def is_known_gene(name: str) -> bool:
    return bool(_KNOWN_GENE.fullmatch(name) or _GENE_ID.match(name))


def gene_likeness(every_name: Sequence[str]) -> float:
    """From 1 (surely genes) to −1 (surely cells). A hint is below `_DECISIVE`, and decides nothing alone."""
    names = list(every_name[:: max(1, len(every_name) // _SAMPLE)])
    if not names:
        return 0
    half = len(names) / 2
    # First, since an accession such as BC005624 or a gene such as C3 can pass for a cell, but few do.
    cell_like = sum(_CELL.search(name) is not None for name in names) > half
    known = sum(_KNOWN_GENE.fullmatch(name.partition("|")[0]) is not None for name in names)
    stems = {re.sub(r"\d+", "0", name) for name in names}
    is_series = len(stems) <= max(1, len(names) / 3)
    if sum(_GENE_ID.match(name) is not None for name in names) > half:
        return 0 if cell_like else 1
    if cell_like:
        return -1
    if known > half or (known >= max(3, 0.03 * len(names)) and not is_series):
        return 1
    rows = [well[1] for name in names if (well := _WELL.search(name))]
    if len(rows) > 0.9 * len(names) and len(set(rows)) > 1 and len(names) >= 6:
        return -0.8
    if is_series:
        return -0.2 if len(names) > 1 and not names[0].isdigit() else 0
    return (
        0.4 if len(stems) >= 20 and sum(_SYMBOL.fullmatch(name) is not None for name in names) > half else 0
    )


def _are_initials(genes: Sequence[str], cells: Sequence[str]) -> bool:
    """g1, g2, … against c1, c2, …. Either alone could be a group or a column."""
    pairs = ((genes, r"g_?\d+"), (cells, r"c_?\d+"))
    return all(
        names and all(re.fullmatch(form, name, re.IGNORECASE) for name in names) for names, form in pairs
    )


def orient(
    rows: Sequence[str], columns: Sequence[str], corner: str, setting: str, subject: str
) -> tuple[str, str]:
    """The orientation, and a sentence that says why. `corner` is the heading above the row names."""
    down, across = gene_likeness(rows), gene_likeness(columns)
    by_names = down - across + _are_initials(rows, columns) - _are_initials(columns, rows)
    # The corner sometimes labels the header row and not the first column, so sure names overrule it.
    evidence = by_names + {"genes": _DECISIVE, "cells": -_DECISIVE, None: 0}[heading_names(corner)]
    alike = min(down, across) > _DECISIVE or max(down, across) < -_DECISIVE
    found = "genes_in_rows" if evidence > 0 else "cells_in_rows"
    sure = abs(evidence) >= _DECISIVE - 1e-9 and not alike
    seen = f"rows: {listed(rows, 2) or 'no names'}; columns: {listed(columns, 2) or 'no names'}"
    if setting != "auto":
        doubt = f", though the names suggest the reverse ({seen})" if sure and found != setting else ""
        return setting, f"Read with {_WORDS[setting]}, as `orientation` says{doubt}."
    if not sure:
        raise InputError(
            f"The names in {subject} do not show whether its rows are genes or cells ({seen}). "
            "Set `orientation` (--orientation) to genes_in_rows or cells_in_rows."
        )
    basis = "the names" if abs(by_names) >= _DECISIVE else f"the heading {corner!r}"
    return found, f"Read with {_WORDS[found]}, going by {basis} ({seen})."


def looks_transposed(cells: Sequence[str], genes: Sequence[str]) -> bool:
    return gene_likeness(cells) > _DECISIVE and gene_likeness(genes) <= 0
