"""One analysis as one HTML file, which needs no network and no server."""

import base64
import gzip
import json
from collections.abc import Mapping, Sequence
from importlib import import_module
from importlib.resources import files
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

from markupsafe import Markup

from .._base.files import StrPath, write_text
from .._figures.colours import GREY, N_HUES, PALETTE
from .._figures.view import Network
from . import module_table
from .account import ungrouped
from .findings import Findings
from .methods import Methods
from .networks import Viewed
from .render import render
from .section import Context, Section

if TYPE_CHECKING:
    from anndata import AnnData

    from .._analysis.path import Step

_MOST_BYTES = 14_500_000
_MOST_NODES = 160_000
_MOST_EDGES = 400_000
_FEWEST_NODES = 1000


def write_report(
    adata: "AnnData", steps: Mapping[str, Sequence["Step"]], path: StrPath, X: Any = None
) -> None:
    """Write the page for a result, given each axis's steps along the β grid, and X if `adata` lacks it."""
    cells, genes = Network.of(adata, "cells"), Network.of(adata, "genes")
    findings = Findings.at_levels(adata.X if X is None else X, cells, genes)
    if ungrouped(cells.summary):  # Clusters at another β would be noise too.
        steps = {**steps, "cells": [step for step in steps["cells"] if step.chosen]}
    viewed = {"cells": Viewed(cells, steps["cells"]), "genes": Viewed(genes, steps["genes"])}
    charts, summary, record = (
        {each.level: each.charts() for each in findings},
        cells.summary,
        cells.result.record,
    )
    values: dict[str, Any] = {
        "summary": summary,
        "levels": [
            {
                "name": each.level,
                "count": len(each.cells.sizes),
                "clusters": each.clusters(),
                "charts": charts[each.level],
            }
            for each in findings
        ],
        "grid": record["grid"].to_dict("records"),
        "methods": Methods(summary, len(record["grid"])),
        # Read as a file, since importing plotly's Python side would only cost time.
        "plotly": Markup(files("plotly").joinpath("package_data/plotly.min.js").read_text(encoding="utf-8")),
    }
    sections = _sections(Context(cells, genes, findings))
    for section in sections.values():
        for level, own in section.charts.items():
            charts[level] |= own
    common = {
        "charts": charts,
        "sections": {name: section.data for name, section in sections.items()},
        "theme": {"palette": PALETTE, "hues": N_HUES, "grey": GREY},
    }
    nodes, edges = _MOST_NODES, _MOST_EDGES
    while True:
        data = {"cells": viewed["cells"].data(nodes, edges), "genes": viewed["genes"].data(nodes, edges // 4)}
        values["scored"] = len(data["cells"]["modules"])
        shown = {
            name: {"label": section.label, "html": Markup(render(f"{name}.html", **values | section.values))}
            for name, section in sections.items()
        }
        page = render("report.html", payload=_packed(common | data), sections=shown, **values)
        if len(page.encode()) <= _MOST_BYTES or nodes <= _FEWEST_NODES:
            break
        # Edges go before cells do, so that every cell can be searched for as long as possible.
        nodes, edges = (nodes if edges > _MOST_EDGES // 4 else nodes * 2 // 3), edges * 2 // 3
    write_text(path, page)


def _sections(context: Context) -> dict[str, Section]:
    """The sections that this result has something for."""
    found = {}
    for name in ("changes", "samples", "modules", "within"):
        module = import_module(f".{name}", __package__) if find_spec(f".{name}", __package__) else None
        if module and hasattr(module, "section"):
            found[name] = module.section(context)
        elif name == "modules":
            found[name] = module_table.section(context)
        elif module and name == "changes" and (comparison := context.summary.get("comparison")):
            values = {"comparison": comparison, "comparisons": module.comparisons(context.genes)}
            found[name] = Section("Changes", values)
    return {name: section for name, section in found.items() if section}


def _packed(data: dict[str, Any]) -> str:
    """Gzipped JSON in base 64: a third of the size, and no name can close the element that holds it."""
    text = json.dumps(data, separators=(",", ":"), allow_nan=False)
    return base64.b64encode(gzip.compress(text.encode(), compresslevel=4, mtime=0)).decode()
