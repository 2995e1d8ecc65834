"""What each part of the default is worth on the droplet datasets, by leaving it out."""

from argparse import Namespace
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd
from anndata import AnnData
from scipy import sparse

from scbiglasso._analysis.path import step_at
from scbiglasso._analysis.preparation import observe, prepare, select_for
from scbiglasso._clusters.choice import cluster
from scbiglasso._clusters.partitions import singletons
from scbiglasso._covariances.method import method_named
from scbiglasso._covariances.repair import repaired
from scbiglasso._fit.blockwise import planning
from scbiglasso._fit.fitting import fit_grid
from scbiglasso._fit.records import Grid, Point, Precision, Problem
from scbiglasso._result.scores import agreement
from scbiglasso._selection.run import DEPTH
from scbiglasso._settings import Settings

from .cs_core import cs_core
from .droplet import label_codes
from .measure import Row, droplet_datasets
from .yardsticks import hits, purity

_ONE_POINT = Settings.from_flat(
    {"cell_degrees": [20], "gene_degrees": [20], "mode": "blockwise", "n_seeds": 5}
)


def _unfitted(problem: Problem, fitted: Grid) -> Grid:
    """Every pair that passes its penalty is an edge, weighted by its correlation."""
    (point,), (values, cells) = fitted.points, planning.scan(problem, _ONE_POINT.grid, 0).strongest()
    starts = np.arange(len(values) + 1) * values.shape[1]
    T = sparse.csr_array((values.ravel(), cells.ravel(), starts), (len(values),) * 2)
    precisions = {}
    for axis, matrix in (("cells", T.maximum(T.T)), ("genes", problem.gene_covariance)):
        pairs, beta = sparse.coo_array(sparse.triu(matrix, 1)), point.precisions[axis].beta
        pairs.data = -pairs.data * (pairs.data > np.sqrt(beta[pairs.row] * beta[pairs.col]))
        pairs.eliminate_zeros()
        precisions[axis] = Precision(pairs.tocsr(), np.ones(len(beta)), beta)
    unfitted: Point = replace(point, precisions=precisions)
    return replace(fitted, points=[unfitted])


def _variants(adata: AnnData) -> Iterator[tuple[str, AnnData, Grid]]:
    def problem_of(*arguments: object) -> Problem:
        return prepare(*arguments, _ONE_POINT.covariance)

    def fitted(*arguments: object) -> Grid:
        return fit_grid(problem_of(*arguments), _ONE_POINT.grid)

    selected = select_for(adata, _ONE_POINT.select, "counts", None)
    method, observed = observe(selected, Settings.from_flat({}))
    problem, totals = problem_of(method, observed), selected.obs[DEPTH].to_numpy(float)
    yield "The default", selected, (grid := fit_grid(problem, _ONE_POINT.grid))
    yield "No fit: T and S thresholded", selected, _unfitted(problem, grid)

    earlier = select_for(adata, _ONE_POINT.select, "normal_scores", None)
    listed = select_for(adata, replace(_ONE_POINT.select, genes=list(earlier.var_names)), "counts", None)
    yield "Genes by dispersion", listed, fitted(*observe(listed, Settings.from_flat({})))
    yield "Totals as size factors", selected, fitted(method, replace(observed, depth=totals))
    logged = replace(observed, values=selected.X, depth=totals)
    yield "Normal scores", selected, fitted(method_named("denoised_scores"), logged)
    yield "T from all components", selected, fitted(replace(method, denoised=False), observed)

    yield "S not corrected for counting noise", selected, fitted(replace(method, reliability=None), observed)
    fully = replace(method, reliability=lambda *given: method.reliability(*given) ** 2)
    yield "S corrected in full", selected, fitted(fully, observed)
    moments = np.clip(cs_core(observed.values[:, problem.info.orders["genes"]], totals)[0], -1, 1)
    np.fill_diagonal(moments, 1)
    by_moments = replace(problem, gene_covariance=repaired(moments, rescale=True)[0])
    yield "S from CS-CORE's moments", selected, fit_grid(by_moments, _ONE_POINT.grid)
    yield "`covariance: normal_scores`", earlier, fitted(*observe(earlier, Settings.from_flat({})))


def ablation(options: Namespace) -> Iterator[Row]:
    """Mean purity and ARI, and total known gene pairs, with one part of the default changed at a time."""
    rows = []
    for name, adata in droplet_datasets():
        for variant, selected, grid in _variants(adata):
            choice = cluster(grid, _ONE_POINT.edge, _ONE_POINT.cluster)
            cells, genes = (step_at(grid, choice, axis, 0) for axis in ("cells", "genes"))
            row = {"variant": variant} | hits(genes.adjacency.toarray(), selected.var_names, name)
            if "label" in selected.obs:
                codes = label_codes(selected)
                row["purity"] = purity(cells.adjacency, codes)
                row["ari"] = agreement(singletons(cells.clusters), codes)[0]
            rows.append(row)
    if rows:
        how = {"purity": "mean", "ari": "mean", "string": "sum", "complexes": "sum"}
        yield from pd.DataFrame(rows).groupby("variant", sort=False).agg(how).reset_index().to_dict("records")


BENCHMARKS = (ablation,)
