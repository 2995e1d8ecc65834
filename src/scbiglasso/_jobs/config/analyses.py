"""A checked config, as the analyses that it asks for."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, fields
from functools import cached_property
from pathlib import Path
from typing import Any

from ..._base.errors import InputError, suggest
from ..._reading.joining.sample_sheet import read_sample_sheet
from ..._reading.metadata.gene_sets import PUBLIC_GENE_SETS, public_entry
from ..._reading.public.datasets import FILES
from ..._selection.cell_tables import CellTables, label_file
from ..._selection.genes import GENE_SET_FILES, names_a_file
from ..._settings import ReadSettings, Settings
from .results import OPTIONAL
from .schema import schema, validated

GENE_KEYWORDS = ("variable", "all", *GENE_SET_FILES)
_DATASET_LABELS = {"mesc": "phase", "pbmc68k": "bulk_labels"}
_DATASET_GENE_LISTS = {("mesc", "mitosis"): "mesc/Nmythosis.txt"}
_RESERVED_NAMES = {"", ".", "..", "index.html", "logs", "paper", "work"}


@dataclass(frozen=True)
class AnalysisEntry:
    name: str
    given_counts: list[str]
    dataset: str | None
    settings: Settings

    @property
    def folder(self) -> str:
        return self.name.strip().replace("/", "_")

    @cached_property
    def _inputs(self) -> tuple[list[str], list[str] | None]:
        if self.dataset or not (self.sheet_file and Path(self.sheet_file).exists()):
            return self.given_counts, None
        return read_sample_sheet(self.sheet_file).inputs(self.given_counts)

    @property
    def counts(self) -> list[str]:
        """The files and folders to read, which the sample sheet may list."""
        return self._inputs[0]

    @property
    def sample_names(self) -> list[str] | None:
        """The sample sheet's name for each of `counts`."""
        return self._inputs[1]

    @property
    def sheet_file(self) -> str | None:
        return self.settings.label.samples

    @cached_property
    def cell_tables(self) -> CellTables:
        return CellTables.of(self.settings)

    @property
    def exclusion_files(self) -> list[str]:
        return [entry for entry in self.settings.select.exclude_genes or () if names_a_file(entry)]

    @property
    def selection_files(self) -> list[str]:
        """The user's files that selecting cells and genes reads."""
        files = [self.gene_file, *self.exclusion_files, self.cell_tables.samples, self.cell_tables.labels]
        return [file for file in files if file]

    @property
    def input_files(self) -> list[str]:
        """Every file and folder of the user's that the analysis reads."""
        files = [*self.counts, *self.selection_files, self.label_file, self.sets_file]
        return list(dict.fromkeys(filter(None, files)))

    def sections(self, *names: str) -> dict[str, Any]:
        """The settings of the named sections, as one flat mapping."""
        return {key: value for name in names for key, value in asdict(getattr(self.settings, name)).items()}

    @property
    def dataset_files(self) -> list[str]:
        """Entries of the download manifest, as are the next two."""
        return list(FILES[self.dataset]) if self.dataset else []

    @property
    def gene_set_files(self) -> list[str]:
        return list(GENE_SET_FILES.get(str(self.settings.select.genes), []))

    @property
    def public_gene_list(self) -> str | None:
        return _DATASET_GENE_LISTS.get((str(self.dataset), str(self.settings.select.genes)))

    @property
    def gene_file(self) -> str | None:
        genes = self.settings.select.genes
        return (
            genes
            if isinstance(genes, str) and genes not in GENE_KEYWORDS and not self.public_gene_list
            else None
        )

    @property
    def label_file(self) -> str | None:
        return label_file(self.settings.label.labels)

    @property
    def public_sets(self) -> str | None:
        return public_entry(self.settings.naming.gene_sets)

    @property
    def sets_file(self) -> str | None:
        return None if self.public_sets else self.settings.naming.gene_sets

    @property
    def optional_tables(self) -> list[str]:
        return [name for name, key in OPTIONAL.items() if self.settings.flat()[key] is not None]

    def require_files(self) -> None:
        named = [
            *(("counts", path) for path in self.counts),
            ("samples", self.sheet_file),
            ("genes", self.gene_file),
            *(("exclude_genes", path) for path in self.exclusion_files),
            ("labels", self.label_file),
            ("gene_sets", self.sets_file),
        ]
        for key, path in named:
            if path is not None and not Path(path).exists():
                raise InputError(
                    f"`{key}` names {path}, which does not exist. {_nearest_file(key, Path(path))}"
                )


@dataclass(frozen=True)
class Project:
    results: str
    analyses: list[AnalysisEntry]


def _nearest_file(key: str, path: Path) -> str:
    if key == "genes" and not path.suffix:
        return f"{suggest(path.name, GENE_KEYWORDS)} A list of genes goes in square brackets, or in a file."
    if key == "gene_sets" and not path.suffix:
        return f"Give a GMT file or a keyword. {suggest(path.name, PUBLIC_GENE_SETS)}"
    try:
        neighbours = sorted(entry.name for entry in path.parent.iterdir() if not entry.name.startswith("."))
    except OSError:
        return f"The folder {path.parent.absolute()} is missing or cannot be read."
    return f"Looked in {path.parent.absolute()}. {suggest(path.name, neighbours)}"


def _analysis(entry: Mapping[str, Any]) -> AnalysisEntry:
    flat = dict(entry)
    name, counts, dataset = flat.pop("name"), flat.pop("counts", []), flat.pop("dataset", None)
    if dataset:
        flat.setdefault("labels", _DATASET_LABELS[dataset])
    for key in ("genes", "labels", "gene_sets", "samples"):
        if isinstance(flat.get(key), str):
            flat[key] = _with_home(flat[key])
    if excluded := flat.get("exclude_genes"):
        flat["exclude_genes"] = list(map(_with_home, [excluded] if isinstance(excluded, str) else excluded))
    try:
        if (counts and dataset) or not (counts or dataset or flat.get("samples")):
            raise InputError(
                "Give either `counts` (your own file) or `dataset` (mesc or pbmc68k), or a sheet of paths as "
                "`samples`."
            )
        unread = [
            spec.name for spec in fields(ReadSettings) if flat.get(spec.name, spec.default) != spec.default
        ]
        if dataset and unread:
            raise InputError(
                f"`{unread[0]}` says how to read your own `counts`. Leave it out for a `dataset`."
            )
        return AnalysisEntry(name, [_with_home(path) for path in counts], dataset, Settings.from_flat(flat))
    except InputError as error:
        raise InputError(f"In analysis {name!r}: {error}") from None


def _with_home(path: str) -> str:
    return str(Path(path).expanduser()) if path.startswith("~/") else path


def project(config: Mapping[str, Any], *, direct: bool = False) -> Project:
    """Check a config. With `direct`, its one analysis has no folder of its own, so any name will do."""
    typed = validated(config)
    analyses = [_analysis(entry) for entry in typed["analyses"]]
    taken = set(_RESERVED_NAMES)
    for analysis in [] if direct else analyses:
        if analysis.folder.lower() in taken:  # Folders that differ in case are one folder on a Mac.
            raise InputError(
                f"The name {analysis.name!r} is taken, by another analysis or by a folder that the workflow "
                "needs. Give each analysis a name of its own."
            )
        taken.add(analysis.folder.lower())
    results = typed.get("results", schema()["properties"]["results"]["default"])
    return Project(str(Path(_with_home(results))), analyses)
