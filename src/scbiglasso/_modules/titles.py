"""What a module's title says: its hub genes, where it is most active, and a gene set that describes it."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy import sparse

from .._base.significance import MOST_Q

LEAST_SCORE = 0.2  # in standard deviations. Below this, a module is not said to be highest anywhere.
_FEWEST_CELLS = 5
# A later way of dividing the cells is named only if it explains this many times as much of the score.
_PREFERENCE = 2
# A set describes a module if it holds most of its genes, or a good part of them and few of other modules'.
_MOST_GENES, _GOOD_PART, _FOLD = 0.5, 0.3, 10
_NEARLY = 0.9  # A set with this share of the best one's genes, and of its log p, fits as well.


def weight_within(adjacency: sparse.csr_array, modules: np.ndarray) -> np.ndarray:
    """The total weight of each gene's edges within its module. Hubs have the most."""
    edges = adjacency.tocoo()
    return np.bincount(edges.row, edges.data * (modules[edges.row] == modules[edges.col]), len(modules))


def hubs_first(adjacency: sparse.csr_array, modules: np.ndarray) -> list[np.ndarray]:
    """Each module's genes, hubs first."""
    order = np.argsort(-weight_within(adjacency, modules), kind="stable")
    return [order[modules[order] == module] for module in range(modules.max() + 1)]


def highest_in(scores: np.ndarray, divisions: Sequence[pd.Categorical]) -> list[str]:
    """For each module, the category of cells in which its score is highest, or "" if none stands out.

    `divisions` are the cell types, the clusters and the like, with the most informative first.
    """
    places, to_beat = [""] * scores.shape[1], np.zeros(scores.shape[1])
    for division in divisions:
        by_category = pd.DataFrame(scores).groupby(division, observed=True)
        sizes = by_category.size()
        means, sizes = by_category.mean()[sizes >= _FEWEST_CELLS], sizes[sizes >= _FEWEST_CELLS]
        if len(means) < 2:
            continue
        explained = sizes.to_numpy() @ means.to_numpy() ** 2
        for module in np.flatnonzero((explained > to_beat) & (means.max() >= LEAST_SCORE)):
            places[module], to_beat[module] = str(means[module].idxmax()), _PREFERENCE * explained[module]
    return places


def describing_sets(enrichment: pd.DataFrame, sizes: Sequence[int]) -> list[str]:
    """For each module, its most significant gene set if that describes it, and otherwise ""."""
    in_any_module, names = enrichment.groupby("gene_set", observed=True)["overlap"].sum(), [""] * len(sizes)
    for module, rows in (
        enrichment[enrichment["q"] <= MOST_Q].sort_values("p", kind="stable").groupby("module")
    ):
        if module >= len(sizes):  # The user has dropped this module's genes from the result.
            continue
        best, size = rows.iloc[0], max(sizes[module], 1)
        share = best["overlap"] / size
        elsewhere = (in_any_module[best["gene_set"]] - best["overlap"]) / max(sum(sizes) - size, 1)
        if (share >= _MOST_GENES or share >= max(_GOOD_PART, _FOLD * elsewhere)) and not _is_arbitrary(rows):
            names[module] = str(best["gene_set"])
    return names


def _is_arbitrary(sets: pd.DataFrame) -> bool:
    """Whether several sets fit as well as the first, through the same genes.

    Reactome lists the ribosome under viral infection and selenium metabolism too, and either may come first.
    """
    genes, p = [set(each.split(", ")) for each in sets["genes"]], sets["p"].to_numpy()
    same_genes = np.array([len(each & genes[0]) >= _NEARLY * len(genes[0]) for each in genes])
    return int((same_genes & (p <= max(p[0], 1e-300) ** _NEARLY)).sum()) > 2


def title(hubs: str, place: str, gene_set: str) -> str:
    return hubs + f" ({gene_set})" * bool(gene_set) + f": highest in {place}" * bool(place)
