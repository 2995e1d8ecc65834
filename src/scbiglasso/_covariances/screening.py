"""Which of very many genes correlate with any other. The genes × genes matrix is never formed."""

from collections.abc import Iterator

import numpy as np

from .._base.progress import track
from .._base.threads import parallel_map
from .method import Method
from .null_correlations import NullCorrelations, screening_z
from .observed import Observed
from .scoring import score_genes, score_moments

_TILE = 256  # genes


def correlated_genes(method: Method, observed: Observed) -> Iterator[np.ndarray]:
    """Masks of the genes found so far, so that a caller can stop early. The last one is complete.

    A gene is found if one of its correlations, of either sign, passes the floor at `screening_z`. Any other
    gene would have no edge in a fit whose penalties are at that floor or above it.
    """
    scores = score_genes(method, observed).values
    (n, p), z = scores.shape, screening_z(scores.shape[1])
    starts = range(0, p, _TILE)

    def rescale(start: int) -> None:
        """After this, the product of two genes' scores is their correlation over its floor."""
        tile = np.ascontiguousarray(scores[:, start : start + _TILE])
        moments = score_moments(tile, observed, method.needs_counts)
        squares = moments.gram_without_depth().diagonal()
        null = NullCorrelations(moments.observations, moments.skewness, moments.slopes, np.ones(len(squares)))
        # Where depth explains a gene wholly, only rounding is left of it.
        scale = (squares >= 1e-4 * n) / np.sqrt(np.maximum(squares, 1e-4 * n) * null.floor(z))
        tile -= moments.trends.astype(tile.dtype) @ moments.along_trends.astype(tile.dtype)
        scores[:, start : start + _TILE] = tile * scale.astype(tile.dtype)

    def passing(start: int) -> tuple[np.ndarray, np.ndarray]:
        above = np.abs(scores[:, start : start + _TILE].T @ scores[:, start:]) > 1
        np.fill_diagonal(above, False)
        return above.any(axis=1), above.any(axis=0)

    list(parallel_map(rescale, starts))
    found = np.zeros(p, bool)
    for start, (own, later) in zip(
        track(starts, "Screening genes"), parallel_map(passing, starts), strict=True
    ):
        found[start : start + _TILE] |= own
        found[start:] |= later
        yield found
