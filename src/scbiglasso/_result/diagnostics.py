"""Warnings about a result, each with the setting to change."""

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .batch_warnings import batch_warnings
from .stored import ISOLATED_NAME, KEY, Stored

if TYPE_CHECKING:
    from anndata import AnnData

Summary = dict[str, Any]
Finding = tuple[str, str, str]  # kind, message, fix

# Rules of thumb for when a reader should look twice; none is a statistical test.
_MOST_ISOLATED = 0.10
_MOST_IN_ONE_CLUSTER = 0.90
_MOST_EXPLAINED = 0.50
# Real cell types differ enough in RNA content to explain half of the variation in depth. Splitting the
# cells into a deep and a shallow half explains three quarters.
_MOST_DEPTH_EXPLAINED = 0.65
_MOST_OVER_SUPPORTED = 2
_FEW_CLUSTERS = 10
_DYING_MITO_FRACTION = 0.15
_LEAST_BLOCK_AGREEMENT = 0.80
_MODULARITY_STILL_RISING = 0.02


def find_warnings(adata: "AnnData", summary: Summary, key: str = KEY) -> list[dict[str, str]]:
    """The warnings that apply to a result, the most serious first."""
    result = Stored(adata, key)
    own, found = result["cells"], summary["structure"]["found"]
    cells = own.table[own.analysed]
    clustered = cells[cells[key] != ISOLATED_NAME]
    findings = [
        *_no_structure(summary),
        *_input_doubts(adata.uns),
        *_fit(summary),
        *_blocks(summary),
        *_isolated(len(cells) - len(clustered), len(cells), summary),
        *(_no_gene_edges(summary) if found else []),
        *_giant_cluster(clustered[key], summary),
        *(_too_many_clusters(summary) if found else []),
        *batch_warnings(result, summary),
        *_depth(clustered[own.name("depth")], clustered[key], summary),
        *_mitochondria(clustered.get(own.name("mito_fraction")), clustered[key]),
        *_grid_edge(result.record["grid"], summary),
    ]
    return [{"kind": kind, "message": message, "fix": fix} for kind, message, fix in findings]


def _change_density(settings: dict[str, Any], axis: str, *, denser: bool) -> str:
    """How to move one axis's penalty, through whichever setting controls it in this analysis."""
    direction = "smaller" if denser else "larger"
    if settings["beta"] is not None:
        return f"Make the {'first' if axis == 'cell' else 'second'} number of `beta` {direction}"
    if settings[f"{axis}_betas"] is not None:
        return f"Add {direction} values to `{axis}_betas`"
    return f"Give `{axis}_degrees` {'larger' if denser else 'smaller'} numbers of neighbours per {axis}"


def _input_doubts(uns: Mapping[str, Any]) -> Iterator[Finding]:
    for doubt in uns.get("reading", {}).get("doubts", ()):
        yield "doubtful_input", str(doubt), "If the input is as you meant it, no change is needed."
    for doubt in uns.get("sample_doubts", ()):
        yield "sample_sheet", str(doubt), "Check the sample sheet (`samples`)."


def _no_structure(summary: Summary) -> Iterator[Finding]:
    if not summary["structure"]["found"]:
        yield (
            "no_structure",
            summary["structure"]["message"],
            "To find a weak difference, analyse more cells, or set `genes` to those that you expect to vary."
            if summary["model"]["denoised"]
            else "Do not read the clusters as cell types. To leave noise out of the networks, use "
            "`covariance: auto` without fixed penalties.",
        )


def _too_many_clusters(summary: Summary) -> Iterator[Finding]:
    clusters, components = summary["cells"]["clusters"], summary["model"]["components"]
    # r components can separate r + 1 populations, and a continuum can fairly be cut into a few more.
    supported = min(summary["cells"]["supported_clusters"], max(components + 1, _FEW_CLUSTERS))
    if clusters > _MOST_OVER_SUPPORTED * supported:
        yield (
            "too_many_clusters",
            f"There are {clusters} clusters, but the variation above noise supports only about "
            f"{supported}. Many of them may be arbitrary pieces of one population.",
            "Use the coarse clusters, or lower `resolution`. With `covariance: auto` and no `resolution`, "
            "clusters that differ only by noise are merged.",
        )


def _fit(summary: Summary) -> Iterator[Finding]:
    fit, paper = summary["fit"], summary["settings"]["solver"] == "paper"
    if not fit["converged"]:
        residual = fit.get("kkt_residual")
        distance = "" if residual is None else f" (KKT residual {residual:.1e})"
        yield (
            "not_converged",
            f"The solver stopped after {fit['iterations']} iterations without converging{distance}, "
            "so weak edges may be missing or spurious.",
            "Raise `max_iter`"
            + (", or set `solver: admm`." if paper else ". Sparser networks also converge sooner."),
        )
    if not fit["positive_definite"]:
        yield (
            "not_positive_definite",
            "The fitted matrices are not positive definite together, so they are not a valid model of "
            "the data and the edge weights are not partial correlations.",
            "Set `solver: admm`, unless you are reproducing the paper." if paper else "Lower `tol`.",
        )


def _blocks(summary: Summary) -> Iterator[Finding]:
    agreement = summary["mode"].get("block_agreement")
    if agreement is not None and agreement < _LEAST_BLOCK_AGREEMENT:
        yield (
            "block_agreement",
            f"Overlapping blocks of cells agree on only {agreement:.0%} of the edges that they share, so "
            "the blockwise fit may be far from the exact one.",
            "Raise `block_size`, or set `mode: exact` if memory allows.",
        )


def _isolated(isolated: int, total: int, summary: Summary) -> Iterator[Finding]:
    settings = summary["settings"]
    if isolated > _MOST_ISOLATED * total:
        fix = _change_density(settings, "cell", denser=True)
        if not summary["chosen"]["per_cell"] and settings["solver"] != "paper":
            fix += ", or use `cell_degrees` with `cell_penalty: per_cell`"
        yield (
            "isolated_cells",
            f"{isolated:,} of {total:,} cells ({isolated / total:.0%}) have no edge and so no cluster.",
            f"{fix}. If they are low-quality cells, remove them with `min_genes_per_cell`.",
        )


def _no_gene_edges(summary: Summary) -> Iterator[Finding]:
    if summary["genes"]["edges"] == 0:
        fix = _change_density(summary["settings"], "gene", denser=True)
        fix = fix if summary["genes"]["fdr"] is None else "Raise `fdr`, or analyse more cells"
        yield "no_gene_edges", "The gene network has no edges, so there are no gene modules.", f"{fix}."


def _giant_cluster(clusters: pd.Series, summary: Summary) -> Iterator[Finding]:
    """A denoised network is never too dense to divide, so one large cluster in it is a real result."""
    settings = summary["settings"]
    share = clusters.value_counts().max() / len(clusters) if len(clusters) else 0
    if share > _MOST_IN_ONE_CLUSTER and not summary["model"]["denoised"]:
        yield (
            "giant_cluster",
            f"One cluster holds {share:.0%} of the connected cells. Either the sample is one population, "
            "or the network is too dense to divide.",
            f"{_change_density(settings, 'cell', denser=False)}, or raise `resolution`.",
        )


def _explained(values: np.ndarray, clusters: pd.Series) -> float:
    """The share of the columns' variance that lies between clusters.

    This is the adjusted R², so that many small clusters do not explain much by chance.
    """
    frame = pd.DataFrame(values)
    by_cluster = frame.groupby(clusters.to_numpy())
    total = frame.var().sum()
    if not (1 < by_cluster.ngroups < len(frame) and total > 0):
        return 0.0
    within = ((frame - by_cluster.transform("mean")) ** 2).to_numpy().sum() / (
        len(frame) - by_cluster.ngroups
    )
    return float(1 - within / total)


def _mitochondria(fractions: pd.Series | None, clusters: pd.Series) -> Iterator[Finding]:
    if fractions is None or not len(fractions):
        return
    medians, typical = fractions.groupby(clusters, observed=True).median(), fractions.median()
    if (highest := medians.max()) > max(_DYING_MITO_FRACTION, 2 * min(typical, medians.min())) and (
        highest > 2 * typical or _explained(fractions.to_numpy(), clusters) > _MOST_EXPLAINED
    ):
        yield (
            "follows_mitochondria",
            f"The clusters follow the share of mitochondrial counts, which is {highest:.0%} in cluster "
            f"{medians.idxmax()} and {medians.min():.0%} in cluster {medians.idxmin()}. Such cells are often "
            "damaged.",
            "Unless this tissue is rich in mitochondria, remove those cells with `max_mito_fraction`.",
        )


def _depth(depth: pd.Series, clusters: pd.Series, summary: Summary) -> Iterator[Finding]:
    share = _explained(depth.rank().to_numpy(), clusters)
    if share > (_MOST_DEPTH_EXPLAINED if summary["model"]["denoised"] else _MOST_EXPLAINED):
        normalise = "" if summary["settings"]["normalise"] else "set `normalise: true` or "
        yield (
            "follows_depth",
            f"The clusters explain {share:.0%} of the variation in sequencing depth. Cell types do differ "
            "in RNA content, but some clusters may differ only in depth.",
            f"Check that each cluster has marker genes of its own. If not, {normalise}remove low-quality "
            "cells with `min_genes_per_cell` or `max_mito_fraction`.",
        )


def _grid_edge(grid: pd.DataFrame, summary: Summary) -> Iterator[Finding]:
    """Warn only if the criterion was still improving at the end of the grid."""
    chosen, settings = grid[grid["chosen"]].iloc[0], summary["settings"]
    if not summary["chosen"]["searched"]:
        return
    criterion = settings["choose_by"]
    for axis, other in (("cell", "gene"), ("gene", "cell")):
        line = grid[grid[f"{other}_level"] == chosen[f"{other}_level"]].set_index(f"{axis}_level")
        level, last = int(chosen[f"{axis}_level"]), len(line) - 1
        if last == 0 or 0 < level < last:
            continue
        # The default gene grid ends on purpose where most further edges would be noise.
        if axis == "gene" and level == last and not (settings["gene_betas"] or settings["gene_degrees"]):
            continue
        inner = line.loc[1 if level == 0 else last - 1]
        if criterion == "modularity":
            rising = chosen[f"{axis}_modularity"] - inner[f"{axis}_modularity"] > _MODULARITY_STILL_RISING
        else:
            rising = chosen[criterion] < inner[criterion]
        # No network is sparser than an empty one.
        if rising and chosen[f"{axis}_edges"] > 0:
            name = criterion if criterion == "modularity" else criterion.upper()
            yield (
                f"{axis}_grid_edge",
                f"The chosen {axis} network is the {'densest' if level else 'sparsest'} that was tried and "
                f"its {name} was still improving, so a better β may lie outside the range tried.",
                f"{_change_density(settings, axis, denser=level > 0)}.",
            )
