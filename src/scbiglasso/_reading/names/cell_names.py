"""Finding the same cell under the names that different tools give it."""

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Sequence

_BARCODE = re.compile(r"[acgtn]{8,}")
_ADDED_X = re.compile(r"^X(?=\d)|(?<=[ACGTN]{8})x$")  # R's before a first digit; velocyto's after a barcode
_FEWEST_FOR_PROOF = 5
Decoration = tuple[str, ...]


def parts(name: str) -> list[str]:
    """A name's words, ignoring case and what tools change: punctuation, and an added X."""
    return re.findall(r"[^\W_]+", _ADDED_X.sub("", unicodedata.normalize("NFKC", name)).lower())


def core(name: str) -> str:
    """The name without the decorations that tools add: for a barcode, all of them; otherwise, -1."""
    words = parts(name)
    if barcodes := [part for part in words if _BARCODE.fullmatch(part)]:
        return ".".join(barcodes)
    suffixed = words[-1:] == ["1"] and not all(map(str.isdecimal, words))  # 2_1 is not cell 2.
    return ".".join(words[:-1] if suffixed else words) or name


def _by_spelling(cells: Sequence[str], names: Sequence[str]) -> dict[str, str]:
    exact = set(cells).intersection(names)
    matches = {cell: cell for cell in exact}
    buckets: dict[str, tuple[list[str], list[str]]] = defaultdict(lambda: ([], []))
    for side, bucket in enumerate((cells, names)):
        for name in bucket:
            if name not in exact:
                buckets[core(name)][side].append(name)
    for ours, theirs in buckets.values():
        words = {name: Counter(parts(name)) for name in ours + theirs}
        pairs = [(a, b) for a in ours for b in theirs if words[a] == words[b]]
        pairs = pairs or [(a, b) for a in ours for b in theirs if words[a] < words[b] or words[b] < words[a]]
        for cell, name in pairs:
            if sum(cell == a or name == b for a, b in pairs) == 1:
                matches[cell] = name
    return matches


def _by_decoration(names: Sequence[str], samples: Sequence[str] | None) -> dict[Decoration, dict[str, str]]:
    """The names that hold a barcode, by sample and by what stands around the barcode, and then by barcode."""
    buckets: dict[Decoration, dict[str, str]] = defaultdict(dict)
    for at, name in enumerate(names):
        words = parts(name)
        if barcodes := [part for part in words if _BARCODE.fullmatch(part)]:
            around = (part for part in words if part not in barcodes)
            buckets["" if samples is None else samples[at], *around][".".join(barcodes)] = name
    return buckets


def match_cells(
    cells: Sequence[str], names: Sequence[str], samples: Sequence[str] | None = None
) -> dict[str, str]:
    """Each cell's name in the file. An inexact match counts only if it is the sole one both ways.

    A barcode matches itself with more decoration (AAAC… and s1_AAAC…-1), never with another (-1 and -2).
    Two samples share only a few barcodes, by chance. So if the file has most of a sample's barcodes under
    one prefix or suffix, that one is taken to mark the sample, and its cells match no other.
    """
    if set(names).issuperset(cells):
        return {cell: cell for cell in cells}
    matches = _by_spelling(cells, names)
    ours, theirs = _by_decoration(cells, samples), _by_decoration(names, None)
    holders = defaultdict(list)
    for decoration, bucket in theirs.items():
        for barcode in bucket:
            holders[barcode].append(decoration)
    shared = Counter(
        (own, other) for own, bucket in ours.items() for code in bucket for other in holders[code]
    )
    strong = [
        (own, other)
        for (own, other), count in shared.items()
        if count >= max(_FEWEST_FOR_PROOF, min(len(ours[own]), len(theirs[other])) / 2)
    ]
    claims = [Counter(pair[side] for pair in strong) for side in (0, 1)]
    for own, other in strong:
        found = {cell: theirs[other][code] for code, cell in ours[own].items() if code in theirs[other]}
        spelt_alike = any(matches.get(cell) == name for cell, name in found.items())
        if claims[0][own] == claims[1][other] == 1 and (
            spelt_alike or len(ours) > 1 or _nested(own[1:], other[1:])
        ):
            cells_here, names_here = set(ours[own].values()), set(theirs[other].values())
            matches = {
                a: b for a, b in matches.items() if a not in cells_here and b not in names_here
            } | found
    return matches


def _nested(one: Decoration, other: Decoration) -> bool:
    """Whether one decoration only adds to the other. A bare -1 is on every barcode, and says nothing."""
    if ("1",) in (one, other) and not any(map(str.isdecimal, other if one == ("1",) else one)):
        return True
    return Counter(one) <= Counter(other) or Counter(other) <= Counter(one)


def undecorated(cell: str, sample: str) -> tuple[str, str, str]:
    """What a cell may have been called in its own sample, before its name was made unique."""
    bare = cell.removeprefix(f"{sample}_")
    stem = bare.removesuffix(f"-{sample}").removesuffix(f"_{sample}")
    return bare, stem if stem != bare else re.sub(r"[-_]\d+$", "", bare), cell


def match_within_samples(
    cells: Sequence[str], samples: Sequence[str], names: Sequence[str], their_samples: Sequence[str]
) -> dict[str, int]:
    """Each cell's row in a file that says which sample each row is of."""
    buckets: dict[str, tuple[list[str], list[int]]] = defaultdict(lambda: ([], []))
    for cell, sample in zip(cells, samples, strict=True):
        buckets[sample][0].append(cell)
    for row, sample in enumerate(their_samples):
        buckets[sample][1].append(row)
    matches: dict[str, int] = {}
    for sample, (own, rows) in buckets.items():
        theirs = {names[row]: row for row in rows}
        forms = zip(*(undecorated(cell, sample) for cell in own), strict=True)
        distinct = [dict(zip(form, own, strict=True)) for form in forms if len(set(form)) == len(own)]
        bare = max(distinct, key=lambda form: len(form.keys() & theirs.keys()), default={})
        # Within a sample, what all its names share at either end, such as Seurat's _2, tells nothing.
        for pattern in (None, r"[-_.]\d+$", r"^.*?[-_:]", r"^.*[_:]"):
            ends = (
                {match[0] if (match := re.search(pattern, name)) else "" for name in theirs}
                if pattern
                else {""}
            )
            if len(ends) == 1:
                cut = {re.sub(pattern, "", name) if pattern else name: row for name, row in theirs.items()}
                if len(cut) == len(theirs) and (found := _by_spelling(list(bare), list(cut))):
                    matches |= {bare[cell]: cut[name] for cell, name in found.items()}
                    break
    return matches
