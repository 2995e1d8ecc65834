"""From the data to a problem for the solver: which model suits it, and that model's estimates."""

from collections.abc import Mapping, Sequence
from os import PathLike
from typing import TYPE_CHECKING

import numpy as np

from .._base.axes import AXES
from .._base.files import StrPath
from .._base.machine import memory_at_hand_mb
from .._base.threads import single_threaded_blas
from .._covariances.embedding import checked_embedding
from .._covariances.estimation import estimate_both
from .._covariances.method import Method, method_named
from .._covariances.observed import Observed
from .._covariances.order import canonical_orders_of
from .._fit import sizing
from .._fit.records import Problem, ProblemInfo
from .._modalities.adding import add_modalities, modalities_of
from .._reading.api import open_loaded
from .._selection.batches import batch_of
from .._selection.cell_tables import CellTables
from .._selection.run import DEPTH, SIZE_FACTOR, select
from .._settings import CovarianceSettings, SelectSettings, Settings
from .screening import screened

if TYPE_CHECKING:
    from anndata import AnnData

_AUTO = ("counts", "denoised_scores")  # the first that the data allows


def select_for(
    source: "AnnData | StrPath",
    settings: SelectSettings,
    covariance: str,
    batch: str | Sequence[str] | None,
    gene_set_files: Mapping[str, StrPath] | None = None,
    mask_var: np.ndarray | None = None,
    tables: CellTables | None = None,
) -> "AnnData":
    """The cells and genes to analyse, with the name of the method that they are for in `uns["method"]`."""
    methods = {
        each.gene_ranking: each for each in map(method_named, _AUTO if covariance == "auto" else [covariance])
    }
    selected = select(
        source,
        settings,
        rankings=list(methods),
        batch=batch,
        gene_set_files=gene_set_files,
        mask_var=mask_var,
        tables=tables,
    )
    selected.uns["method"] = methods[selected.uns.pop("ranking")].name
    if selected.n_vars > sizing.MAX_GENES:
        selected = screened(selected, *observe(selected, Settings.from_flat({"batch": batch})))
    if "modalities" not in selected.uns["reading"]:
        return selected
    codes = batch_of(selected.obs, batch)
    if not isinstance(source, str | PathLike):
        return add_modalities(selected, source.X, source.var, codes)
    with open_loaded(source) as (data, _):
        return add_modalities(selected, data.matrix, data.var, codes)


def observe(selected: "AnnData", settings: Settings) -> tuple[Method, Observed]:
    method, obs = method_named(selected.uns["method"]), selected.obs
    values, depth = (selected.layers["counts"], SIZE_FACTOR) if method.needs_counts else (selected.X, DEPTH)
    batch, key = batch_of(obs, settings.covariance.batch), settings.covariance.use_rep
    strata = batch_of(obs, settings.sample_columns, "replicate") if method.denoised else None
    # Steps that fit only genes may be handed the data without its embedding.
    embedding = checked_embedding(selected.obsm[key], key) if key and key in selected.obsm else None
    others, n_screened = modalities_of(selected), int(selected.uns.get("screened_genes", 0))
    return method, Observed(
        values, batch, obs[depth].to_numpy(np.float64), strata, embedding, others, n_screened
    )


def prepare(method: Method, observed: Observed, settings: CovarianceSettings) -> Problem:
    (n, p), paper = observed.values.shape, settings.solver == "paper"
    values = observed.values
    shape = sizing.choose(
        n,
        p,
        settings,
        memory_at_hand_mb(),
        has_factor=method.scores is not None,
        denoised=method.denoised,
        data_bytes=values.nbytes if isinstance(values, np.ndarray) else 8 * int(values.nnz),
    )
    # The paper's solver is there to repeat the published results, which depend on the order given.
    orders = (np.arange(n), np.arange(p)) if paper else canonical_orders_of(observed, method.needs_counts)
    with single_threaded_blas(p if shape.blockwise else max(n, p)):
        found = estimate_both(
            method,
            observed.take(*orders),
            factored=shape.blockwise,
            repair="clip" if paper else "rescale",
            align=settings.align,
        )
    info = ProblemInfo(
        shape,
        dict(zip(AXES, orders, strict=True)),
        found.notes,
        components=found.components,
        null=found.null,
        correlations=found.gene_covariance,
    )
    return Problem(found.cell_covariance, found.gene_covariance, settings.solver, info)
