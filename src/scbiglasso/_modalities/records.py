"""What the analysis takes from one modality."""

from dataclasses import dataclass

import numpy as np

from .._reading.matrices.source import Matrix


@dataclass(frozen=True)
class PreparedModality:
    """Every array has a row for each cell that has the modality."""

    features: np.ndarray  # the positions of those that enter the network
    values: Matrix  # of those features, as they were read
    normalised: Matrix  # likewise, for display
    depth: np.ndarray  # size factors
    coordinates: np.ndarray  # cells × components
    noise: np.ndarray  # the standard deviation of noise along each component
