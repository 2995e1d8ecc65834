"""Edges and cluster quality along the β grid."""

from matplotlib.axes import Axes

from . import style
from .view import Network

_MOST_TICKS = 7


def draw_grid(ax: Axes, net: Network) -> None:
    line, noun = net.grid_line(), net.noun
    scores = {"Modularity": line[f"{noun}_modularity"].to_numpy(float)}
    if noun == "cell" and line["ari"].notna().any():
        scores["ARI against labels"] = line["ari"].to_numpy(float)
    style.bars_with_scores(ax, line[f"{noun}_edges"].to_numpy(), "Edges", scores, joined=True)

    chosen = int(line["chosen"].to_numpy().argmax())
    ax.axvspan(chosen - 0.45, chosen + 0.45, color="#fdf3d7", zorder=0, lw=0)
    stride = -(-len(line) // _MOST_TICKS)
    ticks = range(chosen % stride, len(line), stride)
    betas, clusters = line[f"{noun}_beta"].to_numpy(), line[f"{noun}_clusters"].to_numpy()
    ax.set_xticks(ticks, [f"{betas[tick]:.3g}\n({clusters[tick]:,})" for tick in ticks])
    typical = "Typical β" if net.summary["chosen"][f"per_{noun}"] else "β"
    ax.set_xlabel(f"{typical} (number of {net.cluster_noun}s)")
    style.title(ax, f"{net.node_noun.capitalize()} network at each penalty β", "The shaded β is the one used")
