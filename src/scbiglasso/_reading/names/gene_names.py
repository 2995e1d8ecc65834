"""The names that genes go by, and which of them two files share."""

import re
from collections.abc import Sequence

import pandas as pd

from ..conventions.vocabulary import heading_names, word
from ..matrices.frames import MISSING, unique
from ..tables.orientation import are_gene_ids, gene_likeness

_SYMBOL_HEADING = re.compile(r"(gene|hgnc|mgi)?symbols?|(external)?(gene|feature)(short)?names?")
_LIKELY_HEADING = re.compile(r".*(symbol|name|hugo).*|genes?|features?|description")
_ENSEMBL = r"ENS[A-Z]*[GT]\d{6,}(?:\.\d+)?"
# Names that hold both an ID and a symbol, as pipelines paste them together. The last is BD Rhapsody's.
_COMPOSITES = [
    re.compile(rf"(?P<id>{_ENSEMBL})[-_|:; ]+\(?(?!PAR_Y)(?P<symbol>[^|()\s]{{2,}})\)?(\|.*)?"),
    re.compile(rf"(?P<symbol>[^|()\s]+?)[-_|:; ]+\(?(?P<id>{_ENSEMBL})\)?(\|.*)?"),
    re.compile(r"(?P<symbol>[^|\s]+)(\||__(?=chr))(?P<id>[^|\s]+)(\|.*)?"),
]
_SAMPLE = 500


def texts(column: pd.Series) -> list[str]:
    return column.astype(object).where(column.notna(), "").astype(str).tolist()


def _sampled(names: Sequence[str]) -> list[str]:
    return list(names[:: max(1, len(names) // _SAMPLE)])


def composite_part(names: Sequence[str], part: str) -> list[str] | None:
    """The "id" or the "symbol" within each name, if most names hold both."""
    sample = _sampled(names)
    for pattern in _COMPOSITES:
        if 2 * sum(pattern.fullmatch(name) is not None for name in sample) > len(sample):
            found = [match[part] if (match := pattern.fullmatch(name)) else name for name in names]
            return found if 2 * len(set(found)) > len(found) else None
    return None


def _reads_as_symbols(heading: str, names: list[str]) -> bool:
    names = [name for name in _sampled(names) if name.lower() not in MISSING]
    words = {name for name in names if re.fullmatch(r"[\w.()/@-]{1,30}", name) and not name.isdecimal()}
    if 2 * len(words) <= len(names) or are_gene_ids(names):
        return False
    return _LIKELY_HEADING.fullmatch(word(heading)) is not None or gene_likeness(names) == 1


def symbols(var: pd.DataFrame) -> list[str] | None:
    """A readable name for every gene, if a column or the names themselves hold them."""
    own = list(map(str, var.index))
    keys = sorted(
        (key for key in var if _SYMBOL_HEADING.fullmatch(word(key))), key=lambda key: key != "symbol"
    )
    if are_gene_ids(own) or all(name.isdecimal() for name in own):
        worded = [key for key in var if not pd.api.types.is_numeric_dtype(var[key])]
        keys = [key for key in (*keys, *worded) if _reads_as_symbols(key, texts(var[key]))] or keys
    if not keys:
        return composite_part(own, "symbol")
    return [text or name for text, name in zip(texts(var[keys[0]]), own, strict=True)]


def _ids(var: pd.DataFrame) -> list[str] | None:
    own = list(map(str, var.index))
    if "gene_ids" in var:
        return texts(var["gene_ids"])
    columns = [
        texts(var[key]) for key in var if heading_names(key) == "genes" or word(key) in ("accession", "id")
    ]
    return next(
        (names for names in (composite_part(own, "id"), own, *columns) if names and are_gene_ids(names)), None
    )


def _unversioned(name: str) -> str:
    return re.sub(r"(ENS[A-Z]*[GT]\d{6,}|^[NX][MR]_\d+)\.\d+(_\d+)?", r"\1", name)


def loosely(name: str) -> str:
    """Without what R and Seurat change: HLA-A becomes HLA.A, and 7SK becomes X7SK."""
    return re.sub(r"[\W_]", "-", re.sub(r"^X(?=\d)", "", name))


def _respelt(lists: list[pd.Index]) -> list[pd.Index]:
    """Spellings of one name made the same, unless any one file has two of them."""
    if all(names.equals(lists[0]) for names in lists):
        return lists
    every = lists[0].append(lists[1:]).unique()
    simple = pd.Series([loosely(_unversioned(name)) for name in every], every)
    clashing = {key for own in (simple[names] for names in lists) for key in own[own.duplicated()]}
    first = pd.Series(every, every).groupby(simple.to_numpy()).transform("first")
    spelling = first.where(~simple.isin(clashing), pd.Series(every, every))
    return [pd.Index(spelling[names].to_numpy(), dtype=object) for names in lists]


def shared_share(ours: pd.Index, theirs: pd.Index) -> float:
    return ours.isin(theirs).sum() / max(1, min(len(ours), len(theirs)))


def common_keys(tables: Sequence[pd.DataFrame]) -> list[pd.Index]:
    """For each table, a key for each gene that is the same in all of them: IDs, or else names or symbols."""
    best: tuple[float, list[pd.Index]] = -1.0, []
    for kind in (_ids, lambda var: list(var.index), lambda var: symbols(var) or list(var.index)):
        found = [kind(var) for var in tables]
        if any(names is None for names in found):
            continue
        filled = [
            [key or name for key, name in zip(names or (), var.index, strict=True)]
            for names, var in zip(found, tables, strict=True)
        ]
        keys = _respelt([unique(names)[0] for names in filled])
        share = min(shared_share(own, keys[0]) for own in keys)
        if share >= 0.5:
            return keys
        best = max(best, (share, keys), key=lambda item: item[0])
    return best[1]
