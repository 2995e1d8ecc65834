"""The two matrices that scanpy's tools read when they are given `neighbors_key`."""

import numpy as np
from scipy import sparse

from .stored import CLUSTER_LEVELS, StoredAxis


def set_distances(cells: StoredAxis) -> None:
    """For an edge with partial correlation w, a weight of (1 + w)/2 and a distance of 1/(1 + w).

    Partial correlations differ a hundredfold between tight and loose populations, and Leiden would follow the
    few strongest. These weights keep their order, but let every edge count. PAGA fails when no clusters are
    connected, so in that case the distances get one placeholder link.
    """
    neighbours = cells.adjacency.astype(np.float32)
    neighbours.data = (1 + neighbours.data) / 2
    cells.set_matrix("neighbors", neighbours)
    distances = cells.adjacency.copy()
    distances.data = 1 / (1 + distances.data)
    for part in CLUSTER_LEVELS.values():
        codes = cells.table[cells.name(part)].cat.codes.to_numpy()
        other = int(np.argmax(codes != codes[0]))
        if other and (np.repeat(codes, np.diff(distances.indptr)) == codes[distances.indices]).all():
            distances = distances + sparse.csr_array(([1.0, 1.0], ([0, other], [other, 0])), distances.shape)
    cells.set_matrix("distances", distances)
