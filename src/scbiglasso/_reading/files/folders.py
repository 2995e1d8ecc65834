"""Finding the inputs in a folder, such as Cell Ranger's outs or a GEO series, by their names alone."""

import re
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

from ..._base.errors import InputError
from ..conventions import tools
from ..matrices.source import NotExpressionError, listed
from .own_results import users_entries

_PACKED = r"(\.(gz|bz2|xz|zip|zst))?$"
MARKET = re.compile(r"\.mtx(\.txt)?(\.(gz|bz2|xz))?$", re.IGNORECASE)
STORE = re.compile(r"\.(h5|hdf5|h5ad|h5mu|loom|zarr|rds|rda|rdata)(\.gz|\.zip)?$", re.IGNORECASE)
TABLE = re.compile(rf"\.(csv|tsv|txt|tab|out|sf|st|results|counts?|xlsx|gct){_PACKED}", re.IGNORECASE)
_ARCHIVE = re.compile(r"\.(tar(\.(gz|bz2|xz))?|tgz)$|(?<!\.csv|\.tsv|\.txt)\.zip$", re.IGNORECASE)
# These may be samples, so they are tried, and named if they cannot be read.
_OTHER = re.compile(
    rf"\.(h5seurat|robj|qs2?|xls|parquet|feather|npz|mat|ge[fm]){_PACKED}|quants_mat\.gz", re.I
)
_KINDS = (MARKET, STORE, _ARCHIVE, TABLE, _OTHER)  # Of two forms of one sample, the earlier is read.
_SIDE_FILE = tools.any_of(tools.SIDE_FILES.values())
_LIST = tools.any_of([tools.LISTS])
_MAX_DEPTH = 8


def is_zarr(path: Path) -> bool:
    return path.is_dir() and any((path / name).is_file() for name in (".zgroup", "zarr.json"))


def form_of(file: Path) -> int:
    """The place of a file's form in the order of preference. A zarr store may have any name."""
    return next((at for at, kind in enumerate(_KINDS) if kind.search(file.name)), _KINDS.index(STORE))


def _without_suffix(name: str) -> str:
    for kind in _KINDS:
        if found := kind.search(name):
            return _without_suffix(name[: found.start()]) if kind is STORE else name[: found.start()]
    return name


def sample_name(file: Path) -> str:
    """The file's name without what every such file is called; or else that of the folder above."""
    for part in reversed(file.absolute().parts):
        bare = part if re.search(r"Solo\.out$", part) else _without_suffix(part)
        if name := re.sub(tools.BOILERPLATE, "", bare):
            return name
    return file.name


def _candidates(folder: Path, depth: int) -> Iterator[Path]:
    entries = users_entries(folder)
    has_market = any(MARKET.search(entry.name) for entry in entries)
    for entry in entries:
        if _SIDE_FILE.search(entry.name) or (has_market and _LIST.search(entry.name)):
            continue
        if is_zarr(entry) or (not entry.is_dir() and any(kind.search(entry.name) for kind in _KINDS)):
            yield entry
        elif entry.is_dir() and depth > 1:
            yield from _candidates(entry, depth - 1)


def nothing_in(folder: Path, detail: str = "") -> NotExpressionError:
    return NotExpressionError(
        f"{folder} holds no matrix.mtx, h5, h5ad, loom, R object or table of counts. "
        + (detail or "Give the folder that has matrix.mtx in it, or a file.")
    )


def inputs_in(folder: Path, genome: str | None) -> tuple[list[Path], list[Path]]:
    """The files that may be samples, and those that their names show to be other forms of the same cells."""
    files = list(dict.fromkeys(_candidates(folder, _MAX_DEPTH)))
    if not files:
        raise nothing_in(folder)
    # The names above the folder count too, as the user may point at any level of a tool's output.
    stems = {file: _stem(folder.resolve() / file.relative_to(folder)) for file in files}
    for patterns in tools.RIVALS.values():
        for loser in _outranked(stems, patterns):
            del stems[loser]
    forms = defaultdict(list)
    for file, stem in stems.items():
        forms[stem].append(file)
    # Two tables, or two stores, may share a name and hold different things. Their content will tell.
    kept = [file for same in forms.values() for file in same if not _is_copy(file, same)]
    return _one_genome(kept, folder, genome), sorted(set(files).difference(kept))


def _stem(file: Path) -> str:
    """The path without its format, so that x.h5, x.tar.gz and x/matrix.mtx.gz are all x."""
    stem = file.with_name(_without_suffix(file.name) or file.name).as_posix()
    return stem.removesuffix("/matrix") if MARKET.search(file.name) else stem


def _is_copy(file: Path, namesakes: list[Path]) -> bool:
    unpacked = file.with_name(re.sub(_PACKED, "", file.name))
    beside_market = any(MARKET.search(other.name) for other in namesakes) and not MARKET.search(file.name)
    is_table = _KINDS[form_of(file)] is TABLE
    return (unpacked != file and unpacked in namesakes) or (beside_market and not is_table)


def _outranked(stems: dict[Path, str], patterns: tuple[str, ...]) -> set[Path]:
    """Every pattern is tried on every path, since a folder far above may be called `filtered` too."""
    ranks: dict[str, dict[Path, int]] = defaultdict(dict)
    for rank, pattern in enumerate(patterns):
        for file, stem in stems.items():
            if found := list(re.finditer(pattern, stem, re.IGNORECASE)):
                ranks[stem[: found[-1].start()] + stem[found[-1].end() :]].setdefault(file, rank)
    return {file for rivals in ranks.values() for file, rank in rivals.items() if rank > min(rivals.values())}


def _one_genome(files: list[Path], folder: Path, genome: str | None) -> list[Path]:
    """Cell Ranger 2 gives each genome a folder of its own."""
    genomes = defaultdict(list)
    for file in files:
        if "gene_bc_matrices" in (above := file.absolute().parent.parent).name and MARKET.search(file.name):
            genomes[above].append(file)
    for own in genomes.values():
        names = [file.parent.name for file in own]
        if len(own) > 1 and genome not in names:
            raise InputError(
                f"{folder} holds the genomes {listed(names)}. Set `genome` (--genome) to one of them."
            )
        files = [file for file in files if len(own) == 1 or file not in own or file.parent.name == genome]
    return files


def splicing_sets(files: list[Path]) -> list[list[Path]]:
    """The files in sets: the spliced, unspliced and ambiguous counts of one sample, or else one file."""
    pattern = re.compile(tools.SPLICING_FILE, re.IGNORECASE)
    ends = {file: f"{file.parent.name}/{file.name}" for file in files}
    sets = defaultdict(list)
    for file, end in ends.items():
        summable = not re.search(tools.NOT_SUMMABLE, file.name, re.IGNORECASE)
        sets[file.parent.parent, pattern.sub("*", end) if summable else end].append(file)
    found = []
    for parts in sets.values():
        intronic = any(match["intronic"] for file in parts for match in pattern.finditer(ends[file]))
        found += [parts] if intronic else [[file] for file in parts]
    return found
