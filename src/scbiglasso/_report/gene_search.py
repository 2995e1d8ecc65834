"""Every expressed gene with its module, so that the report's search also finds those outside the network."""

from typing import Any

import numpy as np

from .._base.significance import MOST_Q
from .._figures.view import Network, gene_names


def memberships(genes: Network) -> dict[str, Any] | None:
    """Columns as lists. A name that equals its ID is left empty, and numbers are rounded, to save space."""
    table = genes.result.record.get("gene_modules")
    if table is None:
        return None
    ids, q = table["gene"].astype(str).tolist(), table["q"].to_numpy(float, na_value=np.nan)
    membership = table["membership"].to_numpy(float, na_value=np.nan)
    return {
        "ids": ids,
        "names": [
            "" if name == id_ else name
            for name, id_ in zip(gene_names(table.set_index("gene")), ids, strict=True)
        ],
        "module": table["module"].to_numpy(float, na_value=-1).astype(int).tolist(),
        "member": (q <= MOST_Q).astype(int).tolist(),
        "percent": np.rint(100 * np.nan_to_num(membership)).astype(int).tolist(),
        "q": [f"{value:.2g}" if value >= 0.001 else "" for value in np.nan_to_num(q, nan=1).tolist()],
    }
