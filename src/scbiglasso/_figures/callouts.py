"""Labels beside points, placed so that they cover no other label and few nodes."""

from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.lines import Line2D
from matplotlib.text import Text
from matplotlib.transforms import Bbox

from .colours import INK

_DIRECTIONS = 12
_MOST_NODES_AVOIDED = 1500


class Callouts(Artist):
    """Places its texts at each draw, since a layout engine may resize the axes until then."""

    zorder = 2.5  # just before the lines and texts that it moves

    def __init__(self, ax: Axes, xy: np.ndarray) -> None:
        super().__init__()
        self._ax, self._nodes = ax, xy[:: 1 + len(xy) // _MOST_NODES_AVOIDED]
        self._callouts: list[tuple[Text, Line2D, np.ndarray, tuple[int, ...]]] = []
        self.set_in_layout(False)
        ax.add_artist(self)

    def add(self, text: str, at: np.ndarray, gaps: tuple[int, ...], **look: Any) -> None:
        """Write at one of `gaps` points from `at`. Earlier texts choose first; one with no room is hidden."""
        label = self._ax.text(
            at[0], at[1], text, ha="center", va="center", fontsize="small", zorder=4, in_layout=False, **look
        )
        leader = self._ax.add_line(Line2D([], [], lw=0.4, color=INK, zorder=3))
        self._callouts.append((label, leader, at, gaps))

    def draw(self, renderer: RendererBase) -> None:
        to_pixels, frame, point = self._ax.transData, self._ax.bbox, self._ax.figure.dpi / 72
        nodes = to_pixels.transform(self._nodes)
        taken: list[Bbox] = []
        for label, leader, at, gaps in self._callouts:
            label.set_visible(True)  # A hidden text has no size.
            half = np.array(label.get_window_extent(renderer).size) / 2 + 2 * point
            angles = np.tile(np.arange(_DIRECTIONS) * 2 * np.pi / _DIRECTIONS, len(gaps))
            gap = np.repeat(gaps, _DIRECTIONS)
            reach = ((gap[:, None] - 4) * point + half) * (gap[:, None] > 0)
            spots = to_pixels.transform(at) + reach * np.column_stack([np.cos(angles), np.sin(angles)])
            covered = (np.abs(nodes - spots[:, None]) < half).all(axis=2).sum(axis=1)
            for spot in spots[np.argsort((gap + 8 * covered) * (gap > 0), kind="stable")]:
                box = Bbox([spot - half, spot + half])
                inside = frame.contains(box.x0, box.y0) and frame.contains(box.x1, box.y1)
                if inside and not box.count_overlaps(taken):
                    taken.append(box)
                    x, y = to_pixels.inverted().transform(spot)
                    label.set_position((x, y))
                    leader.set_data([at[0], x], [at[1], y])
                    break
            else:
                label.set_visible(False)
                leader.set_data([], [])
