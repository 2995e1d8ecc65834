"""The paper's figures and our two studies. Lines are means over seeds, and bands or bars their range."""

import json
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import matplotlib.style
import numpy as np
import pandas as pd
from anndata import AnnData
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from scipy import sparse

from .._base.files import atomic
from .._figures.colours import GREY, INK, colour_of
from .._figures.network import N_HUBS, draw_network
from .._figures.precision import draw_precision
from .._figures.style import print_style
from .._figures.view import Network
from .._result.stored import KEY, Stored
from .design import MATRICES, NAMES, SOLVERS, SYMBOLS, Experiment

_LOOKS: dict[str, dict[str, Any]] = {
    method: {"color": colour_of(code), "marker": "os^D"[code]}
    for code, method in enumerate(("admm", "paper", "teralasso", "biglasso"))
}
_AXIS_LOOKS: dict[str, dict[str, Any]] = {
    "psi": {"color": colour_of(6), "marker": "o"},
    "theta": {"color": colour_of(5), "marker": "s"},
}
_FORMATS: dict[str, dict[str, Any]] = {
    ".png": {"dpi": 200, "pil_kwargs": {"compress_level": 3}},
    ".pdf": {"metadata": {"CreationDate": None}},
}
_STYLE = {
    "axes.spines.top": False, "axes.spines.right": False, "axes.titlelocation": "left",
    "legend.frameon": False, "legend.fontsize": "small", "lines.linewidth": 1.1, "lines.markersize": 3,
}  # fmt: skip


def save_figures(outcomes: Mapping[str, Experiment], paths: Sequence[Path]) -> None:
    figures: dict[str, tuple[str, Callable[[Experiment], Figure]]] = {
        "convergence": ("convergence", _convergence),
        "scaling": ("scaling", _scaling),
        "counts": ("counts", _counts),
        "blocks": ("blocks", _blocks),
        "truth": ("counts", _truth),
        "bic": ("counts", _bic),
        "choice": ("choice", _choice),
        "one_way": ("one_way", _one_way),
        "mesc_precision": ("mesc", lambda outcome: _mesc(outcome, draw_precision)),
        "mesc_networks": ("mesc", lambda outcome: _mesc(outcome, _network)),
    }
    with matplotlib.style.context(["default", print_style(), _STYLE]):
        for name in dict.fromkeys(path.stem for path in paths):
            experiment, draw = figures[name]
            figure = draw(outcomes[experiment])
            bounds = figure.get_tightbbox().padded(0.06)
            figure.set_layout_engine("none")  # It is laid out once, not again for each format.
            for path in (path for path in paths if path.stem == name):
                with atomic(path) as scratch:
                    figure.savefig(scratch, bbox_inches=bounds, **_FORMATS[path.suffix])


def _grid(
    rows: int, columns: int, height: float, width: float = 7.2, **sharing: Any
) -> tuple[Figure, np.ndarray]:
    figure = Figure(figsize=(width, height), layout="constrained")
    FigureCanvasAgg(figure)
    return figure, figure.subplots(rows, columns, squeeze=False, **sharing)


def _finished(figure: Figure, key_from: Axes | None = None) -> Figure:
    if key_from is not None:
        handles, labels = key_from.get_legend_handles_labels()
        figure.legend(handles, labels, loc="outside lower center", ncols=len(handles), fontsize="medium")
    figure.draw_without_rendering()
    return figure


def _band(ax: Axes, runs: pd.DataFrame, x: str, y: str, **look: Any) -> None:
    values = runs.groupby(x)[y].agg(["mean", "min", "max"]).dropna()
    ax.plot(values.index, values["mean"], **look)
    ax.fill_between(values.index, values["min"], values["max"], color=look["color"], alpha=0.15, lw=0)


def _curve(ax: Axes, runs: pd.DataFrame, x: str, y: str, **look: Any) -> None:
    """The mean of two scores along β, over a faint line for each seed."""
    for _, seed in runs.groupby("seed"):
        ax.plot(*seed.groupby("beta")[[x, y]].mean().to_numpy().T, color=look["color"], lw=0.5, alpha=0.25)
    ax.plot(*runs.groupby("beta")[[x, y]].mean().to_numpy().T, **look)


def _convergence(outcome: Experiment) -> Figure:
    figure, axes = _grid(2, 3, 4.4, sharex="col")
    # A run's last iterate is its own reference, at distance zero.
    table = outcome.table.assign(distance=outcome.table["distance"].where(outcome.table["distance"] > 1e-7))
    panels = (
        ("iteration", "distance", "Iteration", "‖Ωₜ − Ω last‖ / ‖Ω last‖"),
        ("seconds", "distance", "Seconds", "‖Ωₜ − Ω last‖ / ‖Ω last‖"),
        ("iteration", "diagonal_gradient", "Iteration", "Gradient of the diagonal"),
    )
    for row, (beta, runs) in zip(axes, table.groupby("beta"), strict=True):
        for ax, (x, y, x_name, y_name) in zip(row, panels, strict=True):
            for (method, seed), run in runs.groupby(["method", "seed"]):
                first = seed == runs["seed"].iloc[0]
                look = (
                    {**_LOOKS[method], "label": NAMES[method]}
                    if first
                    else {"color": _LOOKS[method]["color"], "lw": 0.5, "alpha": 0.4}
                )
                ax.plot(run[x], run[y], **look)
            ax.set(xlabel=x_name, ylabel=y_name, yscale="log", xscale="log" if x == "seconds" else "linear")
        row[0].set_title(f"β₁ = β₂ = {beta:g}", fontweight="bold")
    return _finished(figure, axes[0, 0])


def _scaling(outcome: Experiment) -> Figure:
    figure, (row,) = _grid(1, 2, 3.1)
    table = outcome.table.reindex(columns=["method", "size", "status", "seconds", "peak_mb"])
    sizes = sorted(table["size"].unique())
    for ax, y, name in zip(
        row, ("seconds", "peak_mb"), ("Seconds, on one thread", "Peak memory in arrays (MB)"), strict=True
    ):
        for level, (method, runs) in enumerate(table.groupby("method")):
            _band(ax, runs, "size", y, label=NAMES[method], **_LOOKS[method])
            colour = _LOOKS[method]["color"]
            stopped = runs[runs["status"].isin(["time cap", "iteration cap"]) & (y == "seconds")]
            ax.plot(stopped["size"], stopped[y], "o", ms=8, mfc="none", color=colour)
            skipped = runs.loc[runs["status"].isin(["size cap", "memory cap"]), "size"]
            ax.plot(skipped, np.full(len(skipped), 0.88 + 0.035 * level), "x", ms=4, color=colour,
                    transform=ax.get_xaxis_transform())  # fmt: skip
        ax.set(
            xscale="log", yscale="log", xlabel="n = p", ylabel=name, xlim=(sizes[0] / 1.2, sizes[-1] * 1.2)
        )
        named = [size for size in sizes if size not in (60, 80)]  # Their labels would touch.
        ax.set_xticks(named, map(str, named))
        ax.set_xticks([], minor=True)
    row[0].add_line(Line2D([], [], ls="", marker="o", ms=8, mfc="none", color=INK, label="Stopped at a cap"))
    row[0].add_line(Line2D([], [], ls="", marker="x", ms=4, color=INK, label="Not run: past a cap"))
    return _finished(figure, row[0])


def _counts(outcome: Experiment) -> Figure:
    figure, axes = _grid(2, 4, 4.3, width=8.4)
    for row, method in zip(axes, SOLVERS, strict=True):
        runs = outcome.table[outcome.table["method"] == method]
        for k, axis in enumerate(MATRICES):
            own, look = runs[runs["axis"] == axis], _AXIS_LOOKS[axis]
            for level, (other, line) in enumerate(own.groupby("other_beta")):
                second = {"color": INK, "marker": "x", "ls": "--", "lw": 0.7}
                _curve(
                    row[k],
                    line,
                    "recall",
                    "precision",
                    label=f"β{'₂₁'[k]} = {other:.2g}",
                    **(second if level else look),
                )
            row[k].set(xlabel=f"Recall of {SYMBOLS[axis]}", ylabel="Precision", xlim=(0, 1), ylim=(0, 1.03))
            _band(row[2], own, "beta", "accuracy", label=SYMBOLS[axis], **look)
            row[2].axhline(
                own["empty_accuracy"].mean(), color=INK, ls=":", lw=0.7, label="Empty graph" if k else None
            )
            _curve(row[3], own, "fpr", "tpr", label=SYMBOLS[axis], **look)
        row[2].set(xlabel="β₁ for Ψ, β₂ for Θ", ylabel="Accuracy", ylim=(0.65, 1))
        row[3].set(xlabel="FPR", ylabel="TPR", ylim=(0, 1.03))
        for ax, letter in zip(row, "abcd", strict=True):
            ax.set_title(f"{letter}  {NAMES[method]}", fontweight="bold")
            ax.legend(loc="lower left" if letter in "ab" else "lower right")
    return _finished(figure)


def _bic(outcome: Experiment) -> Figure:
    figure, axes = _grid(2, 4, 4.1, width=8.4)
    table = outcome.table
    table = table.assign(
        bic=table["bic"] - table.groupby(["method", "axis", "seed", "other_beta"])["bic"].transform("min")
    )
    for row, method in zip(axes, SOLVERS, strict=True):
        for k, axis in enumerate(MATRICES):
            own = table[(table["method"] == method) & (table["axis"] == axis)]
            for ax, y, name in (
                (row[k], "f1", "F1 of {}"),
                (row[2 + k], "bic", "BIC of {}, above its minimum"),
            ):
                _band(ax, own, "beta", y, **_AXIS_LOOKS[axis])
                ax.set(
                    xlabel=f"β{'₁₂'[k]}",
                    ylabel=name.format(SYMBOLS[axis]),
                    ylim=(0, 1 if y == "f1" else None),
                )
        row[0].set_title(NAMES[method], fontweight="bold")
    return _finished(figure)


def _heat_maps(matrices: Mapping[str, np.ndarray]) -> Figure:
    figure, (row,) = _grid(1, len(matrices), 2.7)
    for ax, (name, matrix) in zip(row, matrices.items(), strict=True):
        pairs = matrix - np.diag(matrix.diagonal())
        limit = np.quantile(np.abs(pairs[pairs != 0]), 0.95) if pairs.any() else 1
        image = ax.imshow(pairs, cmap="RdBu_r", vmin=-limit, vmax=limit, interpolation="nearest")
        ax.set(xticks=[], yticks=[], title=name)
        ax.spines[:].set_visible(True)
        figure.colorbar(
            image, ax=ax, location="bottom", shrink=0.8, pad=0.03, label="Entry (diagonal left out)"
        )
    return _finished(figure)


def _blocks(outcome: Experiment) -> Figure:
    means = outcome.table.groupby("method")["beta"].first()
    estimates = {f"{NAMES[method]}, β₂ = {means[method]:g}": outcome.matrices[method] for method in SOLVERS}
    return _heat_maps({"True Θ": outcome.matrices["truth"], **estimates})


def _truth(outcome: Experiment) -> Figure:
    psi, theta = (outcome.matrices[axis] for axis in MATRICES)
    # All of Ω would be too fine to see, and would be an np × np matrix.
    cells = np.argsort(-np.abs(psi[np.abs(psi).sum(axis=0).argmax()]))[:3]
    corner = np.kron(psi[np.ix_(cells, cells)], np.eye(len(theta))) + np.kron(np.eye(3), theta)
    return _heat_maps({"True Ψ": psi, "True Θ": theta, "Ω = Ψ ⊕ Θ, for three joined cells": corner})


def _dots(
    ax: Axes, runs: pd.DataFrame, x: str, y: str, series: str, looks: Mapping[str, Mapping[str, Any]]
) -> None:
    """For each value of `x`, the mean and range of each series, side by side."""
    places = list(runs[x].unique())
    for k, (name, look) in enumerate(looks.items()):
        values = runs[runs[series] == name].groupby(x)[y].agg(["mean", "min", "max"]).loc[places]
        at = np.arange(len(places)) + (k - (len(looks) - 1) / 2) * 0.14
        ax.vlines(at, values["min"], values["max"], color=look["color"], lw=0.8)
        ax.plot(at, values["mean"], ls="", ms=4, clip_on=False, **look)
    ax.set_xticks(range(len(places)), places)
    ax.set(ylim=(0, 1), xlim=(-0.5, len(places) - 0.5))


def _choice(outcome: Experiment) -> Figure:
    figure, axes = _grid(2, 1, 4.6, sharex=True)
    table = outcome.table
    names = [
        f"{row.n} cells × {row.p} genes\nm = {row.m}, density {row.density:g}" for row in table.itertuples()
    ]
    looks = {
        "best": {"color": INK, "marker": "*", "label": "Best β"},
        "best on grid": {"color": GREY, "marker": "D", "label": "Best of the default grid"},
        "modularity": {"color": colour_of(0), "marker": "o", "label": "Default"},
        "bic": {"color": colour_of(1), "marker": "s", "label": "BIC"},
        "ebic": {"color": colour_of(2), "marker": "^", "label": "Extended BIC"},
    }
    for (ax,), (axis, runs) in zip(axes, table.assign(design=names).groupby("axis"), strict=True):
        _dots(ax, runs, "design", "f1", "rule", looks)
        ax.set_ylabel(f"F1 of {SYMBOLS[axis]}")
        ax.tick_params(axis="x", labelsize="small")
    return _finished(figure, axes[0, 0])


def _one_way(outcome: Experiment) -> Figure:
    figure, (row,) = _grid(1, 2, 2.6)
    looks = {
        "one-way": {"color": colour_of(1), "marker": "s", "label": "One-way graphical lasso"},
        "two-way": {"color": colour_of(0), "marker": "o", "label": "Two-way fit"},
    }
    for ax, y, name in zip(row, ("aupr", "f1"), ("Precision–recall area of Θ", "Best F1 of Θ"), strict=True):
        _dots(ax, outcome.table, "cells", y, "model", looks)
        ax.set(xlabel="True cell network", ylabel=name)
        ax.tick_params(axis="x", labelsize="small")
    return _finished(figure, row[0])


def _network(ax: Axes, net: Network) -> None:
    draw_network(ax, net, None, N_HUBS // 2 if net.noun == "gene" else 0)


def _mesc(outcome: Experiment, draw: Callable[[Axes, Network], None]) -> Figure:
    """The pipeline's own panels, for the paper's solver above and for ours below."""
    figure = Figure(figsize=(7.2, 8))
    FigureCanvasAgg(figure)
    record = {"label_key": "phase", "summary": json.dumps({"settings": {"random_state": 0}})}
    stored = Stored(AnnData(uns={KEY: record}))
    phase = outcome.matrices["phase"]
    tables = {
        "cell": pd.DataFrame({"phase": pd.Categorical(phase, pd.unique(phase))}),
        "gene": pd.DataFrame({"symbol": outcome.matrices["symbol"]}),
    }
    headings = {
        "paper": "Paper's solver, Spearman, β = (0.014, 0.001)",
        "admm": "ADMM, normal scores, default β",
    }
    for row, (source, heading) in enumerate(headings.items()):
        bottom = 0.56 * (1 - row)
        figure.text(0, bottom + 0.47, heading, fontsize="large", fontweight="bold")
        for column, (axis, (noun, table)) in enumerate(zip(MATRICES, tables.items(), strict=True)):
            weights = sparse.csr_array((-outcome.matrices[f"{source}_{axis}"]).clip(0))
            clusters = outcome.matrices[f"{source}_{axis}_clusters"]
            with matplotlib.rc_context({"axes.spines.top": True, "axes.spines.right": True}):
                ax = figure.add_axes((0.04 + 0.52 * column, bottom, 3 / 7.2, 3 / 8))
            draw(ax, Network(noun, stored, np.arange(len(table)), table, weights, clusters))
    return figure
