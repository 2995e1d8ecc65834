"""Anderson acceleration of a fixed-point iteration (type II, safeguarded).

For v ← g(v) with residual r = g(v) − v, let ΔG and ΔR hold the last few changes of g and r. Then

    γ = argmin ‖r − ΔR·γ‖² + 1e-3·Σₖ ‖ΔRₖ‖²γₖ²,    v ← g(v) − ΔG·γ

This is Walker and Ni (2011, SIAM J. Numer. Anal. 49, 1715–1735) with a ridge, since successive changes are
nearly parallel and are held in single precision. A mixed step that doubles ‖r‖ is undone. The ridge's size
and that factor are rules of thumb.
"""

import numpy as np
from scipy.linalg.blas import sdot, sgemv

from .._base.jit import kernel


class Anderson:
    """Mixes the last few plain steps so as to cancel their residuals."""

    def __init__(self, size: int, memory: int) -> None:
        # Differences need no more than single precision, whatever the accuracy of the iterates.
        self._residual_changes = np.empty((memory, size), np.float32)
        self._image_changes = np.empty((memory, size), np.float32)
        self._gram = np.zeros((memory, memory))
        self._projections = np.zeros(memory)
        self._residual = np.zeros(size, np.float32)
        self._image = np.zeros(size)
        self.forget()

    def forget(self) -> None:
        self._count = -1
        self._norm = np.inf

    def step(self, point: np.ndarray, move: np.ndarray, metric: list[tuple[slice, float]]) -> None:
        """Move `point` in place, given the plain `move` and the weight of each segment in the norm."""
        slot = max(self._count, 0) % len(self._gram)
        norm = sum(weight**2 * float(sdot(move[part], move[part])) for part, weight in metric)
        if self._count > 0 and not norm < 4 * self._norm:
            point[:] = self._image  # The mixed step made things worse, so take the plain one.
            self.forget()
            return
        history = self._image, self._residual, self._image_changes[slot], self._residual_changes[slot]
        for part, weight in metric:
            _record(point[part], move[part], weight, *(vector[part] for vector in history))
        self._count += 1
        self._norm = norm
        if not (used := min(self._count, len(self._gram))):
            return
        changes = self._residual_changes[:used]
        # The new difference's products with the older ones follow from two residuals' projections.
        projections = sgemv(1.0, changes.T, self._residual, trans=True)
        products = projections - self._projections[:used]
        products[slot] = sdot(changes[slot], changes[slot])
        self._projections[:used] = projections
        self._gram[slot, :used] = self._gram[:used, slot] = products
        gram = self._gram[:used, :used]
        weights = np.linalg.solve(gram + np.diag(1e-3 * gram.diagonal() + 1e-300), projections)
        point -= sgemv(1.0, self._image_changes[:used].T, weights)


@kernel
def _record(
    point: np.ndarray,
    move: np.ndarray,
    weight: float,
    last_image: np.ndarray,
    last_residual: np.ndarray,
    image_change: np.ndarray,
    residual_change: np.ndarray,
) -> None:
    for k in range(len(point)):
        image, residual = point[k] + move[k], weight * move[k]
        image_change[k] = image - last_image[k]
        residual_change[k] = residual - last_residual[k]
        point[k] = last_image[k] = image
        last_residual[k] = residual
