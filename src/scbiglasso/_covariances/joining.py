"""Several modalities in one cell network: the weight that each earns, and their components side by side."""

from dataclasses import replace

import numpy as np

from .._alignment.api import align
from .._base.threads import parallel_map
from .components import FEWEST_DIMENSIONS, PADDING_SCALE, Components, row_lengths
from .depth import depth_trends
from .observed import Modality, Observed
from .scores import centre_in_batches

# A modality counts for nothing if it explains less than the first share of the RNA's components, and for as
# much as the RNA if it explains more than the second.
_EXPLAINED = (0.1, 0.3)
_MOST_DONORS = 20_000  # cells that can lend their place to a cell which lacks the modality


def join_modalities(rna: Components, observed: Observed, align_batches: bool) -> Components:
    """Rows are scaled and weighted so that two cells' cosine is the weighted mean of the modalities'."""
    others = [_without_batches(each, observed.batch_codes, align_batches) for each in observed.modalities]
    has_rna = float(rna.n_above_noise > 0)
    earned = np.array([has_rna, *(_earned(rna, each, observed) for each in others)])
    shares = earned / max(earned.sum(), 1e-30)
    weights = {each.name: float(share) for each, share in zip(others, shares[1:], strict=True)}
    if not earned[1:].any():
        return replace(rna, weights=weights)
    rng, n = np.random.default_rng(0), len(rna.coordinates)
    parts = [(rna.coordinates, rna.noise, rna.padding)] + [
        (_filled(each, rna), rng.standard_normal(each.coordinates.shape) * each.noise, None)
        for each in others
    ]
    # Scaled so that noise has about unit variance, as in the RNA's own components.
    size = float(np.median(row_lengths(rna.coordinates))) if has_rna else 3.0
    places, noises, paddings = [], [], []
    for (coordinates, noise, padding), share in zip(parts, shares, strict=True):
        if share:
            if padding is None:
                missing = max(FEWEST_DIMENSIONS - coordinates.shape[1], 0)
                padding = PADDING_SCALE * np.median(noise.std(axis=0)) * rng.standard_normal((n, missing))
            scale = size * np.sqrt(share) / row_lengths(np.hstack([coordinates, padding]))
            places.append(coordinates * scale)
            noises.append(noise * scale)
            paddings.append(padding * scale)
    coordinates, noise, padding = (np.hstack(each, dtype=np.float32) for each in (places, noises, paddings))
    padding = padding[:, : max(FEWEST_DIMENSIONS - coordinates.shape[1], 0)]
    return Components(coordinates.shape[1], coordinates, noise, padding, moved=rna.moved, weights=weights)


def _without_batches(modality: Modality, batch: np.ndarray, align_batches: bool) -> Modality:
    has, places = modality.depth > 0, np.zeros_like(modality.coordinates)
    places[has] = centre_in_batches(modality.coordinates[has], batch[has])
    if align_batches and places.shape[1] and np.ptp(batch[has]):
        offsets = np.zeros((batch.max() + 1, places.shape[1]))
        offsets[batch[has]] = (modality.coordinates - places)[has]
        unit = np.float32(max(np.median(modality.noise), 1e-6))  # Alignment expects noise of variance 1.
        places[has] = (
            unit * align(places[has] / unit, places[has, :0], batch[has], offsets / unit).coordinates
        )
    return replace(modality, coordinates=places)


def _earned(rna: Components, modality: Modality, observed: Observed) -> float:
    """From 0 to 1, by how much of the RNA's components the modality explains beyond sequencing depth."""
    has = modality.depth > 0
    own = modality.coordinates[has]
    if not own.shape[1]:
        return 0.0
    if not rna.n_above_noise:  # There is nothing to agree with, so it need only stand above its own noise.
        return float((own.var(axis=0) > 3 * modality.noise**2).any())
    depths = [depth[has] for depth in (observed.depth, modality.depth) if depth is not None]
    trends = [depth_trends(Observed(own, None, depth), True) for depth in depths]
    known = np.hstack([np.ones((len(own), 1)), *trends])
    target = (rna.coordinates / row_lengths(rna.coordinates))[has].astype(np.float64)
    before, after = (_residual_variance(target, each) for each in (known, np.hstack([known, own])))
    explained = 1 - after / max(before, 1e-30)

    # Borrowed places say nothing new, so a modality that few cells have counts for less.
    return float(np.interp(explained, _EXPLAINED, (0, 1)) * has.mean())


def _residual_variance(target: np.ndarray, predictors: np.ndarray) -> float:
    """Per degree of freedom, so that predictors which are noise explain nothing."""
    solution, _, rank, _ = np.linalg.lstsq(predictors, target)
    free = len(target) - rank
    return float(np.square(target - predictors @ solution).sum() / free) if free > rank else np.inf


def _filled(modality: Modality, rna: Components) -> np.ndarray:
    """A cell that lacks the modality takes the place of the most similar cell, by RNA, that has it.

    Left at zero, such cells would form clusters of their own.
    """
    lacking, donors = np.flatnonzero(modality.depth <= 0), np.flatnonzero(modality.depth > 0)
    if not len(lacking) or not rna.n_above_noise:
        return modality.coordinates
    places = rna.coordinates if rna.padding is None else np.hstack([rna.coordinates, rna.padding])
    places, donors = places / row_lengths(places), donors[:: -(-len(donors) // _MOST_DONORS)]
    pool, tiles = places[donors].T, np.array_split(lacking, -(-len(lacking) // 500))
    nearest = np.concatenate(list(parallel_map(lambda rows: (places[rows] @ pool).argmax(axis=1), tiles)))
    filled = modality.coordinates.copy()
    filled[lacking] = filled[donors[nearest]]
    return filled
