"""The scores by which networks of real data are judged."""

import re
from collections.abc import Iterable, Sequence
from functools import cache
from itertools import combinations
from math import comb

import numpy as np
import pandas as pd
from scipy import sparse

from .measure import data_file

_LINKED_BY_ANY_METHOD = re.compile(r"M?RP[LS]\d|RPLP|RPSA|MT-")
_MOUSE = ("paul", "tusi")
Pairs = frozenset[frozenset[str]]


def purity(weights: sparse.sparray, labels: np.ndarray) -> float:
    """The share of a cell's 15 strongest neighbours with its label, averaged within labels of 20 cells."""
    edges = sparse.coo_array(weights)
    table = pd.DataFrame({"cell": edges.row, "same": labels[edges.row] == labels[edges.col], "w": edges.data})
    strongest = (
        table[table["w"] > 0].sort_values("w", ascending=False, kind="stable").groupby("cell").head(15)
    )
    shares = strongest.groupby("cell")["same"].mean().reindex(range(len(labels)), fill_value=0)
    by_label = shares[labels >= 0].groupby(labels[labels >= 0])
    return float(by_label.mean()[by_label.size() >= 20].mean())


def strongest_pairs(weights: np.ndarray, names: pd.Index, count: int = 1000) -> Pairs:
    """The strongest positive pairs, without ribosomal and mitochondrial genes."""
    names = names.str.upper()
    kept = np.flatnonzero([not _LINKED_BY_ANY_METHOD.match(name) for name in names])
    rows, columns = (kept[ends] for ends in np.triu_indices(len(kept), 1))
    best = np.argsort(-weights[rows, columns], kind="stable")[:count]
    best = best[weights[rows[best], columns[best]] > 0]
    return frozenset(map(frozenset, zip(names[rows[best]], names[columns[best]], strict=True)))


def hits(weights: np.ndarray, names: pd.Index, dataset: str) -> dict[str, int]:
    """How many of the strongest pairs are in STRING, and how many within a protein complex."""
    pairs, species = strongest_pairs(weights, names), species_of(dataset)
    return {"string": len(pairs & string_pairs(species)), "complexes": len(pairs & complex_pairs())}


@cache
def string_pairs(species: str) -> Pairs:
    table = pd.read_csv(
        data_file(f"references/string_{species}.tsv.gz"), sep="\t", header=None, dtype=str
    ).dropna()
    return frozenset(map(frozenset, zip(table[0].str.upper(), table[1].str.upper(), strict=True)))


@cache
def complex_pairs() -> Pairs:
    path = data_file("references/complexes_human.gmt")
    members = (
        line.upper().split("\t")[2:] for line in (path.read_text("utf-8") if path else "").splitlines()
    )
    return frozenset(frozenset(pair) for genes in members for pair in combinations(genes, 2))


def named_pairs(sources: Iterable[str], targets: Iterable[str]) -> Pairs:
    """Edges as pairs of names in capitals, without ribosomal and mitochondrial genes."""
    pairs = (frozenset(map(str.upper, ends)) for ends in zip(sources, targets, strict=True))
    return frozenset(pair for pair in pairs if not any(map(_LINKED_BY_ANY_METHOD.match, pair)))


def species_of(dataset: str) -> str:
    return "mouse" if dataset in _MOUSE else "human"


def best_jaccard(first: Sequence[set[str]], second: Sequence[set[str]]) -> float:
    """Each module's overlap with its best match in the other list, averaged over both directions."""
    if not (first and second):
        return 0.0
    overlaps = np.array([[len(a & b) / len(a | b) for b in second] for a in first])
    return float(overlaps.max(axis=0).mean() + overlaps.max(axis=1).mean()) / 2


def string_enrichment(modules: Sequence[set[str]], genes: Iterable[str], dataset: str) -> float:
    """The share of pairs within modules that are in STRING, over that share among all the genes."""

    def usable(names: Iterable[str]) -> set[str]:
        return {name for name in map(str.upper, names) if not _LINKED_BY_ANY_METHOD.match(name)}

    everything = usable(genes)
    known = [pair for pair in string_pairs(species_of(dataset)) if len(pair) == 2 and pair <= everything]
    own = [usable(module) for module in modules]
    within = sum(pair <= module for module in own for pair in known)
    return (
        within / max(sum(comb(len(module), 2) for module in own), 1) / (len(known) / comb(len(everything), 2))
    )
