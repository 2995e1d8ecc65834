"""The networks at each penalty β, as the data that the page's viewer reads."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import sparse

from .._figures.view import FEWEST_IN_MODULE, Network
from .._layout.edge_sampling import rank_within, strongest_edges
from .colourings import colourings
from .findings import MOST_LISTED
from .gene_search import memberships

if TYPE_CHECKING:
    from .._analysis.path import Step

_FIRST_OF_EACH_CLUSTER = 12
_MOST_SCORES = 4_000_000  # cells × modules, which take about 3 MB of the page
_SHADES = 32


class ViewerData:
    """One network. All steps of β share one layout, so that nodes stay in place when the slider moves."""

    def __init__(self, net: Network, steps: Sequence["Step"], titles: list[str]) -> None:
        self.net, self.steps, self.titles = net, steps, titles
        self.memberships = memberships(net) if net.noun == "gene" else None
        seed = net.summary["settings"]["random_state"]
        # The viewer draws the first nodes that fit, so they must be a fair sample of every cluster.
        shuffled = np.random.default_rng(seed).permutation(len(net))
        self.levels = {level: net.clustered_by(column).clusters for level, column in net.levels.items()}
        finest = [*self.levels.values()][-1][shuffled]
        later = (rank_within(finest) >= _FIRST_OF_EACH_CLUSTER) | (finest >= 100)
        self.order = shuffled[np.argsort(later, kind="stable")]

    def data(self, most_nodes: int, most_edges: int) -> dict[str, Any]:
        """At most `most_nodes` nodes, and `most_edges` edges over all steps."""
        net, kept = self.net, self._sample(most_nodes)
        names = net.names
        line = net.grid_line()
        ari = dict(zip(line["cell_beta"], line["ari"], strict=True)) if net.noun == "cell" else {}
        each = max(most_edges // len(self.steps), 1)
        return {
            "noun": net.node_noun,
            "clusterNoun": net.cluster_noun,
            "unclustered": net.unclustered,
            "fewest": FEWEST_IN_MODULE if net.tiny.any() else 0,
            "hasModalities": net.modalities is not None,
            "titles": self.titles,
            "memberships": self.memberships,
            "total": len(net),
            "names": [names[node] for node in kept],
            "ids": [str(name) for name in net.table.index[kept]] if net.noun == "gene" else None,
            "x": _whole(net.xy[kept, 0] * 10_000),
            "y": _whole(net.xy[kept, 1] * 10_000),
            **colourings(net, kept),
            "levels": {
                level: _whole(found[kept]) for level, found in self.levels.items() if level != "default"
            },
            "modules": self._module_scores(kept) if net.noun == "cell" else [],
            "steps": [_step(step, ari.get(step.beta, np.nan), kept, each) for step in self.steps],
        }

    def _sample(self, most: int) -> np.ndarray:
        """Nodes, each with its strongest neighbour: a plain random sample would keep few edges."""
        if len(self.order) <= most:
            return self.order
        first = self.order[: most // 2]
        linked = first[self.net.degrees[first] > 0]
        partners = self.net.adjacency[linked].argmax(axis=1) if len(linked) else linked
        return np.concatenate([first, np.setdiff1d(partners, first)])

    def _module_scores(self, kept: np.ndarray) -> list[dict[str, Any]]:
        """The first modules' scores, as one character for each cell's shade between two limits."""
        scores = self.net.result.module_scores
        if scores is None:
            return []
        modules = []
        for values in np.nan_to_num(
            scores[self.net.rows[kept], : min(_MOST_SCORES // len(kept), MOST_LISTED)]
        ).T:
            # A module may be active in very few cells, so little is cut from the top.
            low, high = np.quantile(values, [0.02, 0.998]).tolist()
            shades = np.rint((_SHADES - 1) * np.clip((values - low) / (high - low or 1), 0, 1))
            text = (shades + ord("0")).astype(np.uint8).tobytes().decode()
            modules.append({"range": [round(low, 2), round(high, 2)], "top": _SHADES - 1, "shades": text})
        return modules


def _whole(values: np.ndarray) -> list[int]:
    return np.rint(values).astype(np.int64).tolist()


def _step(step: "Step", ari: float, kept: np.ndarray, most: int) -> dict[str, Any]:
    adjacency = sparse.csr_array(step.adjacency)
    edges = strongest_edges(adjacency[kept][:, kept], most).tocsr()
    return {
        "beta": float(step.beta),
        "chosen": bool(step.chosen),
        "edges": adjacency.nnz // 2,
        "clusters": int(step.clusters.max()) + 1,
        "isolated": int((step.clusters < 0).sum()),
        "ari": ari if np.isfinite(ari) else None,
        "cluster": _whole(step.clusters[kept]),
        "degree": _whole(np.diff(adjacency.indptr)[kept]),
        # Compressed rows, with weights in thousandths.
        "counts": _whole(np.diff(edges.indptr)),
        "targets": _whole(edges.indices),
        "weights": _whole(edges.data * 1000),
    }
