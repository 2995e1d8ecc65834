"""Fonts, titles and legends, which must show any name that a user gives."""

from functools import cache
from typing import Any

import matplotlib as mpl
from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.transforms import ScaledTranslation, Transform

from .colours import GREY, INK, N_HUES, colour_of
from .view import Categories

# Tried, if installed, for scripts that matplotlib's own font lacks.
_FALLBACK_FONTS = (
    "Noto Sans", "Noto Sans CJK SC", "Noto Sans CJK JP", "Arial Unicode MS", "PingFang SC",
    "Hiragino Sans", "Microsoft YaHei", "Malgun Gothic", "WenQuanYi Zen Hei", "Droid Sans Fallback",
)  # fmt: skip


def print_style(family: str = "DejaVu Sans") -> dict[Any, Any]:
    """Settings for a figure two journal columns wide, with text that stays editable in the PDF."""
    installed = set(font_manager.get_font_names())
    return {
        "font.family": [family, *(name for name in _FALLBACK_FONTS if name in installed)],
        "font.size": 7.5,
        "axes.titlesize": 10,  # Larger and not bold: each face adds a tenth of a second to each PDF.
        "axes.linewidth": 0.6,
        "xtick.major.width": 0.6,
        "ytick.major.width": 0.6,
        "text.color": INK,
        "pdf.fonttype": 42,
    }


@cache
def _glyphs(family: str) -> frozenset[int]:
    path = font_manager.findfont(font_manager.FontProperties(family=[family]))
    return frozenset(font_manager.get_font(path).get_charmap())


def plain(name: str, most: int = 28) -> str:
    """A name as matplotlib will show it literally: on one line, shortened, and never as mathematics.

    A character that no font has becomes its code point, since empty boxes would all look the same.
    """
    fonts = [_glyphs(family) for family in mpl.rcParams["font.family"]]
    text = "".join(
        char if any(ord(char) in font for font in fonts) else f"[{ord(char):X}]"
        for char in " ".join(name.split())
    )
    if len(text) > most:  # Names often differ only in their endings.
        text = f"{text[: most - most // 3 - 1]}…{text[-(most // 3) :]}"
    return text.replace("$", r"\$")


def marker_of(code: int) -> str:
    return "o" if code < 0 else "o^sD"[code // N_HUES % 4]


def title(ax: Axes, heading: str, detail: str, pad: float = 4) -> None:
    """A heading over a line of small print, `pad` points above the axes."""
    ax.set_title(heading, loc="left", pad=pad + 1.4 * mpl.rcParams["font.size"], y=1)
    ax.annotate(detail, (0, 1), (0, pad), "axes fraction", "offset points", va="bottom", fontsize="small")


def caption(ax: Axes, text: str) -> None:
    ax.annotate(text, (0, 0), (0, -3), "axes fraction", "offset points", va="top", fontsize="small")


def _below(ax: Axes, lines: float) -> Transform:
    drop = lines * mpl.rcParams["font.size"] / 72
    return ax.transAxes + ScaledTranslation(0, -drop, ax.figure.dpi_scale_trans)


def legend(ax: Axes, categories: Categories, marker: str | None = None) -> None:
    entries = [(code, plain(name)) for code, name in enumerate(categories.names)]
    if (categories.codes < 0).any():
        entries.append((-1, "no label"))
    key(ax, plain(categories.title), entries, marker)


def key(ax: Axes, heading: str, entries: list[tuple[int, str]], marker: str | None = None) -> None:
    """A legend of (code, plain name) below the axes and their caption, in as many columns as fit."""
    handles = [
        Line2D([], [], ls="", marker=marker or marker_of(code), ms=4.5, mew=0, color=colour_of(code))
        for code, _ in entries
    ]
    ems = ax.bbox.width * 72 / ax.figure.dpi / (0.833 * mpl.rcParams["font.size"])
    columns = int(ems / (0.54 * max(len(name) for _, name in entries) + 2))
    box = ax.legend(
        handles, [" "] * len(handles), title=heading, ncols=min(max(columns, 1), 6),
        loc="upper left", bbox_to_anchor=(0, 0),
        bbox_transform=_below(ax, 3), alignment="left", frameon=False, borderaxespad=0,
        borderpad=0, fontsize="small", title_fontsize="small", handlelength=1, handletextpad=0.3,
        columnspacing=0.9, labelspacing=0.3,
    )  # fmt: skip
    # Set afterwards, because matplotlib drops entries whose names start with an underscore.
    for text, (_, name) in zip(box.get_texts(), entries, strict=True):
        text.set_text(name)


def bars_with_scores(ax: Axes, heights: Any, name: str, scores: dict[str, Any], *, joined: bool) -> None:
    """Grey bars of counts against the left axis, and scores of at most 1 as points against the right."""
    places = range(len(heights))
    ax.bar(places, heights, width=0.65, color=GREY, label=name)
    ax.set(ylabel=name, ylim=(0, 1.05 * max(*heights, 1)))
    margin = max(0.6, 2 - len(heights) / 2)  # keeps a lone bar narrow
    ax.set_xlim(-margin, len(heights) - 1 + margin)
    ax.yaxis.set_major_formatter("{x:,.0f}")
    ax.locator_params(axis="y", integer=True, nbins=5)
    right = ax.twinx()
    for code, (label, values) in enumerate(scores.items()):
        right.plot(places, values, marker="os"[code], ms=4, lw=1.2 if joined else 0, color=colour_of(code),
                   label=label, clip_on=False)  # fmt: skip
    lowest = min([0, *(value for values in scores.values() for value in values if value < 0)])
    right.set(ylim=(lowest, 1.05), ylabel="Score")
    for each in (ax, right):
        each.spines["top"].set_visible(False)
        each.grid(False)
    handles = [*ax.get_legend_handles_labels()[0], *right.get_lines()]
    ax.legend(handles=handles, loc="upper center", bbox_to_anchor=(0.5, 0),
        bbox_transform=_below(ax, 5), ncols=3, frameon=False,
              fontsize="small", columnspacing=1, handlelength=1.5)  # fmt: skip
