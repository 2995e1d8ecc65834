"""What the rest of the library needs to know of a covariance method."""

from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from typing import Literal

import numpy as np
from numpy.typing import DTypeLike

from .margins import Margins
from .observed import Observed

Repair = Literal["rescale", "clip"] | None  # "clip" is the authors', which changes the traces
Matrices = tuple[np.ndarray, np.ndarray, list[str]]  # T, S, and notes on what was done to them


@dataclass(frozen=True, kw_only=True)
class Method:
    name: str
    source: str  # completes the report's "Correlations were estimated from …"
    # How variable genes are chosen. A method that ranks by deviance is given counts, and others are not.
    gene_ranking: Literal["dispersion", "trend", "deviance"] = "dispersion"
    # Standardised cells × genes. With these T has a factor, so any part of it can be had alone.
    scores: Callable[[Observed, DTypeLike], np.ndarray] | None = None
    # From replicates × cells × genes and each cell's batch, as `covariances` returns them.
    matrices: Callable[[np.ndarray, np.ndarray | None, Repair], Matrices] | None = None
    # T keeps only the components above noise, and `fdr` sets the floor of the gene penalties.
    denoised: bool = False
    # From margins and size factors, the share of each gene's variance that is not counting noise.
    reliability: Callable[[Margins, np.ndarray], np.ndarray] | None = None

    @property
    def needs_counts(self) -> bool:
        return self.gene_ranking == "deviance"


def method_named(name: str) -> Method:
    return import_module(f".methods.{name}", __package__).METHOD
