"""Telling what a run has written from a user's files. Imports only the standard library."""

import re
from pathlib import Path

# What a run puts at the top of a folder of results.
_WRITTEN = re.compile(
    r"work|logs|figures|networks\.h5ad|summary\.json|(report|index)\.html|(cell|gene)_edges\.graphml"
    r"|((cell|gene)_clusters|(cell|gene|changed|group_gene|cluster_gene)_edges|(module|cluster)_changes)\.tsv"
    r"|(grid|modules|gene_modules|module_enrichment)\.tsv"
)
# The files that say who wrote them, and what they say within their first bytes.
MARKS = {
    "summary.json": rb'(?s)\A\{\s*"format_version": \d+,.*"settings": \{',
    "report.html": rb"scbiglasso</title>",
    "index.html": rb"scbiglasso</title>",
    **{f"logs/{step}.log": rb"INFO scbiglasso" for step in ("load", "publish", "index")},
}


def is_marked(folder: Path, name: str) -> bool:
    try:
        with (folder / name).open("rb") as file:
            return re.search(MARKS[name], file.read(4096)) is not None
    except OSError:
        return False


def holds_results(folder: Path) -> bool:
    """Whether a run has written to this folder, or has begun to."""
    begun = any((folder / "work" / name).is_file() for name in ("run.lock", "loaded.h5ad"))
    return begun or any(is_marked(folder, name) for name in MARKS)


def _leads_back(entry: Path) -> bool:
    return entry.is_symlink() and entry.resolve() in {above.resolve() for above in entry.absolute().parents}


def users_entries(folder: Path) -> list[Path]:
    """A folder's entries, without hidden ones and without results, which may lie among their own inputs."""
    entries = sorted(entry for entry in folder.iterdir() if not (entry.name[0] == "." or _leads_back(entry)))
    written = {entry for entry in entries if _WRITTEN.fullmatch(entry.name)}
    if written and holds_results(folder):
        return [entry for entry in entries if entry not in written]
    return entries
