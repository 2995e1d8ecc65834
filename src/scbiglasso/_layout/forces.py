"""The compiled loops of the layout."""

import numpy as np

from .._base.jit import kernel

# Set by eye, on real and simulated populations and continua.
_PUSH = 3.2  # More spreads each population, and narrows the gaps between them.
_GRAVITY = 0.003  # keeps unconnected parts on the page
_RATE, _MOMENTUM = 0.5, 0.8  # Longer steps tear a continuum where it is thin.
_SOFT = np.float32(0.01)  # bounds the push between nodes that nearly coincide
_TILE = 1024  # nodes, whose numbers fit the fastest cache
_ONE = np.float32(1)


@kernel
def gather(indptr: np.ndarray, indices: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Number small groups: each node that has none joins the group of its strongest neighbour."""
    group = np.full(len(indptr) - 1, -1, np.int32)
    count = 0
    for node in range(len(group)):
        if group[node] >= 0:
            continue
        partner, strongest = node, 0.0
        for edge in range(indptr[node], indptr[node + 1]):
            if indices[edge] != node and weights[edge] > strongest:
                partner, strongest = indices[edge], weights[edge]
        if group[partner] < 0:
            group[partner] = count
            count += 1
        group[node] = group[partner]
    return group


@kernel
def settle(
    indptr: np.ndarray,
    indices: np.ndarray,
    weights: np.ndarray,
    mass: np.ndarray,
    xy: np.ndarray,
    shuffle: np.ndarray,
    offsets: np.ndarray,
    fade: float,
) -> None:
    """Move the 2 × n positions in place, one step for each row of `offsets`, by ever shorter steps.

    An edge pulls with d/(1 + fade·d²). Node i is pushed by the nodes `shuffle[i + offset]`: a fair sample
    that lies in runs, so that the loop vectorises.
    """
    n = len(mass)
    x, y = xy[0], xy[1]
    others, pushed = np.empty((3, n + _TILE), np.float32), np.empty((2, _TILE), np.float32)
    velocity = np.zeros((2, n), np.float32)
    # The more cells, the more local each edge, and the further a population would swell.
    push = _PUSH * min(1, (30_000 / mass.sum()) ** 0.2) / (mass.mean() * offsets.shape[1])
    for step in range(len(offsets)):
        for k in range(n + _TILE):
            other = shuffle[k if k < n else k % n]
            others[0, k], others[1, k], others[2, k] = x[other], y[other], mass[other]
        rate = _RATE * (1 - step / len(offsets))
        for start in range(0, n, _TILE):
            stop = min(start + _TILE, n)
            pushed[:] = 0
            for offset in offsets[step]:
                _push(x[start:stop], y[start:stop], others, (start + offset) % n, pushed)
            for i in range(start, stop):
                force_x = force_y = stiffness = np.float32(0)
                for edge in range(np.uint64(indptr[i]), np.uint64(indptr[i + 1])):
                    j = np.uint32(indices[edge])  # Unsigned, so that numba does not check for wrapping.
                    dx, dy = x[j] - x[i], y[j] - y[i]
                    pull = weights[edge] / (_ONE + np.float32(fade) * (dx * dx + dy * dy))
                    force_x += pull * dx
                    force_y += pull * dy
                    stiffness += pull
                # Dividing by the stiffness keeps hubs stable; the 0.1 does so for nodes with slack edges.
                scale = rate / (stiffness / mass[i] + 0.1)
                for axis, pull in enumerate((force_x, force_y)):
                    force = pull / mass[i] + push * pushed[axis, i - start] - _GRAVITY * xy[axis, i]
                    velocity[axis, i] = _MOMENTUM * velocity[axis, i] + scale * force
                    xy[axis, i] += velocity[axis, i]


@kernel
def _push(x: np.ndarray, y: np.ndarray, others: np.ndarray, first: int, out: np.ndarray) -> None:
    other_x, other_y, mass = others[0, first:], others[1, first:], others[2, first:]
    out_x, out_y = out[0], out[1]
    for i in range(len(x)):
        dx, dy = x[i] - other_x[i], y[i] - other_y[i]
        square = dx * dx + dy * dy
        force = mass[i] / ((_SOFT + square) * (_ONE + square))
        out_x[i] += force * dx
        out_y[i] += force * dy
