"""Θ's spectrum, which the blocks are fitted against, from a sample of the blocks.

Ψ and Θ meet only through their spectra, and every sum aᵢ + bⱼ must stay positive. So their lowest eigenvalues
compete for the same room, and fitting the two in turn takes dozens of rounds to settle who gets it. Here each
round fits both against the other's last spectrum, and then moves the two spectra together, as if each
eigenvalue were held by a spring to where its fit left it. Spectra that do not move are the joint optimum's.
"""

from functools import partial

import numpy as np

from ..._base.threads import in_background
from ..._covariances.forms import FactoredCovariance
from ..._solvers.objective import Penalty
from ..._solvers.one_axis import solve_block
from ..._solvers.spectra import Spectrum
from ..genes import fit_genes
from ..records import Blocks
from .jobs import members_of, own_penalties

_CELLS = 1200  # in the sampled blocks
_ROUNDS = 2
_STIFFNESS = 1.5  # of the springs. It sets how quickly the rounds converge, and not where to.
_GAP, _TOL = 1e-3, 0.02  # of the blocks' fits and the genes'; an outline of each spectrum is enough


def gene_spectrum(
    T: FactoredCovariance, S: np.ndarray, blocks: Blocks, cell_beta: Penalty, gene_beta: Penalty
) -> Spectrum:
    sizes = np.diff(blocks.starts)
    count = int(np.clip(_CELLS // sizes.mean(), 1, len(sizes)))
    # Spaced evenly over the cells, so that each block counts by the size of its core.
    marks = (np.arange(count) + 0.5) / count * len(T.factor)
    sample = [members_of(blocks, index) for index in np.unique(blocks.cores.cumsum().searchsorted(marks))]

    def fit_cells(against: Spectrum) -> Spectrum:
        fits = [
            next(
                solve_block(
                    T.among(cells), len(cells), own_penalties(cell_beta, cells), [against], _GAP, None, True
                )
            )
            for cells in sample
        ]
        return Spectrum.pooled(
            np.concatenate([fit.spectrum for fit in fits]), np.concatenate([fit.masses for fit in fits])
        )

    a = b = Spectrum.uniform(np.zeros(1))
    for _ in range(_ROUNDS):
        with in_background(partial(fit_cells, b)) as cells:
            genes = fit_genes(S, gene_beta, a, _TOL, None, certify=False).spectrum
        a, b = reconciled((cells(), Spectrum.pooled(genes.values, genes.weights)), (b, a))
    return b


def reconciled(
    fitted: tuple[Spectrum, Spectrum], against: tuple[Spectrum, Spectrum]
) -> tuple[Spectrum, Spectrum]:
    """Both spectra, moved to suit each other. Each was fitted against the spectrum in `against`.

    An eigenvalue x₀ whose model variance was v costs v·x + k(x − x₀)²/2 at x, and the pair shares the
    objective's −mean log(a + b). Newton's method finds the minimum.
    """
    pairs = list(zip(fitted, against, strict=True))
    variances = np.concatenate(
        [
            (1 / np.maximum(np.add.outer(own.values, other.values), 1e-6)) @ other.weights
            for own, other in pairs
        ]
    )
    # Only the sum of the two means is determined, so each spectrum is centred on half of it.
    half = sum(each.values @ each.weights for each in (*fitted, *against)) / 4
    rest = np.concatenate([own.values - own.values @ own.weights + half for own in fitted])
    weights, n = np.concatenate([own.weights for own in fitted]), len(fitted[0].values)
    x, shares = np.maximum(rest, half / 10), np.outer(weights[:n], weights[n:])
    for _ in range(100):
        sums = np.add.outer(x[:n], x[n:])
        pull, curvature = shares / sums, shares / sums**2
        gradient = weights * (variances + _STIFFNESS * (x - rest)) - np.r_[pull.sum(axis=1), pull.sum(axis=0)]
        hessian = np.diag(_STIFFNESS * weights + np.r_[curvature.sum(axis=1), curvature.sum(axis=0)])
        hessian[:n, n:], hessian[n:, :n] = curvature, curvature.T
        step = -np.linalg.solve(hessian, gradient)
        change = np.add.outer(step[:n], step[n:]) / sums
        x += step * (0.6 / max(-change.min(), 0.6))  # No sum may shrink by more than 60% in a step.
        if np.abs(change).max() < 1e-4:
            break
    return Spectrum(x[:n], weights[:n]), Spectrum(x[n:], weights[n:])
