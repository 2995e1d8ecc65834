"""The stored result: where each part of it lies in an AnnData, its version, and the way to read it."""

import json
from collections.abc import MutableMapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd
from scipy import sparse

from .._base.axes import AxisName, checked_axis
from .._base.errors import InputError

if TYPE_CHECKING:
    from anndata import AnnData

KEY = "biglasso"
FORMAT_VERSION = 3
ISOLATED_NAME = "isolated"
LEFT_OUT_NAME = "filtered"  # A cell's. scanpy's PAGA crashes on a missing value.
CLUSTER_LEVELS = {"coarse": "coarse", "default": "", "fine": "fine"}  # each level's part of a column's name


@dataclass(frozen=True)
class StoredAxis:
    """The columns and matrices of the cells or of the genes, by their names without the key."""

    key: str
    table: pd.DataFrame
    pairs: MutableMapping[str, Any]
    arrays: MutableMapping[str, Any]

    def name(self, part: str = "") -> str:
        """With no part, the name of the clusters' column."""
        return f"{self.key}_{part}" if part else self.key

    def column(self, part: str = "") -> pd.Series | None:
        return self.table.get(self.name(part))

    def matrix(self, part: str) -> sparse.csr_array | None:
        return sparse.csr_array(self.pairs[self.name(part)]) if self.name(part) in self.pairs else None

    def set_matrix(self, part: str, matrix: sparse.csr_array) -> None:
        self.pairs[self.name(part)] = sparse.csr_matrix(matrix)  # scanpy does not take sparse arrays yet.

    @property
    def clusters(self) -> pd.Series:
        return self.table[self.key]

    @property
    def adjacency(self) -> sparse.csr_array:
        return sparse.csr_array(self.pairs[self.name("connectivities")])

    @property
    def analysed(self) -> np.ndarray:
        """A mask without the cells or genes that the analysis left out."""
        return (self.clusters.notna() & (self.clusters != LEFT_OUT_NAME)).to_numpy()

    @property
    def layout_name(self) -> str:
        return f"X_{self.key}"

    @property
    def layout(self) -> np.ndarray | None:
        """Format 1 has none."""
        return self.arrays.get(self.layout_name)


@dataclass(frozen=True)
class Stored:
    adata: "AnnData"
    key: str = KEY

    @classmethod
    def open(cls, adata: "AnnData", key: str = KEY) -> Self:
        """The result under a key, if there is one and this release can read it."""
        stored = cls(adata, key)
        if key not in adata.uns or key not in adata.obs or stored["cells"].matrix("connectivities") is None:
            raise InputError(
                f"The data hold no result under {key!r}. Run `sb.tl.biglasso(adata)` first, or pass its "
                "`key_added` as `key`."
            )
        check_version(stored.record.get("format_version"), f"The result under {key!r}")
        return stored

    def __getitem__(self, axis: AxisName | str) -> StoredAxis:
        if checked_axis(axis) == "cells":
            return StoredAxis(self.key, self.adata.obs, self.adata.obsp, self.adata.obsm)
        return StoredAxis(self.key, self.adata.var, self.adata.varp, self.adata.varm)

    @property
    def record(self) -> dict[str, Any]:
        return self.adata.uns[self.key]

    @property
    def module_scores(self) -> np.ndarray | None:
        """Cells × modules. Format 1 has none."""
        return self["cells"].arrays.get(self["cells"].name("modules"))

    @cached_property
    def summary(self) -> dict[str, Any]:
        return json.loads(self.record["summary"])


def check_version(version: Any, subject: str) -> None:
    if not isinstance(version, int | np.integer) or version < 1:
        raise InputError(
            f"{subject} has no valid `format_version`, so it is damaged. Run the analysis again."
        )
    if version > FORMAT_VERSION:
        raise InputError(
            f"{subject} has format version {version}, and this release of scbiglasso reads up to "
            f"{FORMAT_VERSION}. Upgrade scbiglasso to open it."
        )


def storable(table: pd.DataFrame) -> pd.DataFrame:
    """A table as an h5ad can hold it, even with no rows."""
    return table.set_axis(pd.Index([str(row) for row in range(len(table))], dtype=object))


def named_clusters(labels: np.ndarray) -> pd.Categorical:
    """Labels as they are stored, where −1 is isolated."""
    count = int(labels.max()) + 1
    names = [str(number) for number in range(count)] + [ISOLATED_NAME] * bool((labels < 0).any())
    return pd.Categorical.from_codes(np.where(labels < 0, count, labels), pd.Index(names, dtype=object))


def numbered_clusters(column: pd.Series) -> np.ndarray:
    """The reverse, for a column of analysed nodes."""
    codes, found = pd.factorize(column)
    names = [str(name) for name in found]
    if not all(name == ISOLATED_NAME or name.isdecimal() for name in names):
        raise InputError(
            f"The clusters in {column.name!r} have been renamed. Keep that column as it was, and put your "
            "own names in another, which `color` can show."
        )
    return np.array([-1 if name == ISOLATED_NAME else int(name) for name in names], np.int64)[codes]
