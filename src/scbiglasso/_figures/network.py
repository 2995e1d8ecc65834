"""A network with its clusters."""

from typing import Any

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PathCollection

from .._layout.edge_sampling import rank_within, strongest_edges
from . import style
from .callouts import Callouts
from .colours import GREY, INK, PALETTE, colour_of
from .view import Groups, Network
from .words import counted

N_HUBS = 16
_MOST_EDGES = 10_000
_MOST_VECTOR_ITEMS = 3000  # More make a PDF slow to open, so they are drawn as an image.
_MOST_RIMMED = 1500  # Smaller dots would be mostly rim.
_MOST_NUMBERED = 30
_MOST_NAMED = 12


def draw_network(ax: Axes, net: Network, colour_by: str | None, n_hubs: int) -> None:
    """Colour the nodes by a column, by default the labels or else the clusters, and name `n_hubs`."""
    xy = net.xy + (1 - net.xy.max(axis=0)) / 2
    column = net.labels if colour_by is None else net.table[colour_by]
    if colour_by and colour_by in net.levels.values():
        net, column = net.clustered_by(colour_by), None
    ax.set(xlim=(-0.04, 1.04), ylim=(-0.04, 1.04), aspect="equal")
    ax.set_axis_off()
    ax.apply_aspect()
    points = ax.bbox.width * 72 / ax.figure.dpi

    n_edges = net.adjacency.nnz // 2
    edges = strongest_edges(net.adjacency, _MOST_EDGES)
    # A few broken lines draw far faster than one line for each edge, and still darken where they cross.
    segments = np.stack([xy[edges.row], xy[edges.col], np.full((edges.nnz, 2), np.nan)], axis=1)
    ax.add_collection(
        LineCollection(
            [segments[start::8].reshape(-1, 2) for start in range(min(edges.nnz, 8))],
            colors="#5f6b76",
            linewidths=0.3,
            alpha=float(np.clip(14 / np.sqrt(edges.nnz + 1), 0.08, 0.6)),
            zorder=1,
        ),
        autolim=False,
    )
    area = float(np.clip(points**2 * 0.075 / len(net), 0.1, 24))
    hubs_larger = 0.5 + 2 * net.degrees / max(net.degrees.max(), 1)
    _nodes(ax, net, xy, area * hubs_larger if net.noun == "gene" else np.array(area), column)

    sizes = net.sizes
    fewest = (
        7 if sizes.max(initial=0) >= 30 else 4
    )  # Beside large groups, numbers would only crowd the rings.
    largest = [int(c) for c in np.argsort(-sizes, kind="stable")[:_MOST_NUMBERED] if sizes[c] >= fewest]
    if ungrouped := net.is_noise and net.noun == "cell" and len(sizes) <= 1:
        largest = []
    if net.noun == "gene" and column is None and largest:
        _name_modules(ax, net, largest[:_MOST_NAMED])
    callouts = Callouts(ax, xy)
    for cluster in largest:
        members = xy[net.clusters == cluster]
        distance = _from_middle(members)
        centre = members[distance.argmin()]  # The middle itself may lie in another cluster.
        box = {"boxstyle": "round,pad=0.2,rounding_size=0.55", "fc": "white", "lw": 0.7,
               "ec": colour_of(cluster) if column is None else INK}  # fmt: skip
        # A number would hide a small cluster, so it goes beside one.
        spread = points * np.median(distance)
        callouts.add(str(cluster), centre, (7, 12, 18) if spread < 7 else (0, 7, 12, 18), bbox=box)
    names, box = net.names, {"boxstyle": "round,pad=0.12", "fc": "white", "lw": 0, "alpha": 0.92}
    for hub in _leading_hubs(net, n_hubs):
        callouts.add(style.plain(names[hub], 20), xy[hub], (8, 14, 22, 32, 44), style="italic", bbox=box)

    counts = [(len(net), net.noun), (n_edges, "edge"), (np.count_nonzero(sizes), net.group_noun)]
    detail = ", ".join(counted(int(number), noun) for number, noun in counts[: 2 if ungrouped else 3])
    if isolated := (net.clusters < 0).sum():
        detail += f", {isolated:,} isolated"
    style.title(ax, f"{net.noun.capitalize()} network", detail)
    notes = [f"Numbers mark {net.group_noun}s, which played no part in the layout."] if largest else []
    if net.is_noise and net.noun == "cell":
        notes = ["No structure stood above noise."]
    if edges.nnz < n_edges:
        notes.append(f"Only {edges.nnz:,} strong edges are drawn.")
    style.caption(ax, "\n".join(notes))


def _nodes(ax: Axes, net: Network, xy: np.ndarray, areas: np.ndarray, column: pd.Series | None) -> None:
    def scatter(members: np.ndarray, scale: float = 1, **look: Any) -> PathCollection:
        return ax.scatter(
            xy[members, 0],
            xy[members, 1],
            scale * (areas[members] if areas.ndim else areas),  # One size for all draws many times faster.
            linewidths=0.2 if len(net) <= _MOST_RIMMED else 0,
            edgecolors="white",
            zorder=2,
            rasterized=len(net) > _MOST_VECTOR_ITEMS,
            **look,
        )

    if column is not None and _is_quantity(column) and column.name != net.result.record.get("label_key"):
        colours = mpl.colormaps["viridis"].with_extremes(bad=GREY)
        dots = scatter(
            np.arange(len(net)), c=column.to_numpy(float, na_value=np.nan), cmap=colours, plotnonfinite=True
        )
        ax.figure.colorbar(dots, ax.inset_axes((1.02, 0.3, 0.03, 0.4)), label=style.plain(str(column.name)))
        return
    codes = net.clusters
    if column is not None:
        groups = Groups.of(column, len(PALETTE))
        codes = groups.codes
        style.legend(ax, groups)
    looks = np.where(codes < 0, -1, codes % (2 * len(PALETTE)))
    # Rare groups go on top, where common ones cannot hide them.
    for look in sorted(np.unique(looks), key=lambda look: (look >= 0, -(looks == look).sum())):
        marker = style.marker_of(look)  # A triangle fills half of its square.
        scatter(
            np.flatnonzero(looks == look), 1.7 if marker == "^" else 1, color=colour_of(look), marker=marker
        )


def _is_quantity(column: pd.Series) -> bool:
    """A few whole numbers are groups, such as batches; many are counts."""
    many_integers = pd.api.types.is_integer_dtype(column) and column.nunique() > len(PALETTE)
    return many_integers or pd.api.types.is_float_dtype(column)


def _from_middle(xy: np.ndarray) -> np.ndarray:
    return np.hypot(*(xy - np.median(xy, axis=0)).T)


def _name_modules(ax: Axes, genes: Network, modules: list[int]) -> None:
    """A key of each module's best gene set and its hubs."""
    names, members, sets = genes.names, genes.members(max(modules) + 1), genes.best_sets(1)
    entries = []
    for module in modules:
        hubs = ", ".join(style.plain(names[gene], 15) for gene in members[module][:3])
        best = "".join(f"{style.plain(str(row['gene_set']), 44)}: " for row in sets.get(module, []))
        entries.append((module, f"{module}  {best}{hubs}"))
    style.key(ax, "Largest modules: best gene set and hubs" if sets else "Largest modules: hubs", entries)


def _leading_hubs(net: Network, most: int) -> np.ndarray:
    """The best-connected nodes, discounted within each cluster so that one does not take every name."""
    hubs = net.hubs()
    merit = net.degrees[hubs] / (1 + rank_within(net.clusters[hubs])) ** 1.5
    return hubs[np.argsort(-merit, kind="stable")[:most]]
