"""A binarised precision matrix, with bars for labels and clusters."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap, to_rgb

from . import style
from .colours import GREY, INK, PALETTE
from .view import Categories, Network
from .words import counted

_MOST_ROWS = 900  # about the pixels across a panel in print
_BINS = 300
_BAR = 0.028  # of the matrix's width
_RGB = np.array([to_rgb(colour) for colour in (*PALETTE, GREY)])


def draw_precision(ax: Axes, net: Network) -> None:
    n = len(net)
    bars = {net.cluster_noun: net.clusters}
    if (labels := net.labels) is not None:
        categories = Categories.of(labels, len(PALETTE))
        bars["label"] = categories.codes
    order = np.lexsort([np.where(codes < 0, codes.max() + 1, codes) for codes in bars.values()])

    side = n if n <= _MOST_ROWS else _BINS
    place = (np.argsort(order) * side // n).astype(np.int32)
    edges = net.adjacency
    pixels = np.repeat(place * side, net.degrees) + place[edges.indices]
    image = np.bincount(pixels, minlength=side**2).reshape(side, side)
    darkest = np.quantile(image[image > 0], 0.98) if edges.nnz else 1
    shades = LinearSegmentedColormap.from_list("edges", ["white", INK])
    ax.imshow(shades(np.sqrt(image / darkest).clip(max=1), bytes=True), interpolation="none")
    ax.set(xticks=[], yticks=[])

    for depth, (name, codes) in enumerate(bars.items()):
        shown = codes[order][np.linspace(0, n - 1, min(n, 2 * _MOST_ROWS)).round().astype(int)]
        if name == "cluster" and labels is not None:  # Colour is kept for the labels.
            runs = np.cumsum(np.diff(shown, prepend=-1) != 0)
            colours = np.where(shown < 0, 1, 0.3 + 0.35 * (runs % 2))[None, :, None].repeat(3, axis=2)
        else:
            colours = _RGB[np.where(shown < 0, -1, shown % len(PALETTE))][None]
        gap = 0.008 + depth * (_BAR + 0.008)
        for bounds, strip in (
            ((0, 1 + gap, 1, _BAR), colours),
            ((-gap - _BAR, 0, _BAR, 1), colours.swapaxes(0, 1)),
        ):
            bar = ax.inset_axes(bounds)
            bar.imshow(strip, aspect="auto", interpolation="none")
            bar.set_axis_off()
        ax.text(1.01, 1 + gap + _BAR / 2, name, transform=ax.transAxes, va="center", fontsize="x-small")

    ax.apply_aspect()
    height = ax.bbox.height * 72 / ax.figure.dpi
    heading = f"{net.node_noun.capitalize()} precision matrix {'Ψ' if net.noun == 'cell' else 'Θ'}"
    detail = (
        f"{counted(n, net.node_noun)} by {' and '.join(reversed(bars))}, {counted(edges.nnz // 2, 'edge')}"
    )
    style.title(ax, heading, detail, pad=4 + height * 2 * (_BAR + 0.008))
    kind = "non-zero" if net.summary["settings"].get("edges") == "nonzero" else "negative"
    style.caption(
        ax,
        f"Black marks a {kind} entry."
        if side == n
        else f"In bins of about {n / side:,.0f} {net.node_noun}s; darker bins hold more {kind} entries.",
    )
    if labels is not None:
        style.legend(ax, categories, marker="s")
