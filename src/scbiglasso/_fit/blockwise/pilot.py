"""Θ's spectrum, which the blocks are fitted against: a sample of them and Θ, fitted as in `in_turn`."""

from functools import partial

import numpy as np

from ..._base.threads import in_background
from ..._covariances.forms import FactoredCovariance
from ..._solvers.in_turn import reconciled
from ..._solvers.objective import Penalty
from ..._solvers.one_axis import solve_block
from ..._solvers.spectra import Spectrum
from ..genes import fit_genes
from ..records import Blocks
from .jobs import members_of, own_penalties

_CELLS = 1200  # in the sampled blocks
_ROUNDS = 2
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
