"""The gene network alone, against a cell spectrum that is already known."""

import numpy as np

from .._base.threads import single_threaded_blas
from .._solvers.objective import Penalty
from .._solvers.one_axis import solve_axis
from .._solvers.spectra import Spectrum
from .records import AxisFit, Point, Precision


def cell_spectrum(point: Point) -> Spectrum:
    if point.cell_spectrum is not None:
        return point.cell_spectrum
    values = np.linalg.eigvalsh(point.precisions["cells"].whole().toarray())
    return Spectrum.pooled(values, np.ones(len(values)))


def fit_genes(
    covariance: np.ndarray,
    beta: Penalty,
    cells: Spectrum,
    tol: float | None,
    max_iter: int | None,
    *,
    certify: bool = True,
) -> AxisFit:
    """Without `certify`, the distance from the optimum is estimated and not proved, which is far quicker."""
    with single_threaded_blas(len(covariance)):
        fit = solve_axis(covariance, beta, cells, tol, max_iter, certify=certify)
    spectrum = Spectrum(fit.spectrum, fit.masses / fit.masses.sum())
    return AxisFit(Precision.of(fit.precision, beta), spectrum, fit.converged, fit.n_iter)
