"""The steps in one process. Each is one call, which the workflow's job of that step also makes."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from .._base.files import StrPath
from .._base.progress import log, track
from .._clusters.choice import Choice, cluster
from .._comparison.design import GroupDesign
from .._comparison.groups import GroupResults, changed_edges, group_network
from .._covariances.method import Method
from .._covariances.observed import Observed
from .._fit.fitting import fit_grid
from .._fit.records import Grid
from .._settings import Settings
from .modules import AllGenes, all_genes
from .networks_by import NetworksWithin, networks_within
from .preparation import observe, prepare
from .stability import Frequencies, edge_frequencies

if TYPE_CHECKING:
    from anndata import AnnData


@dataclass(frozen=True)
class Analysis:
    grid: Grid
    choice: Choice
    frequencies: Frequencies | None
    groups: GroupResults | None = None
    within: NetworksWithin | None = None
    all_genes: AllGenes | None = None


def analyse(method: Method, observed: Observed, settings: Settings) -> Analysis:
    """The two networks and their clusters."""
    log.info("Computing the covariances")
    grid = fit_grid(prepare(method, observed, settings.covariance), settings.grid, settings.edge)
    log.info("Clustering")
    choice = cluster(grid, settings.edge, settings.cluster, settings.grid.choose_by)
    wanted = settings.stability.subsamples
    return Analysis(
        grid, choice, edge_frequencies(method, observed, grid, choice.point, settings) if wanted else None
    )


def analyse_study(source: "AnnData | StrPath", selected: "AnnData", settings: Settings) -> Analysis:
    """Those, and every step that follows from them."""
    analysis = analyse(*observe(selected, settings), settings)
    fitted = analysis.grid, analysis.choice
    return replace(
        analysis,
        groups=_compare_groups(selected, *fitted, settings),
        within=networks_within(source, selected, *fitted, settings),
        all_genes=all_genes(source, selected, *fitted, settings),
    )


def _compare_groups(
    selected: "AnnData", grid: Grid, choice: Choice, settings: Settings
) -> GroupResults | None:
    if not (design := GroupDesign.of(selected.obs, settings.comparison)):
        return None
    log.info("Fitting each group's gene network")
    data = observe(selected, settings)
    networks = [
        group_network(*data, design.groups == group, grid, choice.point, settings)
        for group in track(range(len(design.names)), "Groups")
    ]
    log.info("Comparing the groups")
    return GroupResults(design, networks, changed_edges(selected, design, grid, choice, settings))
