import numpy as np
import pandas as pd
import pytest
from anndata import AnnData
from scipy import sparse

import scbiglasso as sb


def two_types(n=640, seed=0):
    """Types A and B, and 40 cells of C. Genes are named for their part.

    `a` and `b` mark the types. The `p` genes share a programme in A alone, and the `n` genes are noise.
    """
    rng = np.random.default_rng(seed)
    kind = np.where(np.arange(n) < 40, "C", np.where(np.arange(n) % 2, "A", "B"))
    names = [
        f"{part}{j}" for part, count in (("a", 20), ("b", 20), ("p", 10), ("n", 150)) for j in range(count)
    ]
    logs = np.tile(rng.normal(0.3, 0.5, len(names)), (n, 1))
    logs[:, :20] += np.outer(kind == "A", np.linspace(1.8, 0.6, 20))
    logs[:, 20:40] += np.outer(kind == "B", np.linspace(1.8, 0.6, 20))
    logs[:, 40:50] += (0.7 * rng.normal(size=n) * (kind == "A"))[:, None]
    counts = rng.poisson(np.exp(logs) * rng.lognormal(0, 0.35, (n, 1)))
    obs = pd.DataFrame({"type": kind, "donor": rng.choice(["d1", "d2"], n)}, [f"c{i}" for i in range(n)])
    return AnnData(sparse.csr_matrix(counts, dtype=np.float32), obs, pd.DataFrame(index=names))


@pytest.fixture(scope="session")
def make_types():
    return two_types


@pytest.fixture(scope="session")
def typed():
    return sb.tl.biglasso(two_types(), n_genes=35, labels="type", networks_by="type", copy=True)
