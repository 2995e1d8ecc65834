"""From the command line's arguments to a config that holds wherever the workflow runs."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .._base.errors import InputError
from .._jobs.config import schema
from .._jobs.config.analyses import AnalysisEntry, project
from .._jobs.config.reading import read_config
from .._jobs.config.results import FILES, OPTIONAL, refuse_overwriting


@dataclass(frozen=True)
class Request:
    out: Path
    entries: list[dict[str, Any]]  # the config's analyses, with absolute paths
    analyses: list[AnalysisEntry]
    direct: bool  # one analysis, written straight into `out`
    notes: list[str]  # about the parts of a config that this run does not use

    def folder(self, analysis: AnalysisEntry) -> Path:
        return self.out if self.direct else self.out / analysis.folder


def _located(entry: dict[str, Any], analysis: AnalysisEntry, beside: Path) -> dict[str, Any]:
    """The entry with absolute paths. A file is looked for in the working folder, then beside the config."""

    def locate(name: str) -> str:
        path = Path(name).expanduser() if name.startswith("~/") else Path(name)
        return str((beside / path if not path.exists() and (beside / path).exists() else path).absolute())

    def if_file(name: str) -> str:
        return locate(name) if Path(locate(name)).is_file() else name

    located: dict[str, Any] = {}
    if analysis.given_counts:
        located["counts"] = [locate(path) for path in analysis.given_counts]
    if analysis.gene_file and Path(locate(analysis.gene_file)).exists():
        located["genes"] = locate(analysis.gene_file)
    if analysis.sheet_file:
        located["samples"] = locate(analysis.sheet_file)
    for key, name in (("labels", analysis.settings.label.labels), ("gene_sets", analysis.sets_file)):
        if isinstance(name, str):
            located[key] = if_file(name)
    if analysis.exclusion_files:
        located["exclude_genes"] = [
            if_file(name) if name in analysis.exclusion_files else name
            for name in analysis.settings.select.exclude_genes or ()
        ]
    return entry | located


def _refuse_overwriting_inputs(request: Request) -> None:
    for analysis in request.analyses:
        results = {(request.folder(analysis) / name).resolve() for name in (*FILES, *OPTIONAL)}
        for path in analysis.input_files:
            if Path(path).resolve() in results:
                raise InputError(f"{path} is an input, and this run would write over it. Give another --out.")


def _overridden(written: list[dict[str, Any]], used: list[dict[str, Any]]) -> Iterator[str]:
    for before, after in zip(written, used, strict=False):
        if keys := [f"`{key}`" for key, value in before.items() if after.get(key) != value]:
            yield f"In analysis {before['name']!r}, the command line replaces the config's {', '.join(keys)}."


def build(
    counts: Sequence[str], out: Path | None, config_file: Path | None, settings: Mapping[str, Any]
) -> Request:
    """Check everything that can be checked without reading the data. Flags override the config."""
    if counts:
        if both := next((key for key in ("counts", "dataset") if settings.get(key)), None):
            raise InputError(f"The data is named twice: as {counts[0]}, and by `--set {both}`. Keep one.")
        settings = {**settings, "counts": list(counts), "dataset": None}
    direct = bool(counts) or config_file is None
    if config_file is None and not any(settings.get(key) for key in ("counts", "samples", "dataset")):
        raise InputError(
            "Name the data, as in `scbiglasso run counts.h5ad --out results`, or give --samples or --config."
        )
    if direct and out is None:
        raise InputError("Name a folder for the results with --out.")
    if config_file:
        config = schema.validated(read_config(config_file))
    else:
        config = {"analyses": [{"name": Path(str(out)).resolve().name or "analysis"}]}
    if direct and len(config["analyses"]) > 1:
        raise InputError(
            f"{config_file} holds several analyses, so it is not clear which is meant for {counts[0]}. "
            "Leave out the file name to run them all, or keep one analysis in the config."
        )
    written = config["analyses"] if config_file else []
    config["analyses"] = [{**entry, **settings} for entry in config["analyses"]]
    config = schema.validated(config)
    given = project(config, direct=direct)

    beside = config_file.parent if config_file else Path()
    entries = [_located(*pair, beside) for pair in zip(config["analyses"], given.analyses, strict=True)]
    located = project({"analyses": entries}, direct=direct).analyses
    notes = list(_overridden(written, config["analyses"]))
    if "paper" in config:
        notes.append("The config's `paper` section has no effect here. It is for `snakemake paper`.")
    request = Request((out or Path(given.results)).expanduser().absolute(), entries, located, direct, notes)
    for analysis in located:
        analysis.require_files()
    if request.out.exists() and not request.out.is_dir():
        raise InputError(f"{request.out} is a file. --out names a folder for the results.")
    _refuse_overwriting_inputs(request)
    refuse_overwriting(map(request.folder, located), None if direct else request.out)
    return request
