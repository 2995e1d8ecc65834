"""The stages from file to file, one for each workflow rule.

`settings` is a flat mapping that holds at least the groups a stage reads. Imports are inside the
functions, since the Snakefile imports this module and each job needs only its own stage.
"""

import dataclasses
import json
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path

from .._base.files import StrPath, atomic, write_text
from .._figures import FIGURES
from .._settings import (
    ClusterSettings,
    EdgeSettings,
    GridSettings,
    SelectSettings,
    Settings,
)
from .comparison import design_of
from .loading import Flat, load_fit, load_observed, read_h5ad

_UNDRAWN = ("layers", "_precision", "_distances", "_neighbors")


def select(loaded: StrPath, settings: Flat, gene_set_files: Mapping[str, StrPath], out: StrPath) -> None:
    """Reads SelectSettings, with the `method` and the `batch` that the genes are chosen for, and `tables`."""
    from .._analysis.preparation import select_for
    from .._selection.cell_tables import CellTables

    selected = select_for(
        loaded,
        SelectSettings.pick(settings),
        settings["method"],
        settings["batch"],
        gene_set_files,
        tables=CellTables(**settings.get("tables", {})),
    )
    with atomic(out) as scratch:
        selected.write_h5ad(scratch)


def check(selected: StrPath, settings: Flat) -> None:
    """Labels, gene sets and groups are not used until the end, but a mistake should not wait for the fit."""
    from .._analysis.annotations import read_annotations

    read_annotations(read_h5ad(selected, without=("X", "layers")), Settings.of_job(settings))


def covariances(selected: StrPath, settings: Flat, out: StrPath, shape_out: StrPath) -> None:
    """Reads CovarianceSettings, `replicate` and `group_by`."""
    from .._analysis.preparation import prepare
    from .work import save

    own = Settings.of_job(settings)
    problem = prepare(*load_observed(selected, own), own.covariance)
    save(problem, out)
    write_text(shape_out, json.dumps(dataclasses.asdict(problem.info.shape)))


def scan(problem: StrPath, settings: Flat, index: int, out: StrPath) -> None:
    """Reads GridSettings."""
    from .._fit.blockwise import planning
    from .._fit.records import Problem
    from .work import load, save

    save(planning.scan(load(problem, Problem), GridSettings.pick(settings), index), out)


def plan(problem: StrPath, scans: Sequence[StrPath], settings: Flat, out: StrPath) -> None:
    """Reads GridSettings and EdgeSettings."""
    from .._fit.blockwise.candidates import Candidates
    from .._fit.fitting import make_plan
    from .._fit.records import Problem
    from .work import load, save

    found, edge = (load(path, Candidates) for path in scans), EdgeSettings.pick(settings)
    save(make_plan(load(problem, Problem), GridSettings.pick(settings), found, edge), out)


def fit(problem: StrPath, plan: StrPath, index: int, out: StrPath) -> None:
    from .._fit.fitting import fit_part
    from .._fit.records import Plan, Problem
    from .work import load, save

    save(fit_part(load(problem, Problem), load(plan, Plan), index), out)


def assemble(problem: StrPath, plan: StrPath, parts: Sequence[StrPath], out: StrPath) -> None:
    """`parts` are the fit jobs' files, in the order of their indices."""
    from .._fit import fitting
    from .._fit.records import Plan, Problem
    from .work import load, save

    found = [load(part, fitting.Part) for part in parts]
    save(fitting.assemble(load(problem, Problem), load(plan, Plan), found), out)


def cluster(fits: StrPath, settings: Flat, out: StrPath) -> None:
    """Reads EdgeSettings, ClusterSettings and `choose_by`."""
    from .._clusters import choice
    from .._fit.records import Grid
    from .work import load, save

    own = EdgeSettings.pick(settings), ClusterSettings.pick(settings), settings["choose_by"]
    save(choice.cluster(load(fits, Grid), *own), out)


def stability(selected: StrPath, fits: StrPath, choice: StrPath, settings: Flat, out: StrPath) -> None:
    """Reads every group from CovarianceSettings to StabilitySettings."""
    from .._analysis.stability import edge_frequencies
    from .work import save

    own, (grid, chosen) = Settings.from_flat(settings), load_fit(fits, choice)
    save(edge_frequencies(*load_observed(selected, own), grid, chosen.point, own), out)


def export(
    loaded: StrPath,
    selected: StrPath,
    fits: StrPath,
    choice: StrPath,
    frequencies: StrPath | None,
    settings: Flat,
    name: str,
    folder: StrPath,
    *,
    gene_sets: StrPath | None = None,
    networks: Sequence[StrPath] = (),
    changes: StrPath | None = None,
    within: Sequence[StrPath] = (),
) -> None:
    """Takes every setting. Writes networks.h5ad, summary.json, the tables and the GraphML into `folder`."""
    from .._analysis.annotations import read_annotations
    from .._analysis.modules import all_genes
    from .._analysis.run import Analysis
    from .._analysis.stability import Frequencies
    from .._comparison.groups import GroupNetwork, GroupResults
    from .._comparison.rewiring import Changes
    from .._result.annotate import annotate
    from .._result.export import export as write_files
    from .config.results import OPTIONAL
    from .modules import load_networks
    from .work import load

    adata, own, groups = read_h5ad(selected), Settings.from_flat(settings), None
    if changes:
        fitted = [load(path, GroupNetwork) for path in networks]
        groups = GroupResults(design_of(adata, settings), fitted, load(changes, Changes))
    stable, fit = load(frequencies, Frequencies) if frequencies else None, load_fit(fits, choice)
    analysis = Analysis(*fit, stable, groups, load_networks(within), all_genes(loaded, adata, *fit, own))
    found = read_annotations(adata, Settings.from_flat({**settings, "gene_sets": gene_sets}))
    annotate(adata, analysis, own, found.labels, found.notes, name, gene_sets=found.gene_sets)
    for table in OPTIONAL:  # A rule's outputs cannot depend on the settings, so unwanted ones stay empty.
        write_text(Path(folder, table), "")
    write_files(adata, folder)


def figures(networks: StrPath, folder: StrPath, names: Collection[str] = FIGURES) -> None:
    from .._figures.save import save_figures

    save_figures(read_h5ad(networks, without=("X", "_modules", *_UNDRAWN)), folder, names)


def report(networks: StrPath, fits: StrPath, choice: StrPath, out: StrPath) -> None:
    import h5py
    from anndata.io import sparse_dataset

    from .._analysis.path import steps
    from .._report.page import write_report

    adata = read_h5ad(networks, without=("X", *_UNDRAWN))
    with h5py.File(networks) as file:  # The values are read once, so they can stay on disk.
        values = sparse_dataset(file["X"]) if isinstance(file["X"], h5py.Group) else file["X"]
        write_report(adata, steps(*load_fit(fits, choice)), out, values)
