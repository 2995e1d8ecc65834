"""`networks_by`: a gene network within each cluster or cell type, on its own variable genes."""

import logging
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd
from anndata import AnnData
from scipy import sparse

from .._base.errors import InputError
from .._base.files import StrPath
from .._base.progress import log
from .._base.threads import parallel_map, single_threaded_blas
from .._clusters.choice import Choice
from .._clusters.edges import in_input_order
from .._covariances.estimation import gene_correlations
from .._covariances.method import method_named
from .._covariances.order import canonical_orders
from .._fit.records import Grid
from .._modules.records import ClusterNetwork
from .._modules.within import partial_correlations
from .._reading.matrices.source import plural
from .._reading.metadata.labels import find_labels
from .._selection.columns import known, named_column
from .._settings import Settings
from .preparation import observe, select_for
from .whole_input import whole_input

OWN_CLUSTERS = "cluster"
FEWEST_CELLS = 100


@dataclass(frozen=True)
class Division:
    """The clusters or cell types, with the cells of each."""

    by: str
    names: list[str]
    cells: list[np.ndarray]  # positions among the analysed cells, in an order that is not the input's

    @property
    def large(self) -> list[int]:
        """The clusters that get a network."""
        return [at for at, cells in enumerate(self.cells) if len(cells) >= FEWEST_CELLS]


@dataclass(frozen=True)
class NetworksWithin:
    by: str
    networks: list[ClusterNetwork]  # one for every cluster, even if it was skipped

    @classmethod
    def of(cls, division: Division, fitted: list[ClusterNetwork]) -> "NetworksWithin":
        """`fitted` holds the networks of `division.large`."""
        found, why = (
            dict(zip(division.large, fitted, strict=True)),
            f"Skipped: fewer than {FEWEST_CELLS} cells.",
        )
        return cls(
            division.by,
            [
                found.get(at) or ClusterNetwork(name, len(division.cells[at]), note=why)
                for at, name in enumerate(division.names)
            ],
        )


def networks_within(
    source: AnnData | StrPath, selected: AnnData, grid: Grid, choice: Choice, settings: Settings
) -> NetworksWithin | None:
    """All the jobs, in one process. `selected` must not have been annotated yet."""
    if settings.within.networks_by is None:
        return None
    division = divide(selected.obs, grid, choice, settings)
    log.info("Fitting the gene networks within %d clusters", len(division.large))
    with single_threaded_blas():
        fitted = parallel_map(partial(cluster_network, source, selected, division, settings), division.large)
        return NetworksWithin.of(division, list(fitted))


def check_networks_by(obs: pd.DataFrame, settings: Settings) -> None:
    """Refuse a wrong column before the fit."""
    if settings.within.networks_by not in (None, OWN_CLUSTERS):
        _column(obs, settings)


def divide(obs: pd.DataFrame, grid: Grid, choice: Choice, settings: Settings) -> Division:
    by, order = str(settings.within.networks_by), grid.info.orders["cells"]
    if by == OWN_CLUSTERS:
        codes = choice.levels["coarse"].labels  # Finer clusters are too small for most edges to show.
        names = [str(number) for number in range(codes.max() + 1)]
    else:
        column = _column(obs, settings)
        codes, names = column.codes[order], list(column.categories)
    return Division(by, names, [order[codes == code] for code in range(len(names))])


def _column(obs: pd.DataFrame, settings: Settings) -> pd.Categorical:
    """From the data, or else from the `labels` file."""
    name, labels = str(settings.within.networks_by), settings.label.labels
    try:
        column = known(named_column(obs, name, "networks_by"))
    except InputError as error:
        problem = f"{error} Or give `{OWN_CLUSTERS}`, for the clusters that the analysis finds."
        if labels is None or labels in obs:
            raise InputError(problem) from None
        try:
            given = find_labels(obs, replace(settings.label, label_column=name))[0]
        except InputError as other:
            raise InputError(f"{problem} Nor did `labels` supply it: {other}") from None
        column = known(named_column(pd.DataFrame({name: given}), name, "networks_by"))
    if not 0 < len(column.categories) <= len(obs) / 3:
        raise InputError(
            f"`networks_by` names {name!r}, which has {len(column.categories):,} values in {len(obs):,} "
            f"cells. Name a column of cell types, or give `{OWN_CLUSTERS}`."
        )
    return column


def cluster_network(
    source: AnnData | StrPath, selected: AnnData, division: Division, settings: Settings, at: int
) -> ClusterNetwork:
    """Choose one cluster's variable genes and fit their network. `selected` need not hold its values."""
    own, mask = _own_data(source, selected, division.cells[at])
    network = ClusterNetwork(division.names[at], len(division.cells[at]))
    # The cells have passed the filters already. Only the default models can tell edges from chance.
    choosing = replace(
        settings.select, genes="variable", subset=None, min_genes_per_cell=0, max_mito_fraction=1.0
    )
    model = selected.uns["method"] if method_named(selected.uns["method"]).denoised else "auto"
    try:
        with _unlogged():
            own = select_for(own, choosing, model, settings.covariance.batch, mask_var=mask)
        method, observed = observe(own, settings)
    except InputError as error:  # such as too few cells in each sample
        return replace(network, note=f"Skipped: {error}")
    orders = canonical_orders(observed.values, observed.depth if method.needs_counts else None)
    with single_threaded_blas(own.n_vars):
        found = gene_correlations(method, observed.take(*orders))
        weights, converged = partial_correlations(found, settings.grid, settings.edge)
    network = replace(network, cells_used=own.n_obs, genes=list(own.var_names))
    edges = plural(0 if weights is None else weights.nnz, "edge")
    log.info("Within %r: %s, from %s", network.name, edges, plural(own.n_obs, "cell"))
    if weights is None:
        return replace(network, note="No network: its genes are no more correlated than by chance.")
    return replace(
        network,
        symbols=list(own.var["symbol"]) if "symbol" in own.var else None,
        weights=sparse.triu(in_input_order(weights + weights.T, orders[1]), format="csr"),
        note="" if converged else "The fit did not converge. Raise `max_iter`.",
    )


@contextmanager
def _unlogged() -> Iterator[None]:
    """Drop this thread's messages: a cluster's selection would read as that of the whole analysis."""
    thread = threading.get_ident()

    def from_elsewhere(record: logging.LogRecord) -> bool:
        return record.thread != thread

    log.addFilter(from_elsewhere)
    try:
        yield
    finally:
        log.removeFilter(from_elsewhere)


def _own_data(
    source: AnnData | StrPath, selected: AnnData, cells: np.ndarray
) -> tuple[AnnData, np.ndarray | None]:
    """The RNA of these cells, and a mask of the genes to choose from if the user has limited them."""
    with whole_input(source, selected) as whole:
        cells = np.sort(cells[: whole.most_cells])
        values = whole.rows(cells)
    if len(whole.rna) < len(whole.var):
        values = values[:, whole.rna]
    reading = {key: value for key, value in selected.uns["reading"].items() if key == "log_base"}
    reading = (reading if whole.kind == "logged" else {}) | {"values": whole.kind}
    own = AnnData(
        values, selected.obs.iloc[cells].copy(), whole.var.iloc[whole.rna].copy(), {"reading": reading}
    )
    limited = any(selected.uns["selection"].get(reason) for reason in ("masked_genes", "unlisted_genes"))
    return own, np.isin(whole.rna, selected.uns["kept_genes"]) if limited else None
