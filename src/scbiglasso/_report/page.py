"""One analysis as one HTML file, which needs no network and no server."""

import base64
import gzip
import json
from collections.abc import Mapping, Sequence
from importlib.resources import files
from typing import TYPE_CHECKING, Any

from markupsafe import Markup

from .._base.files import StrPath, write_text
from .._figures.colours import GREY, N_HUES, PALETTE
from .._figures.view import Network
from .account import ungrouped
from .changes import comparisons
from .findings import Findings, list_modules
from .methods import Methods
from .networks import Viewed
from .render import render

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
    values = {
        "summary": summary,
        "levels": [
            {
                "name": each.level,
                "count": len(each.cells.sizes),
                "clusters": each.clusters(),
                "highest_in": each.highest_in(),
                "charts": charts[each.level],
            }
            for each in findings
        ],
        "modules": list_modules(genes),
        "has_sets": "enrichment" in record,
        "comparisons": comparisons(genes),
        "grid": record["grid"].to_dict("records"),
        "methods": Methods(summary, len(record["grid"])),
        # Read as a file, since importing plotly's Python side would only cost time.
        "plotly": Markup(files("plotly").joinpath("package_data/plotly.min.js").read_text(encoding="utf-8")),
    }
    common = {"charts": charts, "theme": {"palette": PALETTE, "hues": N_HUES, "grey": GREY}}
    nodes, edges = _MOST_NODES, _MOST_EDGES
    while True:
        data = {"cells": viewed["cells"].data(nodes, edges), "genes": viewed["genes"].data(nodes, edges // 4)}
        page = render(
            "report.html", payload=_packed(common | data), scored=len(data["cells"]["modules"]), **values
        )
        if len(page.encode()) <= _MOST_BYTES or nodes <= _FEWEST_NODES:
            break
        # Edges go before cells do, so that every cell can be searched for as long as possible.
        nodes, edges = (nodes if edges > _MOST_EDGES // 4 else nodes * 2 // 3), edges * 2 // 3
    write_text(path, page)


def _packed(data: dict[str, Any]) -> str:
    """Gzipped JSON in base 64: a third of the size, and no name can close the element that holds it."""
    text = json.dumps(data, separators=(",", ":"), allow_nan=False)
    return base64.b64encode(gzip.compress(text.encode(), compresslevel=4, mtime=0)).decode()
