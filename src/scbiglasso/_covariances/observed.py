"""What the covariances of an analysis are estimated from."""

from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
from scipy import sparse


@dataclass(frozen=True)
class Modality:
    """Features that were measured beside the RNA, such as antibodies or ATAC peaks."""

    name: str
    kind: str  # "protein" or "peaks"
    counted: bool  # whether its columns hold counts
    features: np.ndarray  # a mask of the columns
    depth: np.ndarray  # each cell's size factor, which is 0 if the cell lacks this modality
    # Its components come from all its features, of which the network takes only some.
    coordinates: np.ndarray
    noise: np.ndarray  # the standard deviation of noise along each component

    def take(self, cells: np.ndarray, genes: np.ndarray) -> Self:
        return replace(
            self,
            features=self.features[genes],
            depth=self.depth[cells],
            coordinates=self.coordinates[cells],
        )


@dataclass(frozen=True)
class Observed:
    values: Any  # cells × genes, dense or CSR; the counts, for a method that needs them
    batch: np.ndarray | None = None  # a code for each cell
    # With counts, the size factors. With other values, any measure that rises with sequencing depth.
    depth: np.ndarray | None = None
    # Codes of the samples within which genes are centred for S, where those are finer than the batches.
    strata: np.ndarray | None = None
    embedding: np.ndarray | None = None  # the user's own, for T
    modalities: list[Modality] = field(default_factory=list)
    n_screened: int = 0  # if the genes were kept for their correlations, how many they were picked from

    @property
    def batch_codes(self) -> np.ndarray:
        return np.zeros(self.values.shape[0], np.intp) if self.batch is None else self.batch

    @property
    def is_rna(self) -> np.ndarray:
        return ~np.any([np.zeros(self.values.shape[1], bool), *(m.features for m in self.modalities)], axis=0)

    def rna(self) -> Self:
        return replace(self, values=self.values[:, self.is_rna], modalities=[]) if self.modalities else self

    def by_strata(self) -> Self:
        """With the strata as its batches."""
        return self if self.strata is None else replace(self, batch=self.strata, strata=None)

    def take(self, cells: np.ndarray, genes: np.ndarray) -> Self:
        """Some of the cells, with the genes in a new order."""
        if sparse.issparse(self.values):  # Renaming the columns saves a second copy.
            values, names = sparse.csr_array(self.values[cells]), genes.argsort()
            for start in range(0, values.nnz, 1 << 22):
                values.indices[start : start + (1 << 22)] = names[values.indices[start : start + (1 << 22)]]
            values.has_sorted_indices = False
        else:
            values = self.values[np.ix_(cells, genes)]
        batch, depth, strata, embedding = (
            None if each is None else each[cells]
            for each in (self.batch, self.depth, self.strata, self.embedding)
        )
        others = [each.take(cells, genes) for each in self.modalities]
        return type(self)(values, batch, depth, strata, embedding, others, self.n_screened)
