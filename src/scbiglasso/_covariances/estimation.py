"""The steps from the data to both covariances, in order. `docs/architecture.md` draws them."""

from contextlib import nullcontext
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from .._base.threads import in_background
from .aligning import aligned
from .api import estimate
from .components import Components, cell_covariance, noise_edge, project
from .correlations import GeneCorrelations, correlate
from .depth import MOSTLY_EMPTY, emptiness
from .embedding import from_embedding
from .forms import CellCovariance, DenseCovariance, FactoredCovariance
from .joining import join_modalities
from .method import Method, Repair
from .modality_scores import correlate_modalities
from .null_correlations import NullCorrelations
from .observed import Observed
from .scores import gram_matrix, normal_scores, to_unit_diagonal, unit_gram
from .scoring import ScoreMoments, score_genes, score_moments


@dataclass(frozen=True)
class Estimates:
    cell_covariance: CellCovariance
    gene_covariance: np.ndarray
    notes: list[str]
    components: Components
    null: NullCorrelations | None = None  # for a denoised method


def estimate_both(
    method: Method, observed: Observed, *, factored: bool, repair: Repair = "rescale", align: bool = True
) -> Estimates:
    if not method.denoised:
        return _undenoised(method, observed, factored, repair)
    rna = observed.rna()
    scores = score_genes(method, rna)
    moments = score_moments(scores.values, rna, method.needs_counts)
    margins, same_scores = scores.margins, observed.strata is None and not observed.modalities
    from_moments = partial(correlate, moments, scores.reliability, observed.n_screened)
    with in_background(from_moments) if same_scores else nullcontext() as correlated:
        components = _components(scores.values, moments, rna, method.needs_counts)
    del scores  # They are as large as the data, and S may need others.

    if align:
        components = aligned(components, method, rna, margins)
    if observed.embedding is not None:
        components = from_embedding(observed.embedding, components)
    elif observed.modalities:
        components = join_modalities(components, observed, align)
    components = replace(components, margins=margins)
    T = cell_covariance(components)

    genes = correlated() if correlated else gene_correlations(method, observed)
    return Estimates(T if factored else DenseCovariance(T.whole()), genes.matrix, [], components, genes.null)


def gene_correlations(method: Method, observed: Observed) -> GeneCorrelations:
    """S alone, for any cells and genes."""
    if method.scores is None:
        return GeneCorrelations(estimate(observed.values, method.name, observed.batch)[1])
    if not method.denoised:
        return GeneCorrelations(
            to_unit_diagonal(gram_matrix(method.scores(observed, np.float32), np.float64))
        )
    observed = observed.by_strata()
    if observed.modalities:
        return correlate_modalities(method, observed)
    scores = score_genes(method, observed)
    moments = score_moments(scores.values, observed, method.needs_counts)
    return correlate(moments, scores.reliability, observed.n_screened)


def estimate_genes(method: Method, observed: Observed) -> np.ndarray:
    return gene_correlations(method, observed).matrix


def _components(scores: np.ndarray, moments: ScoreMoments, observed: Observed, of_counts: bool) -> Components:
    n, edge = len(scores), noise_edge(moments.observations, scores.shape[1])
    # The count model has allowed for depth, so what still goes with it is a difference between cells.
    if of_counts or not moments.trends.size:
        return project(scores, moments.gram / n, edge)
    found = project(scores, moments.gram_without_depth() / n, edge, (moments.trends, moments.along_trends))
    # In deep data, how many genes a cell expresses is part of what it is. Depth alone is no structure.
    if found.n_above_noise and emptiness(observed.values) < MOSTLY_EMPTY:
        return project(scores, moments.gram / n, edge)
    return found


def _undenoised(method: Method, observed: Observed, factored: bool, repair: Repair) -> Estimates:
    """These methods fit whatever is there, so their components only serve to warn of pure noise."""
    by_detection = replace(observed, depth=np.asarray((observed.values != 0).sum(axis=1), float).ravel())
    ranked = normal_scores(observed.values, observed.batch, np.float32)
    components = _components(ranked, score_moments(ranked, by_detection, False), by_detection, False)
    del ranked
    if method.scores is None:
        cells, S, notes = estimate(observed.values, method.name, observed.batch, repair)
        return Estimates(DenseCovariance(cells), S, notes, components)
    if not factored:
        scores = method.scores(observed, np.float64)
        return Estimates(DenseCovariance(unit_gram(scores)), unit_gram(scores.T), [], components)
    scores = method.scores(observed, np.float32)
    S = to_unit_diagonal(gram_matrix(scores, np.float64))
    scores /= np.maximum(np.sqrt(np.einsum("ij,ij->i", scores, scores)), 1e-30)[:, None]
    return Estimates(FactoredCovariance(scores), S, [], components)
