"""The covariances of an analysis, by any method, and what is known of their noise."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import lapack

from .._base.threads import parallel_map
from .api import estimate
from .components import Components, find_signal, noise_edge
from .depth import MOSTLY_EMPTY, depth_trends, emptiness
from .forms import CellCovariance, DenseCovariance, FactoredCovariance
from .method import Method, Repair
from .null_correlations import NullCorrelations
from .observed import Observed
from .repair import repaired
from .scores import average_ranks, normal_scores, row_tiles, to_unit_diagonal, unit_gram

_LEAST_RELIABILITY = 0.1  # Below this it is mostly the error of the dispersion.


@dataclass(frozen=True)
class Estimates:
    cell_covariance: CellCovariance
    gene_covariance: np.ndarray
    notes: list[str]
    components: Components
    null: NullCorrelations | None = None  # for a denoised method


def estimate_both(
    method: Method, observed: Observed, *, factored: bool, repair: Repair = "rescale"
) -> Estimates:
    if method.denoised:
        assert method.scores
        moments = _Moments(method.scores(observed, np.float32), observed, method.needs_counts)
        signal, factor = moments.signal()
        S, null = moments.gene_covariance(method)
        T = FactoredCovariance(factor)
        return Estimates(T if factored else DenseCovariance(T.whole()), S, [], signal, null)
    # These methods fit whatever is there, so the signal only serves to warn.
    by_detection = replace(observed, depth=np.asarray((observed.values != 0).sum(axis=1), float).ravel())
    ranked = normal_scores(observed.values, observed.batch, np.float32)
    signal = _Moments(ranked, by_detection, False).signal()[0]
    del ranked
    if method.scores is None:
        cells, S, notes = estimate(observed.values, method.name, observed.batch, repair)
        return Estimates(DenseCovariance(cells), S, notes, signal)
    if not factored:
        scores = method.scores(observed, np.float64)
        return Estimates(DenseCovariance(unit_gram(scores)), unit_gram(scores.T), [], signal)
    scores = method.scores(observed, np.float32)
    S = to_unit_diagonal(_gram(scores, np.float64))
    scores /= np.maximum(np.sqrt(np.einsum("ij,ij->i", scores, scores)), 1e-30)[:, None]
    return Estimates(FactoredCovariance(scores), S, [], signal)


def estimate_genes(method: Method, observed: Observed) -> np.ndarray:
    if method.scores is None:
        return estimate(observed.values, method.name, observed.batch)[1]
    scores = method.scores(observed, np.float32)
    if method.denoised:
        return _Moments(scores, observed, method.needs_counts).gene_covariance(method)[0]
    return to_unit_diagonal(_gram(scores, np.float64))


def _gram(scores: np.ndarray, dtype: type) -> np.ndarray:
    """Summed in double precision, without a double-precision copy of the scores."""

    def part(start: int) -> np.ndarray:
        rows: np.ndarray = scores[start : start + 8192].astype(dtype, copy=False)
        return rows.T @ rows

    return sum(parallel_map(part, range(0, len(scores), 8192)), np.zeros((scores.shape[1],) * 2))


class _Moments:
    """The scores' correlations, as they are and without what is left in them of depth."""

    def __init__(self, scores: np.ndarray, observed: Observed, of_counts: bool) -> None:
        self.scores, self.observed, self.of_counts, n = scores, observed, of_counts, len(scores)
        self.basis = depth_trends(observed, of_counts)
        ranks = average_ranks(np.zeros((1, n)) if observed.depth is None else observed.depth[None])[0]
        ranks = ((ranks - ranks.mean()) / max(ranks.std(), 1e-30)).astype(np.float32)

        def sums(rows: slice) -> np.ndarray:
            part, squares = scores[rows], np.square(scores[rows])
            along = self.basis[rows].T.astype(np.float32) @ part
            return np.vstack([np.einsum("ij,ij->j", squares, part), ranks[rows] @ squares, along])

        total = sum(
            parallel_map(sums, row_tiles(scores.shape)), np.zeros((2 + self.basis.shape[1], scores.shape[1]))
        )
        self.skewness, self.slopes, self.along = total[0] / n, total[1] / n, total[2:]
        self.gram = _gram(scores, np.float32)
        batches = 1 if observed.batch is None else len(np.unique(observed.batch))
        self.observations = max(n - batches - self.basis.shape[1], 1)

    def _without_depth(self) -> np.ndarray:
        return self.gram - self.along.T @ self.along

    def signal(self) -> tuple[Components, np.ndarray]:
        edge, n = noise_edge(self.observations, len(self.gram)), len(self.scores)
        # The count model has allowed for depth, so what still goes with it is a difference between cells.
        if self.of_counts or not self.basis.size:
            return find_signal(self.scores, self.gram / n, edge)
        found = find_signal(self.scores, self._without_depth() / n, edge, (self.basis, self.along))
        # In deep data, how many genes a cell expresses is part of what it is. Depth alone is no structure.
        if found[0].n_above_noise and emptiness(self.observed.values) < MOSTLY_EMPTY:
            return find_signal(self.scores, self.gram / n, edge)
        return found

    def gene_covariance(self, method: Method) -> tuple[np.ndarray, NullCorrelations]:
        gram = self._without_depth()
        flat = gram.diagonal() < 1e-4 * len(self.scores)  # Only rounding is left of these genes.
        gram[flat] = gram[:, flat] = 0
        S, gains = to_unit_diagonal(gram), np.ones(len(gram))
        if method.reliability:
            # Counting noise weakens a correlation by √(reliability) for each gene. Undoing all of that
            # would let rare genes' errors lead, so undo half, and measure it from the typical gene.
            gains = np.maximum(method.reliability(self.observed), _LEAST_RELIABILITY) ** -0.25
            gains /= np.median(gains)
            S *= np.outer(gains, gains)
            np.fill_diagonal(S, 1)
        if lapack.dpotrf(S)[1]:
            S = repaired(S, rescale=True)[0]
        return S, NullCorrelations(self.observations, self.skewness, self.slopes, gains)
