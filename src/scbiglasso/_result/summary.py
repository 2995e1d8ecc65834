"""The grid's table and the summary of an analysis."""

import math
import os
import platform
from collections.abc import Iterable, Mapping
from importlib.metadata import version
from typing import Any

import numpy as np
import pandas as pd
from anndata import AnnData

from .._analysis.run import Analysis
from .._base.axes import AXES, noun
from .._base.version import __version__
from .._clusters.choice import Choice, information_criteria
from .._clusters.partitions import ISOLATED
from .._covariances.method import Method, method_named
from .._settings import Settings
from .model import modality_summary, model_summary
from .scores import agreement, score
from .stored import FORMAT_VERSION

_PACKAGES = ("anndata", "igraph", "numba", "numpy", "pandas", "scipy", "snakemake")


def grid_table(analysis: Analysis, labels: pd.Series | None) -> pd.DataFrame:
    grid, choice = analysis.grid, analysis.choice
    codes = None if labels is None else labels.cat.codes.to_numpy()[grid.info.orders["cells"]]
    found, rows = choice.clusters, []
    for at, point in enumerate(grid.points):
        bic, ebic = information_criteria(point, grid.info.replicates)
        row = {
            **{f"{noun(axis)}_level": point.index[axis] for axis in AXES},
            **{f"{noun(axis)}_beta": float(np.median(point.precisions[axis].beta)) for axis in AXES},
            **{f"{noun(axis)}_edges": found[axis].edges[at].nnz for axis in AXES},
            **{f"isolated_{axis}": int((found[axis].labels[at] == ISOLATED).sum()) for axis in AXES},
            "objective": point.objective,
            "kkt_residual": point.kkt_residual,
            "iterations": point.iterations,
            "converged": point.converged,
            "bic": bic,
            "ebic": ebic,
            **{f"{noun(axis)}_clusters": int(found[axis].labels[at].max()) + 1 for axis in AXES},
            **{f"{noun(axis)}_modularity": found[axis].modularity[at] for axis in AXES},
            "ari": np.nan if codes is None else agreement(found["cells"].labels[at], codes)[0],
            "chosen": at == choice.point,
        }
        rows.append(row)
    return pd.DataFrame(rows, index=pd.Index([str(row) for row in range(len(rows))], dtype=object))


def cluster_table(choice: Choice) -> pd.DataFrame:
    """A row for each cluster of each level."""
    tables, above = [], None
    for name, level in choice.levels.items():
        inside = level.labels != ISOLATED
        sizes = np.bincount(level.labels[inside])
        parents = np.full(len(sizes), -1)
        if above is not None:
            parents[level.labels[inside]] = above[inside]
        own = {"level": name, "cluster": np.arange(len(sizes)), "size": sizes, "parent": parents}
        tables.append(pd.DataFrame(own | vars(level.borders)))
        above = level.labels
    table = pd.concat(tables).astype({"level": pd.CategoricalDtype(pd.Index(choice.levels, dtype=object))})
    return table.set_axis(pd.Index([str(row) for row in range(len(table))], dtype=object))


def summarise(
    name: str,
    selected: AnnData,
    analysis: Analysis,
    table: pd.DataFrame,
    settings: Settings,
    labels: pd.Series | None,
) -> dict[str, Any]:
    """Everything but the warnings, which need the finished result."""
    grid, choice = analysis.grid, analysis.choice
    cells, back = choice.clusters["cells"], grid.info.orders["cells"].argsort()
    point, row = grid.points[choice.point], table[table["chosen"]].iloc[0]
    method = method_named(selected.uns["method"])
    components = grid.info.components.n_above_noise if grid.info.components else 0
    origin = settings.covariance.use_rep
    selection = dict(selected.uns["selection"])
    summary: dict[str, Any] = {
        "format_version": FORMAT_VERSION,
        "name": name,
        "settings": settings.flat() | {"resolution": cells.resolution, "n_seeds": len(cells.runs)},
        "versions": {"scbiglasso": __version__, "python": platform.python_version()}
        | {package: version(package) for package in _PACKAGES},
        "input": {"sha256": None, "notes": [], **selected.uns["reading"]},
        "selection": {"notes": selection.pop("notes", []), "counts": selection},
        "n_cells": selected.n_obs,
        "n_genes": selected.n_vars,
        "model": model_summary(selected, grid.info, settings),
        "structure": {"found": components > 0, "message": _structure(method, components, choice, origin)},
        "mode": {
            "name": grid.info.shape.mode,
            "reason": grid.info.shape.reason,
            "block_agreement": point.block_agreement,
        },
        "chosen": {key: row[key] for key in ("cell_beta", "gene_beta", "cell_level", "gene_level")}
        | {f"per_{noun(axis)}": np.ndim(point.precisions[axis].beta) > 0 for axis in AXES}
        | {"why": choice.why, "searched": grid.preferred is None and len(grid.points) > 1},
        "fit": {key: row[key] for key in ("converged", "objective", "kkt_residual", "iterations")}
        | {"positive_definite": point.positive_definite},
        **{
            axis: {
                "edges": row[f"{noun(axis)}_edges"],
                "isolated": row[f"isolated_{axis}"],
                "clusters": row[f"{noun(axis)}_clusters"],
            }
            for axis in AXES
        },
        "scores": None
        if labels is None
        else score(cells.labels[choice.point][back], cells.runs[:, back], labels),
        "notes": [*grid.info.notes, *_unfinished_subsamples(analysis, settings.stability.subsamples)],
    }
    summary["cells"] |= {
        f"{name}_clusters": choice.levels[name].labels.max() + 1 for name in ("coarse", "fine")
    }
    summary["cells"]["supported_clusters"] = choice.supported
    summary["cells"]["consensus"], summary["genes"]["refined"] = choice.consensus, choice.refined
    summary["cells"]["merged"] = method.denoised and settings.cluster.resolution is None
    summary["genes"] |= _false_edges(analysis, settings) | {"resolution": choice.clusters["genes"].resolution}
    if "modalities" in selected.uns:
        summary["modalities"] = modality_summary(selected, grid.info)
    return _plain(summary)


def _structure(method: Method, components: int, choice: Choice, use_rep: str | None) -> str:
    if not components:
        verdict = "No structure was found: the cells differ no more than noise would make them"
        if method.denoised:
            return f"{verdict}, so they form one cluster."
        return f"{verdict}. The networks were fitted as asked, but their clusters are likely to be noise."
    found = f"{components} component{'s' * (components > 1)} of the variation between cells stood above noise"
    if use_rep is not None:
        found = f"The cell network was built from the {components} columns of `{use_rep}`"
    single = choice.levels["default"].labels.max() == 0
    return f"{found}{', but the cells do not fall into separate groups' * bool(single)}."


def _false_edges(analysis: Analysis, settings: Settings) -> dict[str, float | None]:
    null, fixed = analysis.grid.info.null, settings.grid.beta or settings.grid.gene_betas
    if null is None:
        return {"fdr": None, "expected_false_edges": None}
    beta = analysis.grid.points[analysis.choice.point].precisions["genes"].beta
    edges = analysis.choice.clusters["genes"].edges[analysis.choice.point].nnz
    expected = null.expected_pairs(beta) * (2 if settings.edge.edges == "nonzero" else 1)
    return {
        "fdr": None if fixed else settings.grid.fdr,
        "expected_false_edges": round(min(expected, edges), 2),
    }


def _unfinished_subsamples(analysis: Analysis, asked: int) -> list[str]:
    if not analysis.frequencies or analysis.frequencies.converged == asked:
        return []
    return [
        f"{asked - analysis.frequencies.converged} of the {asked} subsample fits did not converge, and are "
        "left out of the edges' frequencies. Raise `max_iter` or `tol`."
    ]


def _plain(value: Any) -> Any:
    """As strict JSON can hold it: no NumPy types, and null for what is not finite."""
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, Iterable) and not isinstance(value, str):
        return [_plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return os.fspath(value) if isinstance(value, os.PathLike) else value
