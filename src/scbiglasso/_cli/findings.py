"""What the command line says about a dataset, and at the end of a run."""

import json
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from .._figures.words import counted, gene_noun
from .._jobs.config import public
from .._jobs.config.analyses import AnalysisEntry
from .._report import account
from .request import Request

Summary = Mapping[str, Any]


def _cells(summary: Summary) -> str:
    levels = account.other_levels(summary)
    found = "no clusters" if account.ungrouped(summary) else counted(summary["cells"]["clusters"], "cluster")
    edges, isolated = summary["cells"]["edges"], summary["cells"]["isolated"]
    alone = f", {counted(isolated, 'cell')} without an edge" if isolated else ""
    return f"{found}{f' ({levels})' if levels else ''}, {counted(edges, 'edge')}{alone}"


def _genes(summary: Summary) -> str:
    genes, chance = summary["genes"], account.false_edges(summary)
    members = counted(summary["n_genes"] - genes["isolated"], gene_noun(summary))
    modules = counted(genes["clusters"], "module") + f" holding {members}" * bool(genes["clusters"])
    return f"{modules}; {counted(genes['edges'], 'edge')}" + (f", with {chance}" if chance else "")


def _joined(summary: Summary) -> Iterator[str]:
    """How batches and modalities were brought together."""
    if (batches := summary["model"].get("batches") or 0) > 1:
        how = "aligned" if summary["model"].get("aligned") else "centred, not aligned"
        yield f"Batches: {batches:,}, {how}"
    if modalities := summary.get("modalities"):
        weights = (
            each["name"] + ("" if each["weight"] is None else f" (weight {each['weight']:.0%})")
            for each in modalities
        )
        yield f"Modalities: {', '.join(weights)}"


def _findings(summary: Summary) -> Iterator[str]:
    if message := account.no_structure(summary):
        yield f"NO STRUCTURE FOUND. {message}"
    if comparison := summary.get("comparison"):
        yield f"Comparison: {comparison['message']}"
    yield f"Cells: {_cells(summary)}"
    yield f"{gene_noun(summary).capitalize()}s: {_genes(summary)}"
    yield f"Model: {account.model(summary)}"
    yield from _joined(summary)
    if (scores := summary["scores"]) and scores["ari"] is not None:
        labelled = counted(scores["labelled_cells"], "labelled cell")
        yield f"Agreement with {scores['label']}: ARI {scores['ari']:.2f} on {labelled}"
    if notes := summary["input"]["notes"]:
        yield f"Input: {' '.join(notes)}"
    for warning in account.warnings(summary):
        yield f"Warning: {warning['message']} {warning['fix']}"


def _analysis(summary: Summary) -> Iterator[str]:
    approximate = ", fitted in blocks (an approximation)" if summary["mode"]["name"] == "blockwise" else ""
    size = f"{counted(summary['n_cells'], 'cell')} and {counted(summary['n_genes'], gene_noun(summary))}"
    yield f"{summary['name']}: {size}{approximate}"
    yield from (f"  {line}" for line in _findings(summary))


def of_analyses(
    analyses: Sequence[AnalysisEntry], folders: Sequence[Path], downloads: Path, report: Path
) -> str:
    skipped = public.skipped(analyses, downloads)
    parts = [
        "\n".join(_analysis(json.loads((folder / "summary.json").read_text("utf-8"))))
        for analysis, folder in zip(analyses, folders, strict=True)
        if analysis.name not in skipped
    ]
    if skipped:
        parts.append(public.skip_notice(skipped))
    return "\n" + "\n\n".join([*parts, f"Report: {report}"])


def of_run(request: Request) -> str:
    folders = [request.folder(analysis) for analysis in request.analyses]
    report = request.out / ("report.html" if request.direct else "index.html")
    return of_analyses(request.analyses, folders, request.out / "work/resources", report)


def of_reading(description: Mapping[str, Any]) -> str:
    facts = {
        key.removeprefix("n_").replace("_", " "): value
        for key, value in description.items()
        if key != "notes"
    }
    width = max(map(len, facts)) + 2
    lines = [
        f"{key:<{width}}{', '.join(map(str, value)) if isinstance(value, list) else value}"
        for key, value in facts.items()
        if value not in (None, "", [])
    ]
    return "\n".join([*lines, "", *description["notes"]]).strip()
