"""`use_rep`: a user's own embedding in place of the components."""

import re
from typing import Any

import numpy as np

from .._base.errors import InputError
from .checks import dense
from .components import FEWEST_DIMENSIONS, PADDING_SCALE, Components

_PICTURE = re.compile(r"umap|t-?sne|draw_graph", re.IGNORECASE)
_MOST_COLUMNS = 1000


def checked_embedding(given: Any, key: str) -> np.ndarray:
    """An array, a DataFrame or a sparse matrix, as finite numbers."""
    subject = f"`use_rep` is {key!r}, which"
    if len(given.shape) != 2 or given.shape[1] > _MOST_COLUMNS:
        raise InputError(
            f"{subject} has the shape {given.shape}. Name an embedding of at most {_MOST_COLUMNS:,} columns, "
            "such as X_pca or X_scVI."
        )
    try:
        values = np.asarray(dense(given), dtype=np.float64)
    except (TypeError, ValueError):
        raise InputError(f"{subject} holds more than numbers. Keep only its numeric columns.") from None
    if broken := int((~np.isfinite(values)).any(axis=1).sum()):
        raise InputError(
            f"{subject} has missing or infinite values in {broken:,} of the analysed cells. Remove those "
            "cells, or compute the embedding on all cells."
        )
    # Our own components may be few, or none, if the cells differ little.
    if key.endswith("_components") and values.shape[1]:
        return values
    if values.shape[1] <= 2 or (values.shape[1] == 3 and _PICTURE.search(key)):
        raise InputError(
            f"{subject} has only {values.shape[1]} column(s). A picture such as a UMAP keeps too little of "
            "the cells' distances. Name the embedding that it was drawn from, such as X_pca or X_scVI."
        )
    if (values == values[0]).all():
        raise InputError(f"{subject} is the same for every cell. Name another key of `obsm`.")
    return values


def from_embedding(embedding: np.ndarray, own: Components) -> Components:
    """Clusters are joined where they differ by noise alone, and an embedding does not say what its noise is.

    So the embedding is regressed on our own components, and their noise goes through the same map. Whatever
    that map does not explain counts as real, which errs towards keeping clusters apart.
    """
    places, (n, k) = embedding - embedding.mean(axis=0), embedding.shape
    if not places.any():
        return Components(0, *np.zeros((2, n, 0), np.float32))
    size = np.linalg.norm(own.coordinates) if own.n_above_noise else 3 * np.sqrt(n * k)
    places *= size / np.linalg.norm(places)
    noise = own.noise @ np.linalg.lstsq(own.coordinates, places)[0]
    missing = max(min(FEWEST_DIMENSIONS, n - 1) - k, 0)
    if own.padding is not None and own.padding.shape[1] >= missing:
        padding = own.padding[:, :missing]
    else:
        padding = PADDING_SCALE * np.random.default_rng(0).standard_normal((n, missing), np.float32)
    return Components(k, places.astype(np.float32), noise.astype(np.float32), padding)
