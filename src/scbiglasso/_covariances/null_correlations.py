"""How large the correlation of two independent genes can be by chance.

√n·r is near normal, with two departures that sparse counts make large. Its skewness is γᵢγⱼ/√n, for genes
of skewness γ, which a Cornish–Fisher term allows for. And its variance is 1 + aᵢaⱼ, where a is how a
gene's variance changes with depth, since deep cells stand out in every rare gene at once.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri

_MOST_SUMMED = 1500  # genes whose pairs are summed over; an even sample stands for more
_SCREENING_PARTNERS = 0.02  # that each gene may have by chance in the screening of many genes


def screening_z(n_genes: int) -> float:
    """The z that a gene's strongest correlation must pass for the gene to enter a fit of very many."""
    return float(-ndtri(_SCREENING_PARTNERS / n_genes))


@dataclass(frozen=True)
class NullCorrelations:
    observations: float
    skewness: np.ndarray
    slopes: np.ndarray  # of a gene's squared scores, against the standardised rank of depth
    gains: np.ndarray  # S is the correlation times both genes' gains
    # If these genes were kept for their correlations, the number that they were picked from. Chance pairs
    # must then be counted among all of those.
    n_screened: int = 0

    def floor(self, z: float) -> np.ndarray:
        """For each gene, the penalty that a gene like it passes by chance as often as a normal passes z."""
        root, z = np.sqrt(self.observations), max(z, screening_z(self.n_screened)) if self.n_screened else z
        quantile = z + max(z * z - 1, 0) * self.skewness**2 / (6 * root)
        return quantile * self.gains**2 * np.sqrt(1 + self.slopes**2) / root

    def expected_pairs(self, beta: float | np.ndarray) -> float:
        """How many pairs would pass √(βᵢβⱼ), were all the genes independent."""
        root, p = np.sqrt(self.observations), len(self.gains)
        own = np.sqrt(beta * root) / self.gains
        own_z = _normal_quantile(own**2 / np.sqrt(1 + self.slopes**2), self.skewness**2 / root)
        step = -(-p // _MOST_SUMMED)
        sample = np.argsort(own_z, kind="stable")[step // 2 :: step]
        own, slopes, skewness, total = own[sample], self.slopes[sample], self.skewness[sample], 0.0
        for start in range(0, len(own), 128):
            rows, later = slice(start, start + 128), slice(start, None)
            spread = np.sqrt(np.maximum(1 + np.outer(slopes[rows], slopes[later]), 1))
            skew = np.abs(np.outer(skewness[rows], skewness[later])) / root
            total += np.triu(ndtr(-_normal_quantile(np.outer(own[rows], own[later]) / spread, skew)), 1).sum()
        total *= _pairs(p) / max(_pairs(len(own)), 1)
        if self.n_screened > p:  # The genes that were left out would have had the lowest penalty.
            total += (_pairs(self.n_screened) - _pairs(p)) * ndtr(
                -max(own_z.min(), screening_z(self.n_screened))
            )
        return float(total)


def _normal_quantile(t: np.ndarray, skew: np.ndarray) -> np.ndarray:
    """The z at which t = z + (z² − 1)·skew/6."""
    return (6 * t + skew) / (3 + np.sqrt(9 + 6 * skew * t + skew**2))


def _pairs(count: int) -> int:
    return count * (count - 1) // 2
