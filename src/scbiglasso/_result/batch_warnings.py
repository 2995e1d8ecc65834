"""The warning that the cells are grouped by sample, with the command that aligns the samples."""

import re
import shlex
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from .samples import listed, sample_names
from .stored import ISOLATED_NAME, Stored

# Rules of thumb for when a reader should look twice.
_MOST_EXPLAINED = 0.5
_LEAST_MIXED = 0.3  # of the edges between samples that chance would give
_LIKE_A_SAMPLE = re.compile(
    r"batch|sample|orig\.ident|donor|patient|individual|subject|plate(?!let)|lane|library|replicate|"
    r"condition|treatment|^stim",
    re.IGNORECASE,
)


def batch_warnings(result: Stored, summary: dict[str, Any]) -> Iterator[tuple[str, str, str]]:
    """Kind, message and fix. The groups that are being compared should differ, so they give no warning."""
    own, record, compared = result["cells"], result.record, summary["settings"]["group_by"]
    table, given = own.table, listed(record.get("batch_key"))
    clusters = np.where(own.analysed & (own.clusters != ISOLATED_NAME), pd.factorize(own.clusters)[0], -1)
    names = sample_names(table, given) if given else None
    batch = np.zeros(len(table), int) if names is None else names.codes
    if given and given != [compared] and (share := _explained(batch, clusters)) > _MOST_EXPLAINED:
        yield "follows_batch", *_despite_batch(given, share, summary)
    for column in (name for name in table if isinstance(name, str) and name != own.name("sample")):
        likely = column == record.get("sample_key") or _LIKE_A_SAMPLE.search(column)
        if not likely or column in (*given, compared, record.get("label_key")):
            continue
        codes = pd.factorize(table[column])[0].astype(np.int32)
        # A column that is constant within each batch has been dealt with already.
        if not 0 < codes.max() < (codes >= 0).sum() // 3 or _same_within(codes, batch):
            continue
        if (share := _explained(codes, clusters)) > _MOST_EXPLAINED:
            seen = f"The clusters explain {share:.0%} of the variation in {column!r}, so they"
        elif (joining := _joining(own.adjacency, codes))[0] < _LEAST_MIXED * joining[1]:
            seen = (
                f"Only {joining[0]:.0%} of the cell edges join cells that differ in {column!r}, where "
                f"chance would give {joining[1]:.0%}, so the clusters"
            )
        else:
            continue
        yield (
            "follows_batch",
            f"{seen} may reflect how the cells were collected.",
            _how_to_align(given, column),
        )


def _how_to_align(given: list[str], column: str) -> str:
    columns = [*given, column]
    flags = " ".join(f"--batch {shlex.quote(name)}" for name in columns)
    return (
        f"If these samples should hold the same cell types, set `batch` to {columns if given else column!r} "
        f"to align them: run the same command with `{flags}`."
    )


def _despite_batch(given: list[str], share: float, summary: dict[str, Any]) -> tuple[str, str]:
    settings = summary["settings"]
    seen = f"clusters explain {share:.0%} of the variation in {' and '.join(map(repr, given))}"
    if summary["model"].get("aligned"):
        return (
            f"After alignment, the {seen}. Cell types without a counterpart in another batch are left "
            "apart, so the batches may really hold different cells.",
            "Check the clusters' marker genes. If two clusters are one type, their batch effect is too large "
            "for `batch`: integrate the data with another tool, and pass its embedding as `use_rep`.",
        )
    if settings.get("use_rep"):
        fix = "The embedding in `use_rep` is used as it is. Leave `use_rep` unset to align the batches."
    elif summary["model"]["denoised"]:
        fix = "`batch` only centred the genes. Set `align: true` to align the batches."
    else:
        fix = "`batch` only centred the genes. Alignment needs `covariance: auto` without fixed penalties."
    return f"The {seen}, so they may reflect how the cells were collected.", fix


def _same_within(codes: np.ndarray, batch: np.ndarray) -> bool:
    return bool(pd.Series(codes).groupby(batch).nunique().max() == 1)


def _explained(codes: np.ndarray, clusters: np.ndarray) -> float:
    """The adjusted R² of the samples' indicator columns on the clusters. A code of −1 is left out."""
    known = (codes >= 0) & (clusters >= 0)
    if not (n := int(known.sum())):
        return 0.0
    counts = sparse.csr_array((np.ones(n), (clusters[known], codes[known])))
    sizes = counts.sum(axis=1)
    total, used = n - np.square(counts.sum(axis=0)).sum() / n, np.count_nonzero(sizes)
    if not (1 < used < n and total > 0):
        return 0.0
    within = n - (counts.power(2).sum(axis=1) / np.maximum(sizes, 1)).sum()
    return float(1 - within / (n - used) / (total / (n - 1)))


def _joining(adjacency: sparse.csr_array, codes: np.ndarray) -> tuple[float, float]:
    """The share of the edges that join two samples, and that share if the edges' ends were shuffled."""
    first, second = np.repeat(codes, np.diff(adjacency.indptr)), codes[adjacency.indices]
    known = (first >= 0) & (second >= 0)
    if not known.any():
        return 0.0, 0.0
    shares = np.bincount(first[known]) / known.sum()
    return float((first != second)[known].mean()), float(1 - np.square(shares).sum())
