"""What the fitting stages hand on. Nodes are in the `Problem`'s order throughout."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import sparse

from .._base.axes import AxisName, other
from .._covariances.components import Components
from .._covariances.forms import CellCovariance
from .._covariances.null_correlations import NullCorrelations
from .._solvers.objective import Penalty
from .._solvers.spectra import Spectrum
from .shape import Shape

GridIndex = dict[AxisName, int]  # a point of the grid; 0 is an axis's sparsest level

_ARM_TOL = 0.02


@dataclass(frozen=True)
class ProblemInfo:
    """What is known of a problem besides its covariances. Node k is the input's `orders[axis][k]`."""

    shape: Shape
    orders: dict[AxisName, np.ndarray]
    notes: list[str]
    replicates: int = 1
    components: Components | None = None
    null: NullCorrelations | None = None
    correlations: np.ndarray | None = None  # the genes' S, from which the modules are refined


@dataclass(frozen=True)
class Problem:
    cell_covariance: CellCovariance
    gene_covariance: np.ndarray
    solver: str
    info: ProblemInfo


@dataclass(frozen=True)
class Blocks:
    """Block k is `members[starts[k]:starts[k + 1]]`, and its first `cores[k]` cells are its core."""

    members: np.ndarray
    starts: np.ndarray
    cores: np.ndarray


@dataclass(frozen=True)
class Plan:
    betas: dict[AxisName, list[Penalty]]  # by level
    points: list[GridIndex]
    n_jobs: int
    tol: float | None
    max_iter: int | None
    preferred: int | None = None  # the point to report, if no criterion is to choose one
    blocks: Blocks | None = None
    gene_spectra: list[Spectrum] | None = None  # what blocks are fitted against, at each point

    def beta(self, point: GridIndex, axis: AxisName) -> Penalty:
        return self.betas[axis][point[axis]]

    @property
    def arm_tol(self) -> float:
        """The tolerance along the arms of a cross, which only show how each network changes with β."""
        return self.tol or _ARM_TOL

    def source(self, at: int, axis: AxisName) -> int:
        """The point whose fit of an axis serves at another.

        Each axis hardly depends on the other's level, so the arms of a cross share the fit of its centre.
        """
        if self.preferred is not None and self.points[at][axis] == self.points[self.preferred][axis]:
            return self.preferred
        return at

    def fitted(self, axis: AxisName) -> list[int]:
        return [at for at in range(len(self.points)) if self.source(at, axis) == at]


@dataclass(frozen=True)
class Precision:
    upper: sparse.csr_array  # the entries above the diagonal
    diagonal: np.ndarray
    beta: Penalty

    @classmethod
    def of(cls, matrix: np.ndarray, beta: Penalty) -> Self:
        rows, columns = np.divmod(np.flatnonzero(matrix != 0), len(matrix))
        above = rows < columns
        rows, columns = rows[above].astype(np.int32), columns[above].astype(np.int32)
        upper = sparse.csr_array((matrix[rows, columns], (rows, columns)), matrix.shape)
        return cls(upper, matrix.diagonal().copy(), beta)

    def whole(self) -> sparse.csr_array:
        return sparse.csr_array(self.upper + self.upper.T + sparse.diags_array(self.diagonal))

    def trace_with(self, covariance: np.ndarray) -> float:
        upper = self.upper.tocoo()
        return float(
            self.diagonal @ covariance.diagonal() + 2 * upper.data @ covariance[upper.row, upper.col]
        )

    def penalty(self) -> float:
        """Σ βᵢⱼ |entry| over both triangles."""
        roots = np.sqrt(np.broadcast_to(self.beta, len(self.diagonal)))
        return 2 * float(roots @ (abs(self.upper) @ roots))


@dataclass(frozen=True)
class AxisFit:
    """One precision matrix, fitted against a fixed spectrum of the other."""

    precision: Precision
    spectrum: Spectrum
    converged: bool
    n_iter: int


@dataclass(frozen=True)
class Point:
    """The fit at one β pair."""

    index: GridIndex
    precisions: dict[AxisName, Precision]
    cell_spectrum: Spectrum | None
    objective: float
    kkt_residual: float
    iterations: int
    converged: bool
    positive_definite: bool
    block_agreement: float | None = None


def penalties_of(precisions: dict[AxisName, Precision]) -> float:
    """The objective's two penalty terms."""
    return sum(len(precisions[other(axis)].diagonal) * own.penalty() for axis, own in precisions.items())


@dataclass(frozen=True)
class Grid:
    points: list[Point]  # by cell level, and then by gene level
    info: ProblemInfo
    preferred: int | None = None

    def line(self, axis: AxisName, through: int) -> list[int]:
        """The points that differ from one only in this axis's level, sparsest first."""
        fixed = self.points[through].index[other(axis)]
        return [k for k, point in enumerate(self.points) if point.index[other(axis)] == fixed]
