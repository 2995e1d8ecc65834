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
    ComparisonSettings,
    EdgeSettings,
    GridSettings,
    LabelSettings,
    SelectSettings,
    Settings,
)
from .comparison import design_of
from .loading import Flat, load_fit, load_observed, read_h5ad

_UNDRAWN = ("layers", "_precision", "_distances")


def select(loaded: StrPath, settings: Flat, gene_set_files: Mapping[str, StrPath], out: StrPath) -> None:
    """Reads SelectSettings, with the `method` and the `batch` that the genes are chosen for.

    `labels` is the file in which `subset` looks for columns, if there is one.
    """
    from .._analysis.preparation import select_for

    selected = select_for(
        loaded,
        SelectSettings.pick(settings),
        settings["method"],
        settings["batch"],
        gene_set_files,
        labels=settings.get("labels"),
    )
    with atomic(out) as scratch:
        selected.write_h5ad(scratch)


def check(selected: StrPath, settings: Flat) -> None:
    """Labels, gene sets and groups are not used until the end, but a mistake should not wait for the fit."""
    from .._comparison.design import GroupDesign
    from .._modules.enrichment import GeneSets
    from .._reading.metadata.labels import find_labels

    adata = read_h5ad(selected, without=("X", "layers"))
    find_labels(adata.obs.filter(regex="^(?!biglasso_)"), LabelSettings.pick(settings))
    GroupDesign.of(adata.obs, ComparisonSettings.pick(settings))
    if settings.get("gene_sets"):
        GeneSets.matched(settings["gene_sets"], adata.var)


def covariances(selected: StrPath, settings: Flat, out: StrPath, shape_out: StrPath) -> None:
    """Reads CovarianceSettings, `replicate` and `group_by`."""
    from .._analysis.preparation import prepare
    from .work import save

    own = Settings.from_flat(settings)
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
    """Reads GridSettings."""
    from .._fit.blockwise.candidates import Candidates
    from .._fit.fitting import make_plan
    from .._fit.records import Problem
    from .work import load, save

    found = (load(path, Candidates) for path in scans)
    save(make_plan(load(problem, Problem), GridSettings.pick(settings), found), out)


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
) -> None:
    """Takes every setting. Writes networks.h5ad, summary.json, the tables and the GraphML into `folder`."""
    from .._analysis.run import Analysis
    from .._analysis.stability import Frequencies
    from .._comparison.groups import GroupNetwork, GroupResults
    from .._comparison.rewiring import Changes
    from .._modules.enrichment import GeneSets
    from .._reading.metadata.labels import find_labels
    from .._result.annotate import annotate
    from .._result.export import export as write_files
    from .config.results import OPTIONAL
    from .work import load

    adata, compared = read_h5ad(selected), None
    if changes:
        own = [load(path, GroupNetwork) for path in networks]
        compared = GroupResults(design_of(adata, settings), own, load(changes, Changes))
    stable = load(frequencies, Frequencies) if frequencies else None
    analysis = Analysis(*load_fit(fits, choice), stable, compared)
    labels, notes = find_labels(adata.obs, LabelSettings.pick(settings))
    sets = GeneSets.matched(gene_sets, adata.var) if gene_sets else None
    annotate(adata, analysis, Settings.from_flat(settings), labels, notes, name, gene_sets=sets)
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
