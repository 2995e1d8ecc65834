"""How large the correlation of two independent genes can be by chance.

√n·r is near normal, with two departures that sparse counts make large. Its skewness is γᵢγⱼ/√n, for genes
of skewness γ, which a Cornish–Fisher term allows for. And its variance is 1 + aᵢaⱼ, where a is how a
gene's variance changes with depth, since deep cells stand out in every rare gene at once.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr


@dataclass(frozen=True)
class NullCorrelations:
    observations: float
    skewness: np.ndarray
    slopes: np.ndarray  # of a gene's squared scores, against the standardised rank of depth
    gains: np.ndarray  # S is the correlation times both genes' gains

    def floor(self, z: float) -> np.ndarray:
        """For each gene, the penalty that a gene like it passes by chance as often as a normal passes z."""
        root = np.sqrt(self.observations)
        quantile = z + max(z * z - 1, 0) * self.skewness**2 / (6 * root)
        return quantile * self.gains**2 * np.sqrt(1 + self.slopes**2) / root

    def expected_pairs(self, beta: float | np.ndarray) -> float:
        """How many pairs would pass √(βᵢβⱼ), were all the genes independent."""
        root = np.sqrt(self.observations)
        own, total = np.sqrt(beta * root) / self.gains, 0.0
        for start in range(0, len(own), 256):
            rows, later = slice(start, start + 256), slice(start, None)
            spread = np.sqrt(np.maximum(1 + np.outer(self.slopes[rows], self.slopes[later]), 1))
            t = np.outer(own[rows], own[later]) / spread
            skew = np.abs(np.outer(self.skewness[rows], self.skewness[later])) / root
            z = (6 * t + skew) / (3 + np.sqrt(9 + 6 * skew * t + skew**2))  # inverts t = z + (z² − 1)·skew/6
            total += np.triu(ndtr(-z), 1).sum()
        return float(total)
