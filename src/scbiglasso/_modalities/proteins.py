"""Antibody counts. A marker is on or off, which no negative binomial fits, so they become log ratios."""

import numpy as np

from .._covariances.scores import centre_in_batches
from .._reading.matrices.source import Matrix, dense
from .records import PreparedModality

_MOST_COMPONENTS = 20
_FEWEST_FOR_RATIOS = 4  # With fewer antibodies, their mean is a marker and not a measure of depth.


def prepare_proteins(matrix: Matrix, counted: bool, batch: np.ndarray) -> PreparedModality:
    values = dense(matrix).astype(np.float64)
    logs = np.log1p(values) if counted else values
    as_ratios = counted and logs.shape[1] >= _FEWEST_FOR_RATIOS
    # Centred log ratios, left unscaled so that a clear marker counts for more than a dim one.
    ratios = logs - logs.mean(axis=1, keepdims=True) if as_ratios else logs
    centred = centre_in_batches(ratios, batch)
    covariance = centred.T @ centred / len(centred)
    directions = np.linalg.eigh(covariance)[1][:, ::-1][
        :, : min(_MOST_COMPONENTS, len(covariance) - as_ratios)
    ]
    background = _background(logs, batch) if as_ratios else np.zeros(len(logs))
    return PreparedModality(
        np.arange(values.shape[1]),
        values,
        ratios,
        np.exp(background),
        (ratios - ratios.mean(axis=0)) @ directions,  # Alignment needs to know where each batch lay.
        np.sqrt(_own_variances(centre_in_batches(logs, batch)) @ directions**2),
    )


def _background(logs: np.ndarray, batch: np.ndarray) -> np.ndarray:
    """Each cell's log depth: a mean in which each antibody is weighted by the inverse of its variance.

    With a plain mean, one bright marker would make all the others look correlated.
    """
    centred = centre_in_batches(logs, batch)
    variances = (centred - np.median(centred, axis=1, keepdims=True)).var(axis=0)
    weights = 1 / np.maximum(variances, max(np.quantile(variances, 0.25), 1e-6))
    background = logs @ (weights / weights.sum())
    return background - background.mean()


def _own_variances(centred: np.ndarray) -> np.ndarray:
    """What the other antibodies leave unexplained in each, capped since a lone marker's is not noise."""
    covariance = centred.T @ centred / len(centred)
    own = 1 / np.linalg.inv(covariance + 1e-6 * np.eye(len(covariance))).diagonal()
    return np.minimum(own, 1.5 * np.median(own))
