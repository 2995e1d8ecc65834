"""What the command line says about a dataset, and at the end of a run."""

import json
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from .._figures.words import counted
from .._jobs.config import public
from .._jobs.config.analyses import AnalysisEntry
from .._report import account
from .request import Request


def _analysis(summary: Mapping[str, Any]) -> Iterator[str]:
    approximate = ", fitted in blocks (an approximation)" if summary["mode"]["name"] == "blockwise" else ""
    size = f"{counted(summary['n_cells'], 'cell')} and {counted(summary['n_genes'], 'gene')}"
    yield f"{summary['name']}: {size}{approximate}"
    if message := account.no_structure(summary):
        yield f"  NO STRUCTURE FOUND. {message}"
    cells, genes = summary["cells"], summary["genes"]
    levels, false = account.other_levels(summary), account.false_edges(summary)
    groups = "no groups" if account.ungrouped(summary) else counted(cells["clusters"], "cluster")
    yield f"  Cells: {groups}{f' ({levels})' if levels else ''}, {_edges(cells)}"
    yield f"  Genes: {counted(genes['clusters'], 'module')}, {_edges(genes)}{f'; {false}' if false else ''}"
    yield f"  Model: {account.model(summary)}"
    if (scores := summary["scores"]) and scores["ari"] is not None:
        labelled = counted(scores["labelled_cells"], "labelled cell")
        yield f"  Agreement with {scores['label']}: ARI {scores['ari']:.2f} on {labelled}"
    if comparison := summary.get("comparison"):
        changed = comparison["changed"]
        found = "" if changed is None else f"{counted(changed, 'change')} of gene edges at q ≤ 0.05. "
        yield f"  Between groups of {comparison['group_by']}: {found}{comparison['message']}"
    for note in summary["input"]["notes"]:
        yield f"  Input: {note}"
    for warning in account.warnings(summary):
        yield f"  Warning: {warning['message']} {warning['fix']}"


def _edges(found: Mapping[str, Any]) -> str:
    return f"{counted(found['edges'], 'edge')}, {found['isolated']:,} isolated"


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
