"""After the fit: every expressed gene's module, and the markers of the clusters among all genes."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd
from anndata import AnnData
from scipy import sparse

from .._base.files import StrPath
from .._base.significance import q_values
from .._base.threads import in_background, single_threaded_blas
from .._clusters.choice import Choice
from .._covariances.depth import depth_trends
from .._covariances.observed import Observed
from .._fit.records import Grid
from .._layout.edge_sampling import rank_within
from .._modules.activity import module_scores
from .._modules.markers import Parts, Profiles, moments
from .._modules.membership import Membership, ModuleTest
from .._reading.matrices.source import Matrix, dense, mapped, tiles
from .._selection import features
from .._selection.run import DEPTH
from .._settings import Settings
from .preparation import observe
from .whole_input import WholeInput, whole_input

_CELLS_OF_EACH_CLUSTER = (
    200  # A sample of a large dataset has at least these, so rare types keep their genes.
)
_MOST_CLUSTERS, _MARKERS = 200, 10


@dataclass(frozen=True)
class AllGenes:
    gene_modules: pd.DataFrame
    markers: pd.DataFrame
    n_cells: int  # that these come from


def all_genes(
    source: AnnData | StrPath, selected: AnnData, grid: Grid, choice: Choice, settings: Settings
) -> AllGenes:
    """One pass over the input. `selected` must not have been annotated yet."""
    orders = grid.info.orders
    back = orders["cells"].argsort()
    parts = Parts.of([level.labels[back] for level in choice.levels.values()], _MOST_CLUSTERS)
    modules = choice.clusters["genes"].labels[choice.point][orders["genes"].argsort()]
    with whole_input(source, selected) as whole:
        cells = _sample(orders["cells"], parts.codes, whole.most_cells)
        values, expressed = whole.rows_and_expressed(cells)
    network, positions = np.asarray(selected.uns["kept_genes"]), _genes_among(whole, expressed, selected)
    depth = selected.obs[DEPTH].to_numpy(float)
    to_median = (np.median(depth) / np.maximum(depth, 1e-30))[cells]
    logged = partial(_logged, whole.kind, settings.select.normalise, to_median)
    profiling = partial(_profiles, values, parts, cells, logged, positions)
    with single_threaded_blas(), in_background(profiling) as profiles:
        found = _membership(selected, settings, cells, modules, values, logged)
    ids = np.array(whole.var.index, dtype=object)
    ids[network] = selected.var_names
    names = pd.DataFrame({"gene": ids})
    if (symbols := features.symbols(whole.var)) is not None:
        names["symbol"] = np.array(symbols, dtype=object)
    levels = dict(zip(choice.levels, profiles(), strict=True))
    return AllGenes(
        _gene_table(names, positions, network, *found),
        _marker_table(names.iloc[positions], levels),
        len(cells),
    )


def _sample(order: np.ndarray, parts: np.ndarray, most: int) -> np.ndarray:
    """Rising positions of cells. `order` is by a hash of the values, so its start is a fair sample."""
    return np.sort(
        order[(np.arange(len(order)) < most) | (rank_within(parts[order]) < _CELLS_OF_EACH_CLUSTER)]
    )


def _genes_among(whole: WholeInput, expressed: np.ndarray, selected: AnnData) -> np.ndarray:
    """The positions of the expressed features that are genes."""
    positions = whole.rna[expressed[whole.rna]]
    if not any(selected.uns["selection"].get(reason) for reason in ("other_features", "spike_ins")):
        return positions  # which saves matching every name again
    var = whole.var.iloc[positions]
    return positions[~(features.other_features(var) | features.spike_ins(features.aliases(var)))]


def _logged(kind: str, normalise: bool, to_median: np.ndarray, tile: sparse.csr_array, rows: slice) -> Matrix:
    """A tile's values on the scale of the result's X."""
    values = tile.data.astype(np.float64)
    if normalise and kind == "counts":
        values *= np.repeat(to_median[rows], np.diff(tile.indptr))
    if normalise and kind in ("counts", "normalised"):
        np.log1p(values, out=values)
    return sparse.csr_array((values, tile.indices, tile.indptr), tile.shape)


def _log_counts(tile: Matrix, rows: slice | None = None) -> Matrix:
    return mapped(tile, lambda counts: np.log1p(counts.astype(np.float32)).astype(np.float64))


def _membership(
    selected: AnnData,
    settings: Settings,
    cells: np.ndarray,
    modules: np.ndarray,
    values: sparse.csr_array,
    logged: Callable[[sparse.csr_array, slice], Matrix],
) -> tuple[Membership, Membership]:
    """Of the input's features, and of the network's."""
    method, everyone = observe(selected, settings)
    everyone = everyone.by_strata()
    assert everyone.depth is not None
    strata = np.unique(everyone.batch_codes[cells], return_inverse=True)[1]
    own = everyone.values if len(cells) == selected.n_obs else everyone.values[cells]
    observed = Observed(own, strata, everyone.depth[cells])
    trends = [depth_trends(observed, method.needs_counts)]
    if method.needs_counts:
        # Counts are not divided by depth, which would tie each gene to that one measure of it. A gene that
        # only follows the size factors, or only the cells' totals, then belongs to no module.
        trends.append(depth_trends(replace(observed, depth=selected.obs[DEPTH].to_numpy(float)[cells]), True))
        own, logged = _log_counts(own), _log_counts
        if not everyone.is_rna.all() and selected.X is not None:  # X has each modality on its own scale.
            own = dense(own)
            own[:, ~everyone.is_rna] = dense(selected.X[:, ~everyone.is_rna][cells])
    test = ModuleTest.of(module_scores(own, modules), strata, trends)
    of_network = sum(test.sums(tile.astype(np.float64, copy=False), rows) for rows, _, tile in tiles(own))
    of_input = sum(
        test.sums(logged(tile, rows), rows) for rows, _, tile in tiles(values, "Scoring all genes")
    )
    return test.membership(np.asarray(of_input)), test.membership(np.asarray(of_network), modules)


def _gene_table(
    names: pd.DataFrame, genes: np.ndarray, network: np.ndarray, of_input: Membership, of_network: Membership
) -> pd.DataFrame:
    """By module, with the strongest members first."""
    rows, columns = np.union1d(genes, network), {}
    for name, values in vars(of_input).items():
        values[network] = getattr(of_network, name)
        columns[name] = values[rows]
    table = names.iloc[rows].assign(
        module=pd.arrays.IntegerArray(columns["module"].astype(np.int64), columns["module"] < 0),
        membership=columns["correlation"],
        q=q_values(columns["p"]),
        in_network=np.isin(rows, network),
    )
    return table.sort_values(["module", "membership"], ascending=[True, False])


def _profiles(
    values: sparse.csr_array,
    parts: Parts,
    cells: np.ndarray,
    logged: Callable[[sparse.csr_array, slice], Matrix],
    genes: np.ndarray,
) -> list[Profiles]:
    codes, count = parts.codes[cells], len(parts.sizes)
    sums = np.zeros((3, count, values.shape[1]))
    for rows, _, tile in tiles(values, "Finding markers"):
        sums += moments(logged(tile, rows), codes[rows], count)
    sums = sums[:, :, genes] * (parts.sizes / np.bincount(codes))[:, None]  # as if every cell had been read
    return [Profiles.of(pool @ sums, pool @ parts.sizes) for pool in parts.pools]


def _marker_table(names: pd.DataFrame, levels: dict[str, Profiles]) -> pd.DataFrame:
    """Each level's markers, in every cluster of that level."""
    tables = []
    for level, profiles in levels.items():
        clusters = np.arange(len(profiles.effect))
        genes = np.unique(
            np.concatenate([clusters[:0], *(profiles.markers(k, _MARKERS) for k in clusters.tolist())])
        )
        table = names.iloc[np.tile(genes, len(clusters))].reset_index(drop=True)
        table.insert(0, "cluster", np.repeat(clusters, len(genes)))
        table.insert(0, "level", pd.Categorical([level] * len(table), list(levels)))
        tables.append(table.assign(**{name: each[:, genes].ravel() for name, each in vars(profiles).items()}))
    return pd.concat(tables)
