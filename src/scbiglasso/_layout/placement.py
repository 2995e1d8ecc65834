"""Seeded positions for every node, from the network alone, so that a picture shows no cluster that it lacks.

The forces are of UMAP's kind. At a distance d, an edge pulls with d/(1 + d²) and every node pushes with
1/(d(1 + d²)). Both fade with distance, so populations part and a continuum stays whole. The push is
averaged over a sample of nodes. The network is first merged into ever fewer nodes, and each level starts
from the one above it, which settles the overall shape at little cost. Time grows with the number of edges.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components, reverse_cuthill_mckee
from scipy.spatial import KDTree

from .._base.threads import single_threaded_blas
from . import forces
from .edge_sampling import rank_within

_LARGEST_RING = 6  # Components up to this size are drawn as rings, in rows below the rest.
_MOST_TOLD_APART = 2000  # nodes; more are read as a density
_COARSEST = 300  # nodes: few enough to decompose


def place(adjacency: sparse.csr_array, seed: int = 0) -> np.ndarray:
    """An n × 2 array of positions, whose longer side spans 0 to 1, for a symmetric weighted network."""
    adjacency = sparse.csr_array(adjacency)
    if not adjacency.nnz:
        return _unit(_cloud(adjacency.shape[0], np.random.default_rng(seed)))
    # On a symmetric matrix the strong components are the components, and they need no transpose.
    _, component = connected_components(adjacency, connection="strong")
    size = np.bincount(component)[component]
    # In this order neighbours lie close in memory, which a large network needs.
    order = reverse_cuthill_mckee(adjacency, symmetric_mode=True)
    body, rest = order[size[order] > _LARGEST_RING], np.flatnonzero(size <= _LARGEST_RING)
    positions = np.zeros((len(size), 2))
    if len(body):
        rng, mass = np.random.default_rng(seed), np.ones(len(body), np.float32)
        with single_threaded_blas():
            xy = _embed(_springs(adjacency, body), mass, rng, merged=False).T.astype(float)
            xy = xy @ np.linalg.eigh(np.cov(xy.T))[1][:, ::-1]  # the long way across the page
        positions[body] = _unit(_uncrowded(_unit(xy)))
        positions[body, 0] += (1 - positions[:, 0].max()) / 2
    if len(rest):
        # The rows take less than their share of the height, since they show no structure.
        height = np.clip(0.3 * len(rest) / len(body), 0.02, 0.25) if len(body) else 1
        positions[rest] = _rows(component[rest], size[rest], height) - [0, 0.04]
    return _unit(positions)


def _unit(positions: np.ndarray) -> np.ndarray:
    shifted = positions - positions.min(axis=0)
    return shifted / (shifted.max() or 1)


def _cloud(n: int, rng: np.random.Generator) -> np.ndarray:
    """An even disc in no order: a sunflower's seeds, shaken enough to hide its spirals."""
    places = rng.permutation(n) + 0.5
    points = np.sqrt(places) * np.exp(1j * np.pi * (3 - np.sqrt(5)) * places)
    return np.column_stack([points.real, points.imag]) + rng.uniform(-0.55, 0.55, (n, 2))


def _rows(component: np.ndarray, size: np.ndarray, height: float) -> np.ndarray:
    """Small components as rings, the largest first, and then single nodes, in rows that run downwards."""
    positions = np.zeros((len(size), 2))
    ring = size > 1
    pitch = min(np.sqrt(height / (9 * len(set(component[ring])) + (~ring).sum())), 0.03)
    top = 0.0
    for members, side in ((ring, 3 * pitch), (~ring, pitch)):
        if not members.any():
            continue
        _, slot = np.unique((_LARGEST_RING - size[members]) * (component.max() + 1) + component[members],
                            return_inverse=True)  # fmt: skip
        row, column = np.divmod(slot, max(int(1 / side), 1))
        angle = 2 * np.pi * rank_within(slot) / size[members] + np.pi / 2
        radius = np.where(size[members] > 1, pitch * (0.4 + 0.1 * size[members]), 0)
        indent = (1 - side * column.max()) / 2
        positions[members, 0] = indent + side * column + radius * np.cos(angle)
        positions[members, 1] = top - side * (row + 0.5) + radius * np.sin(angle)
        top -= side * (row.max() + 1)
    return positions


def _uncrowded(xy: np.ndarray) -> np.ndarray:
    """Ease apart nodes that would hide each other, as a tight group of genes does."""
    if len(xy) > _MOST_TOLD_APART:
        return xy
    room = min(0.4 / np.sqrt(len(xy)), 0.04)  # Discs this wide cover an eighth of the page.
    for _ in range(30):
        first, second = KDTree(xy).query_pairs(room, output_type="ndarray").T
        apart = xy[first] - xy[second]
        distance = np.hypot(*apart.T)[:, None]
        apart *= (room - distance) / (2 * distance + 1e-12)
        crowd = np.sqrt(np.maximum(np.bincount(np.r_[first, second], minlength=len(xy)), 1))
        for axis in range(2):
            xy[:, axis] += (
                np.bincount(first, apart[:, axis], len(xy)) - np.bincount(second, apart[:, axis], len(xy))
            ) / crowd
    return xy


def _springs(adjacency: sparse.csr_array, nodes: np.ndarray) -> sparse.csr_array:
    """The network among `nodes`, in their order, with weights that sum to about 1 at each."""
    springs = adjacency[nodes]
    number = np.zeros(adjacency.shape[0], np.int32)
    number[nodes] = np.arange(len(nodes))
    weights = np.sqrt(np.abs(springs.data), dtype=np.float32)  # The root lets weak edges count.
    springs = sparse.csr_array((weights, number[springs.indices], springs.indptr), shape=(len(nodes),) * 2)
    scale = 1 / np.sqrt(np.maximum(springs.sum(axis=1), 1e-12))
    springs.data *= scale[springs.indices]
    springs.data *= np.repeat(scale, np.diff(springs.indptr))
    return springs


def _embed(
    springs: sparse.csr_array, mass: np.ndarray, rng: np.random.Generator, *, merged: bool
) -> np.ndarray:
    """Positions as 2 × n, for nodes that each stand for `mass` of the original ones."""
    n = len(mass)
    arrays = springs.indptr.astype(np.int64), springs.indices.astype(np.int32, copy=False), springs.data
    if n <= _COARSEST:
        xy = _smoothest(springs, mass, rng)
    else:
        group = forces.gather(*arrays)
        count = int(group.max()) + 1
        if count > 0.7 * n:  # Only separate components are left.
            xy = rng.normal(scale=2, size=(2, n))
        else:
            members = sparse.csr_array((np.ones(n, np.float32), group, np.arange(n + 1, dtype=np.int32)))
            coarser = members.T.tocsr() @ (springs @ members)
            xy = _embed(coarser, np.bincount(group, mass).astype(np.float32), rng, merged=True)[:, group]
    xy = np.ascontiguousarray(xy + rng.normal(scale=0.1, size=xy.shape), dtype=np.float32)
    # Small networks are cheap, so they get more steps and larger samples.
    steps = int(np.clip(3e7 / max(springs.nnz, 1), 100, 300))
    offsets = rng.integers(0, n, (steps, int(np.clip(1e6 / n, 24, 256))))
    # Merged nodes lie far apart. If their edges faded as fast, a continuum would tear between them.
    forces.settle(*arrays, mass, xy, rng.permutation(n), offsets, 0.1 if merged else 1.0)
    return xy


def _smoothest(springs: sparse.csr_array, mass: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """The two directions that vary least along the edges, as a start."""
    if len(mass) < 3:
        return rng.normal(scale=2, size=(2, len(mass)))
    # A faint edge between all pairs keeps small, loose parts from taking both directions.
    weights = springs.toarray() + 0.01 * np.outer(mass, mass / mass.sum())
    scale = 1 / np.sqrt(weights.sum(axis=1, dtype=float))
    plane = np.linalg.eigh(weights * np.outer(scale, scale))[1][:, -3:-1].T * scale
    return 5 * np.tanh(plane / (2 * plane.std(axis=1, keepdims=True) + 1e-12))
