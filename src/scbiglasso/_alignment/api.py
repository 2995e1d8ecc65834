"""`align`: shift each batch's cells towards their counterparts in the other batches.

The shifts are learnt only from mutual nearest neighbours (Haghverdi et al. 2018), so a type that one
batch alone has is not drawn towards another.
"""

from dataclasses import dataclass

import numpy as np

from .._base.threads import single_threaded_blas
from .learning import learn_shifts

_SAMPLE = 50_000  # cells from which the shifts are learnt, shared equally among the batches
_SAMPLE_OF_BATCH = (1_000, 3_000)  # the bounds on that share
_TILE = 16_384  # cells


@dataclass(frozen=True)
class Alignment:
    coordinates: np.ndarray
    noise: np.ndarray
    # How far each cell is from where it would be with no correction, not even centring. The unit is the
    # root mean square distance between two cells after alignment.
    moved: np.ndarray
    # For each cell, a number that is the same in batches that were aligned with each other, directly or
    # through others. A batch that has no type in common with the rest is a family of its own.
    families: np.ndarray


def batch_members(batch: np.ndarray) -> list[np.ndarray]:
    """The cells of each batch. Batches come in the order of their first cells, so names do not matter."""
    sizes = np.unique(batch, return_counts=True)[1]
    return sorted(np.split(np.argsort(batch, kind="stable"), sizes.cumsum()[:-1]), key=lambda cells: cells[0])


def align(
    coordinates: np.ndarray, noise: np.ndarray, batch: np.ndarray, offsets: np.ndarray | None = None
) -> Alignment:
    """Align cells × components that were centred within each batch, and whose noise has unit variance.

    The cells must come in an order that is as good as random, such as that of their hashes: the first
    of each batch serve as its sample. `noise` is shifted by the same pairs and weights, so that it still
    shows how much the aligned cells differ by noise alone. `offsets` has a row for each code of `batch`,
    with what centring took away from that batch. Both arrays come back centred over all cells.
    """
    (n, width), members = coordinates.shape, batch_members(batch)
    moved, families = np.zeros(n, np.float32), np.zeros(n, np.int32)
    if len(members) < 2 or not width:
        return Alignment(coordinates, noise, moved, families)
    taken = np.zeros((len(members), width + noise.shape[1]), np.float32)
    if offsets is not None:
        ordered = offsets[[batch[cells[0]] for cells in members]]
        taken[:, :width] = ordered - np.average(ordered, axis=0, weights=[len(cells) for cells in members])

    def uncorrected(cells: np.ndarray, at: int) -> np.ndarray:
        return np.hstack([coordinates[cells], noise[cells]], dtype=np.float32) + taken[at]

    most = int(np.clip(_SAMPLE // len(members), *_SAMPLE_OF_BATCH))
    places, shifted_noise = np.empty(coordinates.shape, np.float32), np.empty(noise.shape, np.float32)
    with single_threaded_blas():
        learnt = learn_shifts(
            [uncorrected(cells[:most], at) for at, cells in enumerate(members)], taken, width
        )
        for at, cells in enumerate(members):
            families[cells] = learnt.families[at]
            for tile in (cells[start : start + _TILE] for start in range(0, len(cells), _TILE)):
                before = uncorrected(tile, at)
                after = learnt.apply(before, at, width)
                places[tile], shifted_noise[tile] = np.hsplit(after, [width])
                moved[tile] = np.linalg.norm((after - before)[:, :width], axis=1)
    for each in places, shifted_noise:
        each -= each.mean(axis=0, dtype=np.float64).astype(np.float32)
    distance = np.sqrt(2 * np.einsum("ij,ij->i", places, places).mean(dtype=np.float64))
    return Alignment(places, shifted_noise, moved / np.float32(max(distance, 1e-30)), families)
