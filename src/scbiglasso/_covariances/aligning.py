"""The step that aligns the batches in the components."""

from dataclasses import replace

import numpy as np

from .._alignment.api import align, batch_members
from .._alignment.scatter import shrinkage
from .components import Components
from .margins import Margins, score_counts
from .method import Method
from .observed import Observed

_CELLS_FOR_MEAN = 200  # of each batch
_FEWEST_IN_FAMILY = 50  # cells; the mean of fewer is mostly noise
_MOST_ADDED = 10  # components


def aligned(
    components: Components, method: Method, observed: Observed, margins: Margins | None
) -> Components:
    """`observed` has the RNA alone, with the cells in canonical order."""
    batch, loadings = observed.batch_codes, components.loadings
    if loadings is None or batch.min() == batch.max():
        return components
    samples = [cells[:_CELLS_FOR_MEAN] for cells in batch_members(batch)]
    firsts, sizes = [cells[0] for cells in samples], np.array([len(cells) for cells in samples])
    scores = _uncentred_scores(method, observed, margins, np.concatenate(samples))
    means = np.add.reduceat(scores, sizes.cumsum() - sizes, dtype=np.float64) / sizes[:, None]
    offsets = np.zeros((batch.max() + 1, loadings.shape[1]))
    offsets[batch[firsts]] = means @ loadings
    found = align(components.coordinates, components.noise, batch, offsets)
    shrink = shrinkage(found.coordinates)
    places, noise = found.coordinates @ shrink, found.noise @ shrink
    result = replace(components, coordinates=places, noise=noise, moved=found.moved)
    totals = np.array([sizes[found.families[firsts] == k].sum() for k in range(found.families.max() + 1)])
    if (totals >= _FEWEST_IN_FAMILY).sum() < 2:
        return result
    centres = np.zeros((len(totals), means.shape[1]))
    np.add.at(centres, found.families[firsts], means * sizes[:, None])
    return _with_families_apart(
        result, found.families, centres / totals[:, None], totals >= _FEWEST_IN_FAMILY
    )


def _uncentred_scores(
    method: Method, observed: Observed, margins: Margins | None, cells: np.ndarray
) -> np.ndarray:
    """The scores of these cells, as if the study were one batch."""
    sample = Observed(observed.values[cells], None, None if observed.depth is None else observed.depth[cells])
    if margins is None:
        assert method.scores
        return method.scores(sample, np.float32)
    pooled = replace(margins, means=margins.overall_means[None], centres=np.zeros_like(margins.centres[:1]))
    return score_counts(pooled, sample) * margins.scales.astype(np.float32)


def _with_families_apart(
    components: Components, families: np.ndarray, centres: np.ndarray, measured: np.ndarray
) -> Components:
    """Add components for the differences between sets of batches that have no type in common.

    The components were found after centring, so they lack the genes of a type that fills a batch. That
    type would otherwise lie among the others. `centres` has each family's mean scores.
    """
    assert components.loadings is not None
    sizes, known = np.bincount(families)[measured], np.linalg.qr(components.loadings)[0]
    rest = centres[measured] - np.average(centres[measured], axis=0, weights=sizes)
    rest -= rest @ known @ known.T
    directions = np.linalg.svd(rest, full_matrices=False)[2][: min(len(rest) - 1, _MOST_ADDED)].T
    added = np.zeros((len(centres), directions.shape[1]), np.float32)
    added[measured] = rest @ directions
    return replace(
        components,
        coordinates=np.hstack([components.coordinates, added[families]]),
        noise=np.pad(components.noise, ((0, 0), (0, added.shape[1]))),
        loadings=np.hstack([components.loadings, directions], dtype=components.loadings.dtype),
    )
