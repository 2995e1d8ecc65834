"""One axis of a result, as the arrays that figures and the report draw."""

import re
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd
from scipy import sparse

from .._base.errors import InputError
from .._modules.titles import weight_within
from .._result.stored import CLUSTER_LEVELS, KEY, Stored, numbered_clusters
from .colours import N_HUES, PALETTE
from .words import gene_noun

if TYPE_CHECKING:
    from anndata import AnnData

FEWEST_IN_MODULE = 10  # Smaller groups of genes are not named or numbered beside larger ones.


def gene_names(table: pd.DataFrame) -> list[str]:
    """Gene symbols where they are known, and otherwise the index."""
    if "symbol" not in table:
        return [str(name) for name in table.index]
    return [
        str(name if pd.isna(symbol) or symbol == "" else symbol) for name, symbol in table["symbol"].items()
    ]


def is_quantity(column: pd.Series) -> bool:
    """Whether to colour by a scale. A few whole numbers are categories, such as batches."""
    many_integers = pd.api.types.is_integer_dtype(column) and column.nunique() > len(PALETTE)
    return many_integers or pd.api.types.is_float_dtype(column)


@dataclass(frozen=True)
class Categories:
    """A categorical column. A code of -1 is a missing value."""

    title: str
    names: list[str]
    codes: np.ndarray

    @classmethod
    def of(cls, column: pd.Series, most: int) -> Self:
        """At most `most` categories: past that, the rarest are pooled as the last."""
        if column.dtype == object:  # Mixed types cannot be sorted.
            column = column.map(str, na_action="ignore")
        values = pd.Categorical(column).remove_unused_categories()
        alphabetical = (
            values.categories.inferred_type == "string" and values.categories.is_monotonic_increasing
        )
        if alphabetical and not values.ordered:  # Any other order is the user's own.
            values = values.reorder_categories(sorted(values.categories, key=_naturally))
        names, codes = [str(name) for name in values.categories], values.codes.astype(np.int64)
        if len(names) > most:
            kept = np.sort(np.argsort(-np.bincount(codes[codes >= 0]), kind="stable")[: most - 1])
            recode = np.full(len(names), most - 1)
            recode[kept] = np.arange(most - 1)
            codes = np.where(codes < 0, -1, recode[codes])
            names = [*(names[code] for code in kept), f"{len(names) - len(kept):,} others"]
        return cls(str(column.name), names, codes)


@dataclass(frozen=True)
class Network:
    """The analysed cells or genes, without those that the analysis left out."""

    noun: str  # "cell" or "gene"
    result: Stored
    rows: np.ndarray  # positions in the AnnData
    table: pd.DataFrame
    adjacency: sparse.csr_array
    clusters: np.ndarray  # -1 is in no cluster

    @classmethod
    def of(cls, adata: "AnnData", axis: str, key: str = KEY) -> Self:
        result = Stored.open(adata, key)
        own = result[axis]
        table, adjacency, rows = own.table, own.adjacency, np.flatnonzero(own.analysed)
        if len(rows) == 0:
            raise InputError(f"None of these {axis} was analysed. Plot the data that were.")
        if len(rows) < len(table):
            table, adjacency = table.iloc[rows], adjacency[rows][:, rows]
        return cls(axis[:-1], result, rows, table, adjacency, numbered_clusters(table[own.name()]))

    def column_name(self, part: str = "") -> str:
        return self.result[f"{self.noun}s"].name(part)

    @property
    def levels(self) -> dict[str, str]:
        """The column of each level of clusters that the result has, coarsest first."""
        names = {level: self.column_name(part) for level, part in CLUSTER_LEVELS.items()}
        return {level: name for level, name in names.items() if name in self.table}

    def clustered_by(self, column: str) -> Self:
        return replace(self, clusters=numbered_clusters(self.table[column]))

    @cached_property
    def xy(self) -> np.ndarray:
        """The stored layout, with its longer side from 0 to 1."""
        adata = self.result.adata
        stored = (adata.obsm if self.noun == "cell" else adata.varm).get(f"X_{self.result.key}")
        if stored is None:  # Format 1 has none.
            from .._layout.placement import place

            return place(self.adjacency, self.summary["settings"]["random_state"])
        xy = np.asarray(stored, dtype=float)[self.rows]
        xy -= xy.min(axis=0)
        return xy / (xy.max() or 1)

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def node_noun(self) -> str:
        """What readers are told that a node is: "cell", "gene" or "feature"."""
        return "cell" if self.noun == "cell" else gene_noun(self.summary)

    @property
    def cluster_noun(self) -> str:
        return "cluster" if self.noun == "cell" else "module"

    @property
    def unclustered(self) -> str:
        """The words for a node in no cluster. Such a cell has no edge, but such a gene may have some."""
        return "isolated" if self.noun == "cell" else "in no module"

    @property
    def names(self) -> list[str]:
        return gene_names(self.table) if self.noun == "gene" else [str(name) for name in self.table.index]

    @property
    def modalities(self) -> pd.Series | None:
        """Each feature's modality, in the summary's order, if there are several."""
        column = self.table.get(self.column_name("modality"), self.table.get("modality"))
        if self.node_noun != "feature" or column is None:
            return None
        names = [each["name"] for each in self.summary["modalities"]]
        return pd.Series(
            pd.Categorical(column.astype(object), names, ordered=True), column.index, name="modality"
        )

    @property
    def tiny(self) -> np.ndarray:
        """A mask of the modules that are too small to colour, once there are more modules than hues."""
        small = self.sizes < FEWEST_IN_MODULE
        return small & (self.noun == "gene" and len(small) > N_HUES and not small.all())

    @property
    def labels(self) -> pd.Series | None:
        column = self.table.get(self.result.record.get("label_key")) if self.noun == "cell" else None
        return column if column is not None and column.notna().any() else None

    @property
    def summary(self) -> dict[str, Any]:
        return self.result.summary

    @property
    def is_noise(self) -> bool:
        return not self.summary.get("structure", {}).get("found", True)

    @property
    def sizes(self) -> np.ndarray:
        return np.bincount(self.clusters[self.clusters >= 0])

    @property
    def degrees(self) -> np.ndarray:
        return np.diff(self.adjacency.indptr)

    @property
    def stability(self) -> np.ndarray:
        return self.table[self.column_name("stability")].to_numpy(float)

    def cluster_means(self, values: np.ndarray) -> np.ndarray:
        inside = self.clusters >= 0
        return np.bincount(self.clusters[inside], values[inside]) / np.maximum(self.sizes, 1)

    def hubs(self) -> np.ndarray:
        """The connected nodes, strongest first, as the modules' titles rank them."""
        order = np.lexsort((-self.degrees, -weight_within(self.adjacency, self.clusters)))
        return order[self.degrees[order] > 0]

    def grid_line(self) -> pd.DataFrame:
        """A fit at each level of this axis, sparsest first, with the other axis nearest its chosen level."""
        grid, own = self.result.record["grid"], f"{self.noun}_level"
        other = grid["gene_level" if self.noun == "cell" else "cell_level"].to_numpy()
        nearest = np.argsort(abs(other - other[grid["chosen"].to_numpy()][0]), kind="stable")
        return grid.iloc[nearest].drop_duplicates(own).sort_values(own)


def _naturally(name: str) -> list[str]:
    """A sorting key that puts "type 2" before "type 10"."""
    return [part.zfill(20) if part.isdecimal() else part for part in re.split(r"(\d+)", name)]


@dataclass(frozen=True)
class Crosstab:
    """Cells counted by label (rows) and cluster (columns)."""

    labels: list[str]
    clusters: list[str]
    counts: np.ndarray

    @classmethod
    def of(cls, cells: Network, labels: pd.Series, most: int) -> Self:
        """Past `most`, the rarest labels and the smallest clusters are pooled."""
        categories = Categories.of(labels, most)
        rows = np.where(categories.codes < 0, len(categories.names), categories.codes)
        columns = np.where(cells.clusters < 0, most + 1, np.minimum(cells.clusters, most))
        shape = len(categories.names) + 1, most + 2
        counts = np.bincount(rows * shape[1] + columns, minlength=shape[0] * shape[1]).reshape(shape)
        row_names = [*categories.names, "no label"]
        column_names = [*map(str, range(most)), f"{most}+", "isolated"]
        used_rows, used_columns = np.flatnonzero(counts.any(axis=1)), np.flatnonzero(counts.any(axis=0))
        # Each label goes by the cluster that holds most of it, so that agreement shows as a diagonal.
        home = np.where(used_rows == len(categories.names), most + 2, counts[used_rows].argmax(axis=1))
        used_rows = used_rows[np.argsort(home, kind="stable")]
        return cls(
            [row_names[row] for row in used_rows],
            [column_names[column] for column in used_columns],
            counts[np.ix_(used_rows, used_columns)],
        )
