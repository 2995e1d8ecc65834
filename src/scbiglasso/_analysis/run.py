"""All the stages in one process. The workflow runs the same functions as separate jobs."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from .._base.progress import log, track
from .._clusters.choice import Choice, cluster
from .._comparison.design import GroupDesign
from .._comparison.groups import GroupResults, changed_edges, group_network
from .._covariances.method import Method
from .._covariances.observed import Observed
from .._fit.fitting import fit_grid
from .._fit.records import Grid
from .._settings import Settings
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


def analyse(method: Method, observed: Observed, settings: Settings) -> Analysis:
    log.info("Computing the covariances")
    grid = fit_grid(prepare(method, observed, settings.covariance), settings.grid)
    log.info("Clustering")
    choice = cluster(grid, settings.edge, settings.cluster, settings.grid.choose_by)
    wanted = settings.stability.subsamples
    return Analysis(
        grid, choice, edge_frequencies(method, observed, grid, choice.point, settings) if wanted else None
    )


def compared(analysis: Analysis, selected: "AnnData", design: GroupDesign, settings: Settings) -> Analysis:
    """The analysis, with its groups."""
    grid, choice, data = analysis.grid, analysis.choice, observe(selected, settings)
    log.info("Fitting each group's gene network")
    networks = [
        group_network(*data, design.groups == group, grid, choice.point, settings)
        for group in track(range(len(design.names)), "Groups")
    ]
    log.info("Comparing the groups")
    changes = changed_edges(selected, design, grid, choice, settings)
    return replace(analysis, groups=GroupResults(design, networks, changes))
