"""Colours and shapes shared by the figures and the report."""

# From Okabe and Ito's and Paul Tol's schemes for colour-blind readers, the most distinct first.
_STRONG = (
    "#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9",
    "#d55e00", "#332288", "#ddcc33", "#882255", "#555555",
)  # fmt: skip


def _tint(colour: str) -> str:
    return "#" + "".join(f"{(channel + 255) // 2:02x}" for channel in bytes.fromhex(colour[1:]))


# Twenty hues cannot be told apart, so the second ten are tints, and their points get another shape.
N_HUES = len(_STRONG)
PALETTE = (*_STRONG, *map(_tint, _STRONG))
GREY = "#c8ccd0"
INK = "#22262a"
MODALITY_SHAPES = (
    {"glyph": "●", "matplotlib": "o", "plotly": "circle"},
    {"glyph": "◆", "matplotlib": "D", "plotly": "diamond"},
    {"glyph": "■", "matplotlib": "s", "plotly": "square"},
    {"glyph": "▲", "matplotlib": "^", "plotly": "triangle-up"},
    {"glyph": "▼", "matplotlib": "v", "plotly": "triangle-down"},
)


def colour_of(code: int) -> str:
    """The colour of a cluster or a category. Negative codes mean none."""
    return GREY if code < 0 else PALETTE[code % len(PALETTE)]
