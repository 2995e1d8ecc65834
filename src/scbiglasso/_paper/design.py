"""The authors' synthetic design, and how much of it a run covers."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from .. import simulate
from .._covariances.api import covariances

MATRICES = ("psi", "theta")
SYMBOLS = {"psi": "Ψ", "theta": "Θ"}
METHODS = ("biglasso", "teralasso", "paper", "admm")
SOLVERS = ("paper", "admm")
NAMES = {"biglasso": "BiGLasso", "teralasso": "TeraLasso", "paper": "Paper's solver", "admm": "ADMM"}
REPLICATES = 100
TABLE_BETA = (0.007, 0.01)  # The authors' values for Table 1 and the timings.


@dataclass(frozen=True)
class Design:
    """The config's `paper` key, and the sizes that follow from it."""

    reduced: bool
    seeds: Sequence[int]
    max_size: Mapping[str, int]
    max_seconds: float
    max_memory_mb: float

    @classmethod
    def of(cls, config: Mapping[str, Any]) -> Self:
        return cls(**{**config, "seeds": config["seeds"][:2] if config["reduced"] else config["seeds"]})

    @property
    def table_size(self) -> int:
        return 24 if self.reduced else 100

    @property
    def sizes(self) -> list[int]:
        return [12, 18, 24, 32] if self.reduced else [20, 40, 60, 80, 100, 200, 400, 800]

    def shape(self, n: int, p: int) -> tuple[int, int]:
        return (n // 3, p // 3) if self.reduced else (n, p)

    def grid(self, betas: np.ndarray) -> list[float]:
        """These penalties, or every third of them in a reduced run."""
        return np.round(betas[:: 3 if self.reduced else 1], 5).tolist()


@dataclass(frozen=True)
class Experiment:
    """What an experiment measured, and any matrices that its figures show."""

    table: pd.DataFrame
    matrices: Mapping[str, np.ndarray] = field(default_factory=dict)


class Simulated(NamedTuple):
    truth: tuple[np.ndarray, np.ndarray]
    T: np.ndarray
    S: np.ndarray


def true_pair(
    n: int, p: int, rng: np.random.Generator, density: float = 0.1
) -> tuple[np.ndarray, np.ndarray]:
    psi, theta = (simulate.sparse_precision(size, density, random_state=rng) for size in (n, p))
    return psi, theta


def gaussian_problem(size: int, seed: int) -> Simulated:
    """Table 1's design."""
    rng = np.random.default_rng(seed)
    truth = true_pair(size, size, rng)
    return Simulated(truth, *covariances(centred_samples(truth, rng), "gaussian"))


def count_problem(n: int, p: int, seed: int, *, blocks: bool = False) -> Simulated:
    """Section 5.2: NB(10, 0.9) counts and Kendall's tau, with a sparse Θ or one of three blocks."""
    rng = np.random.default_rng(seed)
    psi, theta = true_pair(n, p, rng)
    truth = psi, simulate.block_precision(p, random_state=rng) if blocks else theta
    return Simulated(truth, *covariances(simulate.counts(centred_samples(truth, rng)), "kendall"))


def centred_samples(truth: tuple[np.ndarray, np.ndarray], rng: np.random.Generator) -> np.ndarray:
    samples = simulate.gaussian(*truth, REPLICATES, random_state=rng)
    samples -= samples.mean(axis=0)
    return samples


def recovery_rows(
    truth: Sequence[np.ndarray], estimate: Sequence[np.ndarray], **columns: Any
) -> list[dict[str, Any]]:
    """A row of recovery scores for each of the two graphs."""
    return [
        {
            **columns,
            "axis": axis,
            "edges": int(np.triu(found < 0, 1).sum()),
            **simulate.recovery(actual, found),
        }
        for axis, actual, found in zip(MATRICES, truth, estimate, strict=True)
    ]
