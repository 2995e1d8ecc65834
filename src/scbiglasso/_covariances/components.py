"""The components of the scores that stand above noise, each cell's place in them, and T from those places."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse.linalg import eigsh

from .._base.lapack import highest_eigenpairs
from .._base.threads import parallel_map
from .forms import FactoredCovariance
from .margins import Margins
from .scores import row_tiles

# Large data has hundreds of components above noise, and the weakest move no cell's neighbours.
MOST_COMPONENTS = 50
# In fewer dimensions, a cell's nearest correlations are too alike for a penalty to tell apart.
FEWEST_DIMENSIONS = 10
PADDING_SCALE = 0.5  # of the noise that makes up those dimensions, against the components' own noise
_LEAST_UNIQUE = 0.1  # of a gene's variance, so that no few genes take all the weight
_TRACY_WIDOM = 3.27  # its 99.9% point
_SHARED = 0.8  # of a cell's variance, which T gives to the components; 0.6 to 0.9 find the same neighbours
# Of that, the part which all cells have in common. Without it, a stray cell that lies opposite a tight
# population is tied to all its members, and explains away every edge between them.
_COMMON = 1 / 3


@dataclass(frozen=True)
class Components:
    n_above_noise: int
    coordinates: np.ndarray  # cells × the components in use, in which noise has about unit variance
    noise: np.ndarray  # likewise, but with half of the genes negated, which cancels the signal
    padding: np.ndarray | None = None  # weak noise that brings T's dimensions up to the fewest
    margins: Margins | None = None  # of the RNA's counts, from which the scores came
    loadings: np.ndarray | None = None  # genes × components: the scores times these are the coordinates
    moved: np.ndarray | None = None  # how far alignment shifted each cell
    weights: dict[str, float] | None = None  # of the modalities beside the RNA, which has the rest


def noise_edge(n: float, p: int) -> float:
    """The largest eigenvalue that a correlation matrix of independent genes reaches.

    It is (1 + √(p/n))² in the limit (Marchenko and Pastur). Skewed scores need 2% more on the singular
    value, and to that is added the fluctuation that Johnstone (2001) gives.
    """
    root = np.sqrt(n) + np.sqrt(p)
    return float(((1.02 * root) ** 2 + _TRACY_WIDOM * root * (n**-0.5 + p**-0.5) ** (1 / 3)) / n)


def _leading_eigenpairs(correlations: np.ndarray, edge: float) -> tuple[np.ndarray, np.ndarray]:
    """In falling order: all those above `edge`, and more. A whole decomposition takes far longer."""
    p, count = len(correlations), MOST_COMPONENTS + 1
    while True:
        if p > max(2_000, 10 * count):
            start = np.random.default_rng(0).random(p, np.float32)
            found = eigsh(correlations.astype(np.float32), count, which="LA", v0=start, tol=1e-3)
        else:
            found = highest_eigenpairs(correlations, count)
        values, vectors = (part[..., ::-1].astype(np.float64) for part in found)
        if values[-1] <= edge or count >= p:
            return values, vectors
        count *= 3


def project(
    scores: np.ndarray,
    correlations: np.ndarray,
    edge: float,
    trends: tuple[np.ndarray, np.ndarray] | None = None,
) -> Components:
    """`trends` is a product to subtract from the scores, if `correlations` were computed without it."""
    n, p = scores.shape
    values, vectors = _leading_eigenpairs(correlations, edge)
    n_above_noise = int((values > edge).sum())
    if not n_above_noise:
        return Components(0, *np.zeros((2, n, 0), np.float32))
    used = min(n_above_noise, MOST_COMPONENTS)
    values, vectors = values[:used], vectors[:, : max(used, min(FEWEST_DIMENSIONS, n - 1, p))]
    # Noise inflates a weak component, and so the cells' scatter along it (Paul 2007).
    excess = values - 1 - p / n
    spikes = (excess + np.sqrt(np.maximum(excess**2 - 4 * p / n, 0))) / 2
    inflation = 1 + p / n / spikes
    # As in factor analysis, a gene counts by the inverse of the noise that the components leave in it.
    loadings = vectors[:, :used] * np.sqrt(spikes)
    weights = np.maximum(1 - (loadings**2).sum(axis=1), _LEAST_UNIQUE)[:, None] ** -0.5
    directions = np.linalg.qr(weights * vectors)[0] * weights
    directions[:, :used] /= inflation
    signs = cancelling_signs(directions[:, :used], loadings)
    projection = np.hstack([directions, directions[:, :used] * signs * np.sqrt(inflation)])
    single = projection.astype(scores.dtype)
    places = np.vstack(list(parallel_map(lambda rows: scores[rows] @ single, row_tiles(scores.shape))))
    if trends is not None:
        places -= (trends[0] @ (trends[1] @ projection)).astype(places.dtype)
    coordinates, padding, noise = np.hsplit(places.astype(np.float32, copy=False), [used, vectors.shape[1]])
    padding = padding * (PADDING_SCALE / np.maximum(padding.std(axis=0), 1e-6))
    return Components(
        n_above_noise, coordinates.copy(), noise.copy(), padding, loadings=single[:, :used].copy()
    )


def cancelling_signs(directions: np.ndarray, loadings: np.ndarray) -> np.ndarray:
    """A sign for each gene, chosen in turn so that the two halves carry the same signal."""
    signs, surplus = np.ones((len(loadings), 1)), np.zeros((loadings.shape[1],) * 2)
    for gene in np.argsort(-np.abs(directions * loadings).sum(axis=1), kind="stable"):
        share = np.outer(directions[gene], loadings[gene])
        signs[gene] = -1 if np.vdot(surplus, share) > 0 else 1
        surplus += signs[gene] * share
    return signs


def row_lengths(coordinates: np.ndarray) -> np.ndarray:
    """As a column, and never zero."""
    return np.maximum(np.sqrt(np.einsum("ij,ij->i", coordinates, coordinates)), 1e-30)[:, None]


def cell_covariance(components: Components) -> FactoredCovariance:
    """T: the cosines between the cells' places, shrunk towards a constant."""
    places, n = components.coordinates, len(components.coordinates)
    if not components.n_above_noise:
        return FactoredCovariance(np.zeros((n, 1), np.float32))
    if components.padding is not None:
        places = np.hstack([places, components.padding])
    own = places * (np.float32(np.sqrt(_SHARED * (1 - _COMMON))) / row_lengths(places))
    return FactoredCovariance(np.hstack([own, np.full((n, 1), np.sqrt(_SHARED * _COMMON), np.float32)]))
