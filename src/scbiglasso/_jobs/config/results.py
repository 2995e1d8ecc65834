"""The files of an analysis's folder, and the refusal to write over any that a run did not make."""

import filecmp
from collections.abc import Iterable, Iterator
from pathlib import Path

from ..._base.errors import InputError
from ..._figures import FIGURES
from ..._reading.files.own_results import MARKS, holds_results, is_marked

TABLES = {
    "cell_clusters.tsv": "Cell clusters",
    "gene_clusters.tsv": "Modules of the network's genes",
    "gene_modules.tsv": "Modules of all genes",
    "modules.tsv": "Titles of the modules",
    "cell_edges.tsv": "Cell edges",
    "gene_edges.tsv": "Gene edges",
    "grid.tsv": "Grid of penalties",
}
EXPORTS = ["networks.h5ad", "summary.json", *TABLES, "cell_edges.graphml", "gene_edges.graphml"]
PICTURES = [f"figures/{name}.{suffix}" for name in FIGURES for suffix in ("png", "pdf")]
FILES = [*EXPORTS, *PICTURES, "report.html"]
# Each with the setting that asks for it.
OPTIONAL = {
    "module_enrichment.tsv": "gene_sets",
    "changed_edges.tsv": "group_by",
    "group_gene_edges.tsv": "group_by",
    "module_changes.tsv": "group_by",
    "cluster_changes.tsv": "group_by",
    "cluster_gene_edges.tsv": "networks_by",
}

# The names in work/ and logs/ that a user's own project may well have too.
_SCRATCH = [
    "work/config.yaml",
    *(f"work/results/{name}" for name in (*FILES, *OPTIONAL)),
    *(
        f"logs/{step}.log"
        for step in ("snakemake", "load", "select", "cluster", "export", "figures", "report")
    ),
]
_COMPARED_BYTES = 64_000_000  # Larger files are taken to be the same if their sizes are.


def _is_copy(file: Path, staged: Path) -> bool:
    size = file.stat().st_size
    if not staged.is_file() or staged.stat().st_size != size:
        return False
    return size > _COMPARED_BYTES or filecmp.cmp(file, staged, shallow=False)


def _is_ours(folder: Path, name: str) -> bool:
    """Each result is a copy of one in work/results, unless that has since been deleted or made anew."""
    file, staged = folder / name, folder / "work/results" / name
    if _is_copy(file, staged):
        return True
    if name in MARKS and not is_marked(folder, name):
        return False
    if not any(is_marked(folder, mark) for mark in MARKS if mark != "logs/load.log"):
        return False  # No run has got as far as publishing.
    if not staged.parent.is_dir() or name == "index.html":
        return True
    last_worked = max(path.stat().st_mtime_ns for path in (staged.parent, *folder.glob("logs/*.log")))
    return file.stat().st_mtime_ns <= last_worked


def _foreign(folder: Path, names: Iterable[str]) -> Iterator[Path]:
    for name in names:
        file = folder / name
        if file.is_dir() or (file.is_file() and file.stat().st_size and not _is_ours(folder, name)):
            yield file


def refuse_overwriting(folders: Iterable[Path], index_folder: Path | None = None) -> None:
    """Stop if a run would replace a file that no run wrote, or one that has been changed since.

    `folders` are those of the analyses, and `index_folder` is where the page that links them goes.
    """
    folders = list(folders)
    found = [file for folder in folders for file in _foreign(folder, [*FILES, *OPTIONAL])]
    unused = [folder for folder in folders if not holds_results(folder)]
    if index_folder is not None:
        found += _foreign(index_folder, ["index.html"])
        if unused == folders and not holds_results(index_folder):
            unused.append(index_folder)
    scratch = (folder / name for folder in unused for name in _SCRATCH)
    found += [file for file in scratch if file.is_file() and file.stat().st_size]
    if found:
        others = f" The same goes for {', '.join(file.name for file in found[1:6])}." if found[1:] else ""
        raise InputError(
            f"This run would write over {found[0].resolve()}, which scbiglasso did not write, or which has "
            f"been changed since.{others} Nothing was touched. Move or rename what you want to keep, or "
            "give another folder for the results (--out, or `results` in the config)."
        )
