"""The two demonstration datasets. The Snakefile imports this, so heavy imports wait until needed."""

from collections.abc import Mapping
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING

from ..._base.errors import InputError, suggest
from ..._base.files import StrPath
from ..files.checksum import sha256
from ..files.text import read_text

if TYPE_CHECKING:
    from anndata import AnnData

_PHASES = {"G1": "mesc/S1.txt", "S": "mesc/S2.txt", "G2M": "mesc/S3.txt"}
_GENES, _SYMBOLS = "mesc/genesCCrow.txt", "mesc/AnnotationCC.txt"
FILES: dict[str, list[str]] = {"mesc": [*_PHASES.values(), _GENES, _SYMBOLS], "pbmc68k": []}


def dataset(name: str, files: Mapping[str, StrPath]) -> "AnnData":
    """A demonstration dataset, given the local path of each of its `FILES`."""
    if name not in FILES:
        raise InputError(f"There is no built-in dataset {name!r}. {suggest(name, FILES)}")
    return _mesc({path: Path(files[path]) for path in FILES[name]}) if name == "mesc" else _pbmc68k()


def load_dataset(
    name: str, files: Mapping[str, StrPath], out_h5ad: StrPath, use_rep: str | None = None
) -> None:
    from ..api import save
    from ..matrices.embeddings import loaders, named_embedding

    adata = dataset(name, files)
    adata.obsm = named_embedding(loaders(adata.obsm), use_rep)
    save(adata, out_h5ad)


def _mesc(files: Mapping[str, Path]) -> "AnnData":
    import numpy as np
    import pandas as pd
    from anndata import AnnData

    parts = {phase: np.loadtxt(files[path]) for phase, path in _PHASES.items()}
    genes = np.array(read_text(files[_GENES]).split(), dtype=object)
    order = np.argsort(genes)
    logged = np.ascontiguousarray(np.vstack(list(parts.values()))[:, order])
    # The files hold log10(1 + count / size factor), and each cell's smallest positive value is one read.
    ratios = 10**logged - 1
    counts = np.rint(ratios / ratios.min(axis=1, keepdims=True, where=ratios > 0, initial=np.inf))

    phases = pd.Categorical([phase for phase, part in parts.items() for _ in part], categories=list(parts))
    cells = [f"{phase}_cell{row + 1}" for phase, part in parts.items() for row in range(len(part))]
    symbols = _mouse_symbols(files[_SYMBOLS])
    reading = {
        "format": "mesc",
        "orientation": "cells_in_rows",
        "values": "logged",
        "values_detected": True,
        "log_base": 10.0,
        "layer": "X",
        "notes": [
            "The values are log10(1 + count / size factor) for mouse embryonic stem cells "
            "sorted by cell-cycle phase (Buettner et al. 2015), and are not logged again."
        ],
        "sha256": sha256(list(files.values())),
    }
    return AnnData(
        logged,
        obs=pd.DataFrame({"phase": phases}, index=cells),
        var=pd.DataFrame({"symbol": [symbols.get(gene, gene) for gene in genes[order]]}, index=genes[order]),
        layers={"counts": counts.astype(np.int64)},
        uns={"reading": reading},
    )


def _mouse_symbols(annotation: Path) -> dict[str, str]:
    """The file mixes letter cases, and lists predicted genes (Gm…) beside some real ones."""
    symbols = {}
    for line in read_text(annotation).splitlines()[1:]:
        gene, *_, listed = line.split("\t")
        if names := [name.strip() for name in listed.split(",") if name.strip()]:
            best = min(names, key=lambda name: (name.lower().startswith(("gm", "loc")), name[0].isdigit()))
            symbols[gene] = best.upper().replace("RIK", "Rik") if best[0].isdigit() else best.capitalize()
    return symbols


def _pbmc68k() -> "AnnData":
    from ..api import read, save

    # Importing scanpy takes longer than the rest of this job, so look for its file directly.
    package = find_spec("scanpy")
    file = Path((package and package.origin) or "").parent / "datasets/10x_pbmc68k_reduced.h5ad"
    with TemporaryDirectory() as folder:
        if not file.is_file():
            from scanpy.datasets import pbmc68k_reduced

            save(pbmc68k_reduced(), file := Path(folder, file.name))
        adata = read(file, layer="raw")
        adata.uns["reading"]["sha256"] = sha256([file])
    return adata
