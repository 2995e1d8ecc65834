"""One analysis as one HTML file, which needs no network and no server."""

import base64
import gzip
import json
from collections.abc import Mapping, Sequence
from importlib.resources import files
from typing import TYPE_CHECKING, Any

import numpy as np
from markupsafe import Markup

from .._base.files import StrPath, write_text
from .._figures.colours import GREY, MODALITY_SHAPES, N_HUES, PALETTE
from .._figures.view import Network
from .._result.modules import module_titles
from .._result.stored import KEY
from . import changes, modules, samples, within
from .account import ungrouped
from .findings import Findings
from .methods import Methods
from .networks import ViewerData
from .older import complete_summary, stored_step
from .render import render
from .section import Context, PageSection

if TYPE_CHECKING:
    from anndata import AnnData

    from .._analysis.path import Step

_MOST_BYTES = 14_500_000
_MOST_NODES = 160_000
_MOST_EDGES = 400_000
_FEWEST_NODES = 1000


def write_report(
    adata: "AnnData",
    steps: Mapping[str, Sequence["Step"]] | None,
    path: StrPath,
    X: Any = None,
    key: str = KEY,
) -> None:
    """Write the page for a result.

    `steps` holds each network at each β, for the slider; without them, only the stored networks are shown.
    `X` stands in for `adata.X`, and may be on disk.
    """
    cells, genes = Network.of(adata, "cells", key), Network.of(adata, "genes", key)
    record = cells.result.record
    summary = complete_summary(cells.summary, len(record["grid"]))
    values_of_analysed = adata.X if X is None else X
    if (len(cells), len(genes)) != adata.shape:  # `tl.biglasso` keeps the cells and genes that it left out.
        values_of_analysed = values_of_analysed[:, genes.rows][cells.rows]
    findings = Findings.at_levels(values_of_analysed, cells, genes)
    steps = steps or {"cells": [stored_step(cells)], "genes": [stored_step(genes)]}
    if ungrouped(summary):  # Clusters at another β would be noise too.
        steps = {**steps, "cells": [step for step in steps["cells"] if step.chosen]}
    titles = module_titles(genes.result)
    viewed = {
        "cells": ViewerData(cells, steps["cells"], []),
        "genes": ViewerData(genes, steps["genes"], titles),
    }
    charts = {each.level: each.charts() for each in findings}
    values: dict[str, Any] = {
        "summary": summary,
        "feature": genes.node_noun,
        "module_titles": titles[: np.count_nonzero(~genes.tiny)],
        "markers_from_all": "markers" in record,
        "searches_all": "gene_modules" in record,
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
        "methods": Methods(summary, len(record["grid"]), record),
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
        "theme": {"palette": PALETTE, "hues": N_HUES, "grey": GREY, "shapes": MODALITY_SHAPES},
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
        # Too large. Drop edges first, and cells only after that, so that the search still finds them.
        nodes, edges = (nodes if edges > _MOST_EDGES // 4 else nodes * 2 // 3), edges * 2 // 3
    write_text(path, page)


def _sections(context: Context) -> dict[str, PageSection]:
    """The sections that this result has something for."""
    makers = {"changes": changes, "samples": samples, "modules": modules, "within": within}
    found = {name: maker.section(context) for name, maker in makers.items()}
    return {name: section for name, section in found.items() if section}


def _packed(data: dict[str, Any]) -> str:
    """Gzipped JSON in base 64: a third of the size, and no name can close the element that holds it."""
    text = json.dumps(data, separators=(",", ":"), allow_nan=False)
    return base64.b64encode(gzip.compress(text.encode(), compresslevel=4, mtime=0)).decode()
