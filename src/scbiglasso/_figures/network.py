"""A network with its clusters."""

from itertools import cycle
from typing import Any

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PathCollection

from .._layout.edge_sampling import rank_within, strongest_edges
from .._result.modules import module_titles
from . import style
from .callouts import Callouts
from .colours import GREY, INK, MODALITY_SHAPES, PALETTE, colour_of
from .view import Categories, Network, is_quantity
from .words import counted

N_HUBS = 16
_MOST_EDGES = 10_000
_MOST_VECTOR_ITEMS = 3000  # More make a PDF slow to open, so they are drawn as an image.
_MOST_RIMMED = 1500  # Smaller dots would be mostly rim.
_MOST_NUMBERED = 30
_MOST_NAMED = 12
_PASSES = 8  # in which categories take turns to be drawn, so that none hides another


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
    areas = area * hubs_larger if net.noun == "gene" else np.array(area)
    _nodes(ax, net, xy, areas, column, _PASSES if column is not None and colour_by else 1)

    sizes, tiny = net.sizes, net.tiny
    fewest = 7 if sizes.max(initial=0) >= 30 else 4  # Beside large clusters, small ones get no number.
    by_size = np.argsort(-sizes, kind="stable")[:_MOST_NUMBERED]
    largest = [int(cluster) for cluster in by_size if sizes[cluster] >= fewest and not tiny[cluster]]
    if ungrouped := net.is_noise and net.noun == "cell" and len(sizes) <= 1:
        largest = []
    if net.noun == "gene" and column is None and largest and net.result.key in net.table:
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

    counts = [(len(net), net.node_noun), (n_edges, "edge"), (np.count_nonzero(sizes), net.cluster_noun)]
    detail = ", ".join(counted(int(number), noun) for number, noun in counts[: 2 if ungrouped else 3])
    if isolated := (net.clusters < 0).sum():
        detail += f", {isolated:,} {net.unclustered}"
    style.title(ax, f"{net.node_noun.capitalize()} network", detail)
    notes = [f"Numbers mark {net.cluster_noun}s, which played no part in the layout."] if largest else []
    if net.is_noise and net.noun == "cell":
        notes = ["No structure stood above noise."]
    if edges.nnz < n_edges:
        notes.append(f"Only {edges.nnz:,} strong edges are drawn.")
    marks = (
        [f"Grey includes {counted(int(tiny.sum()), 'tiny module')}."] if tiny.any() and column is None else []
    )
    if (modalities := net.modalities) is not None:
        shapes = zip(cycle(MODALITY_SHAPES), modalities.cat.categories)
        marks.append("  ".join(f"{shape['glyph']} {style.plain(name)}" for shape, name in shapes))
    # The legend starts two lines down.
    style.caption(ax, "\n".join([*notes[:1], "  ".join([*notes[1:], *marks])]).strip())


def _nodes(
    ax: Axes, net: Network, xy: np.ndarray, areas: np.ndarray, column: pd.Series | None, passes: int
) -> None:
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

    if column is not None and is_quantity(column) and column.name != net.result.record.get("label_key"):
        colours = mpl.colormaps["viridis"].with_extremes(bad=GREY)
        dots = scatter(
            np.arange(len(net)), c=column.to_numpy(float, na_value=np.nan), cmap=colours, plotnonfinite=True
        )
        ax.figure.colorbar(dots, ax.inset_axes((1.02, 0.3, 0.03, 0.4)), label=style.plain(str(column.name)))
        return
    codes = np.where(np.append(net.tiny, True)[net.clusters], -1, net.clusters)
    if column is not None:
        categories = Categories.of(column, len(PALETTE))
        codes = categories.codes
        style.legend(ax, categories)
    looks = np.where(codes < 0, -1, codes % (2 * len(PALETTE)))
    modalities = net.modalities
    shapes = (
        np.zeros(len(net), int)
        if modalities is None
        else modalities.cat.codes.to_numpy() % len(MODALITY_SHAPES)
    )
    # Grey goes underneath. Within a pass, rare colours go on top, where common ones cannot hide them.
    turns = np.where(looks < 0, -1, np.random.default_rng(0).integers(passes, size=len(net)))
    layers = pd.DataFrame(
        {"shape": shapes, "turn": turns, "rarity": -np.bincount(looks + 1)[looks + 1], "look": looks}
    )
    for (shape, _, _, look), members in sorted(layers.groupby(list(layers)).indices.items()):
        marker = style.marker_of(look) if modalities is None else MODALITY_SHAPES[shape]["matplotlib"]
        # A triangle fills half of its square.
        scatter(members, 1.7 if marker in "^v" else 1, color=colour_of(look), marker=marker)


def _from_middle(xy: np.ndarray) -> np.ndarray:
    return np.hypot(*(xy - np.median(xy, axis=0)).T)


def _name_modules(ax: Axes, genes: Network, modules: list[int]) -> None:
    titles = module_titles(genes.result)
    entries = [
        (module, f"{module}  {style.plain(titles[module], 72)}") for module in modules if module < len(titles)
    ]
    if entries:
        style.key(ax, "Largest modules, by their hubs", entries)


def _leading_hubs(net: Network, most: int) -> np.ndarray:
    """The best-connected nodes of the clusters, which take turns so that one does not get every name."""
    hubs = net.hubs()
    hubs = hubs[~np.append(net.tiny, len(net.sizes) > 0)[net.clusters[hubs]]]
    merit = net.degrees[hubs] / (1 + rank_within(net.clusters[hubs])) ** 1.5
    return hubs[np.argsort(-merit, kind="stable")[:most]]
