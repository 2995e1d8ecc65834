"""A comparison of groups, as its two tables and its part of the summary."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from .._base.significance import MOST_Q
from .._comparison.groups import GroupResults

_NOT_COUNTS = (
    "The values are not counts, so the groups could be matched only in how often each gene is detected. A "
    "large difference in depth or expression may still show as a change."
)


def group_edges(found: GroupResults, genes: pd.Index) -> pd.DataFrame:
    tables = []
    for name, network in zip(found.design.names, found.networks, strict=True):
        upper = sparse.triu(network.weights, 1, format="csr").sorted_indices().tocoo()
        ends = {"source": genes[upper.row], "target": genes[upper.col]}
        tables.append(pd.DataFrame({"group": name, **ends, "weight": upper.data}))
    return pd.concat([table for table in tables if len(table)] or tables[:1])


def change_table(found: GroupResults, genes: pd.Index) -> pd.DataFrame:
    """By contrast, and then with the surest or else the largest changes first."""
    names, changes, tables = found.design.names, found.changes, []
    source, target = np.sort(changes.edges, axis=0)
    for at, (group, others) in enumerate(found.design.contrasts().items()):
        table = pd.DataFrame(
            {
                "source": genes[source],
                "target": genes[target],
                "group": names[group],
                "reference": names[others[0]] if len(others) == 1 else "rest",
                **{column: getattr(changes, column)[at] for column in ("change", "p", "q")},
            }
        )
        tables.append(table.iloc[np.lexsort((target, source, -abs(changes.change[at]), changes.p[at]))])
    return pd.concat(tables)


def comparison_summary(found: GroupResults) -> dict[str, Any]:
    design, sentences = found.design, [found.design.message()]
    if not found.changes.edges.size:
        sentences = ["The gene network has no edges to compare."]
    elif not found.changes.exact:
        sentences.append(_NOT_COUNTS)
    if missing := int((design.groups < 0).sum()):
        sentences.append(f"Cells in no group ({missing:,}) are left out.")
    if short := [name for name, each in zip(design.names, found.networks, strict=True) if not each.converged]:
        sentences.append(
            f"The gene network of {', '.join(short)} did not converge: raise `max_iter` or `tol`."
        )
    return {
        "group_by": design.settings.group_by,
        "replicate": design.settings.replicate,
        "groups": dict(zip(design.names, np.bincount(design.groups + 1)[1:].tolist(), strict=True)),
        "design": design.kind,
        "message": " ".join(sentences),
        "changed": int((found.changes.q <= MOST_Q).sum()) if design.tested else None,
    }
