"""The gene network alone, against a cell spectrum that is already known."""

from dataclasses import dataclass

import numpy as np

from .._base.threads import single_threaded_blas
from .._solvers.objective import Penalty
from .._solvers.one_axis import solve_axis
from .._solvers.spectra import Spectrum
from .records import Point, Precision


@dataclass(frozen=True)
class GeneFit:
    precision: Precision
    spectrum: np.ndarray
    converged: bool
    n_iter: int


def cell_spectrum(point: Point) -> Spectrum:
    if point.cell_spectrum is not None:
        return point.cell_spectrum
    values = np.linalg.eigvalsh(point.precisions["cells"].whole().toarray())
    return Spectrum.pooled(values, np.ones(len(values)))


def fit_genes(
    covariance: np.ndarray, beta: Penalty, cells: Spectrum, tol: float | None, max_iter: int | None
) -> GeneFit:
    with single_threaded_blas(len(covariance)):
        fit = solve_axis(covariance, beta, cells, tol, max_iter)
    return GeneFit(Precision.of(fit.precision, beta), fit.spectrum, fit.converged, fit.n_iter)
