"""Writing an analysis into an AnnData, under the keys that scanpy's tools expect."""

import json
from functools import partial

import pandas as pd
from anndata import AnnData

from .._analysis.path import in_input_order, layouts, step_at
from .._analysis.run import Analysis
from .._base.axes import AXES
from .._base.progress import log
from .._base.threads import in_background, single_threaded_blas
from .._modules.activity import module_scores
from .._modules.enrichment import GeneSets
from .._selection.batches import batch_columns
from .._selection.run import DEPTH, MITOCHONDRIAL, SIZE_FACTOR
from .._settings import Settings
from .._settings.idle import idle_settings
from .comparison import add_comparison
from .diagnostics import find_warnings
from .distances import set_distances
from .model import store_model
from .modules import store_modules, store_networks
from .samples import store_samples
from .stored import CLUSTER_LEVELS, FORMAT_VERSION, KEY, Stored, named_clusters, numbered_clusters, storable
from .summary import cluster_table, grid_table, summarise


def annotate(
    selected: AnnData,
    analysis: Analysis,
    settings: Settings,
    labels: pd.Series | None,
    notes: list[str],
    name: str,
    key: str = KEY,
    gene_sets: GeneSets | None = None,
) -> dict:
    """Add the networks and clusters to the selected data, in place, and return the summary."""
    grid, choice, result = analysis.grid, analysis.choice, Stored(selected, key)
    cells = result["cells"]
    for measure in selected.obs.columns.intersection([DEPTH, SIZE_FACTOR, MITOCHONDRIAL]):
        selected.obs[measure.replace(KEY, key)] = selected.obs.pop(measure)
    back = grid.info.orders["cells"].argsort()
    laying_out = partial(layouts, grid, choice, settings.cluster.random_state)
    with single_threaded_blas(), in_background(laying_out) as positions:
        for axis in AXES:
            own, order = result[axis], grid.info.orders[axis]
            step = step_at(grid, choice, axis, choice.point)
            own.table[own.name()] = named_clusters(step.clusters)
            own.table[own.name("stability")] = choice.clusters[axis].stability[order.argsort()]
            own.set_matrix("connectivities", step.adjacency)
            own.set_matrix(
                "precision", in_input_order(grid.points[choice.point].precisions[axis].whole(), order)
            )
        for level, part in CLUSTER_LEVELS.items():
            cells.table[cells.name(part)] = named_clusters(choice.levels[level].labels[back])
        set_distances(cells)
        modules = numbered_clusters(result["genes"].clusters)
        cells.arrays[cells.name("modules")] = module_scores(selected.X, modules)
    for axis in AXES:
        result[axis].arrays[result[axis].layout_name] = positions()[axis]
    if analysis.frequencies and analysis.frequencies.converged:
        result["genes"].set_matrix(
            "frequency", in_input_order(analysis.frequencies.shares, grid.info.orders["genes"])
        )

    table = grid_table(analysis, labels)
    neighbours = max(2, round(cells.adjacency.nnz / selected.n_obs))
    stored = selected.uns[key] = {
        "format_version": FORMAT_VERSION,
        "connectivities_key": cells.name("neighbors"),
        "distances_key": cells.name("distances"),
        # "umap" tells scanpy that the weights suit its embedding as they are.
        "params": {
            "method": "umap",
            "use_rep": "X",
            "n_neighbors": neighbours,
            "random_state": settings.cluster.random_state,
        },
        "grid": table,
        "clusters": cluster_table(choice),
    }
    store_model(result, grid.info, settings)
    for part in ("sample_key", "sample_columns"):
        if len(selected.uns.get(part, ())):
            stored[part] = selected.uns[part]
    if labels is not None:
        # A column from a label file must not overwrite one of the data's own.
        is_own = str(labels.name) in (given := str(settings.label.labels), given.replace("/", "_"))
        column = str(labels.name) if is_own or labels.name not in selected.obs else cells.name("label")
        stored["label_key"] = column
        if not is_own:
            selected.obs[column] = labels.array
    if batch := batch_columns(settings.covariance.batch):
        stored["batch_key"] = batch if len(batch) > 1 else batch[0]
    if gene_sets:
        stored["enrichment"] = storable(gene_sets.enrichment(modules))
    if analysis.all_genes:
        store_modules(result, analysis.all_genes, settings.comparison.group_by)
    summary = summarise(name, selected, analysis, table, settings, labels)
    shape, values = grid.info.shape, summary["input"]["values"]
    for note in idle_settings(
        settings, denoised=shape.denoised, blockwise=shape.blockwise, n_points=len(grid.points), values=values
    ):
        log.warning("%s", note)
        summary["input"]["notes"] = [*summary["input"]["notes"], note]
    summary["notes"] += [*notes, *([gene_sets.note] if gene_sets else [])]
    store_samples(result, summary["settings"])
    store_networks(result, summary, analysis.within)
    if analysis.groups:
        summary["comparison"] = add_comparison(result, analysis.groups)
    selected.uns.pop("modalities", None)  # Only the fit needed these.
    summary["warnings"] = find_warnings(selected, summary, key)
    stored["summary"] = json.dumps(summary, indent=2, ensure_ascii=False, allow_nan=False)
    return summary
