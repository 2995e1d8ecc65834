"""The workflow's figures, drawn from the result of `tl.biglasso`.

Each function draws one panel and returns its axes. They share these keywords:

key
    The `key_added` that `tl.biglasso` was given.
ax
    The axes to draw on; a new figure by default.
show
    Whether to show the figure. By default a new figure is shown, and your own axes are not.
"""

from collections.abc import Callable
from numbers import Integral
from typing import TYPE_CHECKING, Literal

from matplotlib.axes import Axes

from ._base.errors import InputError, suggest
from ._figures.clusters import draw_clusters
from ._figures.grid import draw_grid
from ._figures.network import N_HUBS, draw_network
from ._figures.precision import draw_precision
from ._figures.view import Network

if TYPE_CHECKING:
    from anndata import AnnData

__all__ = ["clusters", "grid", "network", "precision"]

_SIDE = 4.5  # inches


def network(
    adata: "AnnData",
    axis: Literal["cells", "genes"] = "cells",
    *,
    color: str | None = None,
    n_hubs: int | None = None,
    key: str = "biglasso",
    ax: Axes | None = None,
    show: bool | None = None,
) -> Axes:
    """Draw the cell or gene network, with its clusters numbered.

    The layout is the stored one, which comes from the network and not from its clusters. Every node is
    drawn, and at most 10,000 edges. With several modalities, each has a shape of its own.

    Parameters
    ----------
    color
        A column of `obs` for cells, or of `var` for genes. By default, the labels if the analysis had
        any, and otherwise the clusters. `"biglasso_coarse"` and `"biglasso_fine"` show those levels.
    n_hubs
        How many of the best-connected nodes to name, where there is room. By default, 16 genes and no
        cells.
    """
    net = Network.of(adata, axis, key)
    if color is not None and color not in net.table:
        table = "obs" if axis == "cells" else "var"
        raise InputError(f"`color` is {color!r}, which is not in `{table}`. {suggest(color, net.table)}")
    if n_hubs is None:
        n_hubs = N_HUBS if axis == "genes" else 0
    if not isinstance(n_hubs, Integral) or n_hubs < 0:
        raise InputError(f"`n_hubs` is {n_hubs!r}. Give a whole number, at least 0.")
    return _draw(lambda ax: draw_network(ax, net, color, n_hubs), ax, show)


def precision(
    adata: "AnnData",
    axis: Literal["cells", "genes"] = "cells",
    *,
    key: str = "biglasso",
    ax: Axes | None = None,
    show: bool | None = None,
) -> Axes:
    """Draw the entries of Ψ (cells) or Θ (genes) that are edges, sorted by label and cluster.

    Past 900 rows, neighbouring rows are pooled and the shade counts their edges.
    """
    net = Network.of(adata, axis, key)
    return _draw(lambda ax: draw_precision(ax, net), ax, show)


def grid(
    adata: "AnnData",
    axis: Literal["cells", "genes"] = "cells",
    *,
    key: str = "biglasso",
    ax: Axes | None = None,
    show: bool | None = None,
) -> Axes:
    """Draw how the edges, the modularity and the agreement with labels change with one network's β."""
    net = Network.of(adata, axis, key)
    return _draw(lambda ax: draw_grid(ax, net), ax, show)


def clusters(
    adata: "AnnData", *, key: str = "biglasso", ax: Axes | None = None, show: bool | None = None
) -> Axes:
    """Draw the cell clusters against the analysis's labels, or without labels, their sizes and stability."""
    net = Network.of(adata, "cells", key)
    return _draw(lambda ax: draw_clusters(ax, net), ax, show)


def _draw(panel: Callable[[Axes], None], ax: Axes | None, show: bool | None) -> Axes:
    from matplotlib import pyplot

    own = ax is None
    if ax is None:
        figure = pyplot.figure(figsize=(_SIDE, _SIDE))
        ax = figure.add_axes((0, 0, 1, 1))
    panel(ax)
    if own:  # Grow the figure around the panel, to hold its title, key and names.
        left, bottom, width, height = figure.get_tightbbox().padded(0.1).bounds
        figure.set_size_inches(width, height)
        ax.set_position((-left / width, -bottom / height, _SIDE / width, _SIDE / height))
    if own if show is None else show:
        pyplot.show()
    return ax
