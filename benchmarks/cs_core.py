"""Our own implementation of CS-CORE (Su et al. 2023): correlations of the expression behind counts.

With depths sᵢ, E[xᵢⱼ] = sᵢμⱼ, Var[xᵢⱼ] = sᵢμⱼ + sᵢ²σⱼⱼ and Cov[xᵢⱼ, xᵢₖ] = sᵢ²σⱼₖ. Each moment is a
regression through the origin, weighted by the inverse of its response's variance.
"""

import numpy as np
from scipy import stats


def cs_core(counts: np.ndarray, depths: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The correlations, and their test statistics under independence."""
    s = depths[:, None] / depths.mean()
    weights = np.ones_like(counts)
    for _ in range(10):
        mean = (weights * s * counts).sum(axis=0) / (weights * s**2).sum(axis=0)
        residuals = counts - s * mean
        variance = (weights**2 * s**2 * (residuals**2 - s * mean)).sum(axis=0) / (weights**2 * s**4).sum(
            axis=0
        )
        # The weights share one overdispersion, which keeps them stable for noisy genes.
        shared = np.median((variance / mean**2)[variance > 0])
        weights = 1 / (s * mean + shared * (s * mean) ** 2)

    def regress(weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        terms, scales = weights * s * residuals, weights * s**2
        return terms.T @ terms, scales.T @ scales

    crossed, information = regress(weights)
    spread = np.sqrt(np.where(variance > 0, variance, np.inf))
    correlations = (
        crossed / information / np.outer(spread, spread)
    )  # Unclipped, as ties at 1 would rank worse.
    crossed, information = regress(1 / (s * mean + s**2 * np.maximum(variance, 0)))
    return correlations, crossed / np.sqrt(information)


def significant_correlations(counts: np.ndarray, depths: np.ndarray) -> np.ndarray:
    """Above the diagonal, the estimates of pairs that pass at 5% FDR. CS-CORE scores best ranked this way."""
    correlations, statistics = cs_core(counts, depths)
    pairs = np.triu_indices(len(correlations), 1)
    kept = np.zeros_like(correlations)
    kept[pairs] = stats.false_discovery_control(2 * stats.norm.sf(np.abs(statistics[pairs]))) <= 0.05
    return correlations * kept
