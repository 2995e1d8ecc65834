"""Wording that the figures, the report and the terminal share. It is cheap to import."""

from collections.abc import Iterable, Mapping
from typing import Any


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def listed(items: Iterable[str], last: str = "and") -> str:
    """For example "a, b and c"."""
    *others, final = items
    return f"{', '.join(others)} {last} {final}" if others else final


def quoted(names: Iterable[str]) -> str:
    return listed(f"“{name}”" for name in names)


def gene_noun(summary: Mapping[str, Any]) -> str:
    """What to call a node of the gene network, which with `modalities` may be a protein or a peak."""
    return "feature" if any(each["kind"] != "rna" for each in summary.get("modalities") or []) else "gene"
