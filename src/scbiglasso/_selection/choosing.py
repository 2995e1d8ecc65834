"""Dropping the genes that cannot be analysed, and keeping the most variable of the rest."""

from collections.abc import Sequence

import numpy as np

from .._reading.matrices.source import Matrix
from .._settings import SelectSettings
from .counts import count_moments, excess_deviances, size_factors
from .ledger import Ledger
from .passes import measure_genes, measure_logs
from .variable import above_trend, highest, normalised_dispersion


def by_deviance(
    ledger: Ledger,
    counts: Matrix,
    totals: np.ndarray,
    real_genes: np.ndarray,
    batch: np.ndarray,
    settings: SelectSettings,
    names: Sequence[str],
) -> np.ndarray:
    """Returns the cells' size factors, which come from all the real genes whichever are kept."""
    depths = ledger.cells * (totals if settings.normalise else 1.0)
    moments = count_moments(counts, depths, batch)
    if _must_choose(ledger, moments.constant, moments.detected, settings):
        _keep(ledger, excess_deviances(moments, depths)[ledger.genes], names, settings)
    return size_factors(counts, depths, real_genes, batch, moments) if settings.normalise else depths


def by_variance(
    ledger: Ledger,
    matrix: Matrix,
    kind: str,
    log_base: float,
    to_target: np.ndarray,
    ranking: str,
    settings: SelectSettings,
    names: Sequence[str],
) -> None:
    factors = to_target if kind in ("counts", "normalised") else np.ones(len(to_target))
    genes = measure_genes(matrix, kind, ledger.cells, factors, log_base)
    if not _must_choose(ledger, genes.constant, None if kind == "scaled" else genes.detected, settings):
        return
    pool = ledger.genes
    variance = genes.variance[pool]
    if kind != "scaled" and ranking == "trend":
        score = above_trend(*(moment[pool] for moment in measure_logs(matrix, kind, ledger.cells, factors)))
    elif kind != "scaled":
        score = normalised_dispersion(genes.mean[pool], variance)
    elif np.quantile(variance, 0.9) > 1.05 * np.median(variance):
        score = variance
        ledger.notes.append("Scaled values have no dispersion, so genes were ranked by variance.")
    else:
        # A gene seen in a handful of cells is the most skewed once scaled, and says the least.
        score = -np.abs(genes.skewness[pool])
        ledger.notes.append("Scaling has made the variances equal, so the least skewed genes were kept.")
    _keep(ledger, score, names, settings)


def _must_choose(
    ledger: Ledger, constant: np.ndarray, detected: np.ndarray | None, settings: SelectSettings
) -> bool:
    """Drop the constant and the rare genes, and say whether too many are left."""
    ledger.drop("constant_genes", constant)
    if detected is not None:
        ledger.drop("rare_genes", detected < settings.min_cells_per_gene)
    return (
        isinstance(settings.genes, str)
        and settings.genes == "variable"
        and ledger.genes.sum() > settings.n_genes
    )


def _keep(ledger: Ledger, score: np.ndarray, names: Sequence[str], settings: SelectSettings) -> None:
    """`score` ranks the genes that are still kept."""
    pool = np.flatnonzero(ledger.genes)
    top = pool[highest(score, np.asarray(names)[pool], settings.n_genes)]
    ledger.drop("less_variable_genes", ~np.isin(np.arange(len(names)), top))
