"""What a solver returns."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Fit:
    """The two precision matrices at one β, and how well they solve the problem.

    Attributes
    ----------
    psi, theta
        The cell (n × n) and gene (p × p) precision matrices, with exact zeros.
    beta
        The two penalties, as given.
    objective
        The penalised negative log-likelihood; infinite if Ψ ⊕ Θ is not positive definite.
    kkt_residual
        The largest entry of the minimum-norm subgradient, in correlation units; infinite likewise.
    converged, n_iter
        Whether the solver met its tolerance, and how many iterations or sweeps it took.
    positive_definite
        Whether Ψ ⊕ Θ is a precision matrix. Always true for `admm`.
    """

    psi: np.ndarray
    theta: np.ndarray
    beta: tuple[float | np.ndarray, float | np.ndarray]
    objective: float
    kkt_residual: float
    converged: bool
    n_iter: int
    positive_definite: bool


@dataclass(frozen=True)
class AxesFit:
    """One precision matrix for each axis of an array, and how well they solve the problem.

    Attributes
    ----------
    precisions
        The matrices, in the order of the covariances, with exact zeros. Constants that sum to zero can
        be added to their diagonals without changing the model. They are set so that all the matrices
        have the same smallest eigenvalue.
    beta
        The penalty of each axis.
    objective, kkt_residual, converged, n_iter, positive_definite
        As in `Fit`.
    """

    precisions: tuple[np.ndarray, ...]
    beta: tuple[float | np.ndarray, ...]
    objective: float
    kkt_residual: float
    converged: bool
    n_iter: int
    positive_definite: bool
