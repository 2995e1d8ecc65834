"""A record of which cells and genes are dropped, and why."""

from dataclasses import dataclass, field

import numpy as np

from .._base.errors import InputError
from .._reading.matrices.source import plural
from .genes import MIN_GENES

MIN_CELLS = 10
# Each count in uns["selection"]: what it counts, and why those were dropped.
_REASONS = {
    "outside_subset": ("cell", "outside `subset`"),
    "empty_cells": ("cell", "with no expression"),
    "empty_droplets": ("barcode", "of empty droplets"),
    "low_gene_cells": ("cell", "with fewer detected genes than `min_genes_per_cell`"),
    "high_mito_cells": ("cell", "above `max_mito_fraction`"),
    "silent_cells": ("cell", "with no expression in the chosen genes"),
    "other_features": ("feature", "other than gene expression"),
    "spike_ins": ("spike-in", "from the genes"),
    "masked_genes": ("gene", "outside `mask_var`"),
    "unlisted_genes": ("gene", "outside the list"),
    "excluded_genes": ("gene", "in `exclude_genes`"),
    "constant_genes": ("gene", "with the same value in every cell"),
    "rare_genes": ("gene", "detected in fewer cells than `min_cells_per_gene`"),
    "less_variable_genes": ("gene", "outside the `n_genes` most variable"),
}


@dataclass
class Ledger:
    """What is still kept, and how much was dropped for each reason."""

    cells: np.ndarray
    genes: np.ndarray
    counts: dict[str, int] = field(default_factory=lambda: dict.fromkeys(_REASONS, 0))
    notes: list[str] = field(default_factory=list)

    def drop(self, reason: str, mask: np.ndarray) -> None:
        kept = self.cells if _REASONS[reason][0] in ("cell", "barcode") else self.genes
        self.counts[reason] += int((kept & mask).sum())
        kept &= ~mask
        self.require_enough()

    def dropped(self) -> list[str]:
        return [
            f"{plural(self.counts[key], noun)} {why}"
            for key, (noun, why) in _REASONS.items()
            if self.counts[key]
        ]

    def require_enough(self) -> None:
        n_cells, n_genes = int(self.cells.sum()), int(self.genes.sum())
        if n_cells >= MIN_CELLS and n_genes >= MIN_GENES:
            return
        dropped = "; ".join(self.dropped())
        cause = f" after dropping {dropped}" if dropped else ""
        fix = "Relax those settings, or give more data." if "`" in dropped else "Give a larger dataset."
        raise InputError(
            f"Too few {'cells' if n_cells < MIN_CELLS else 'genes'}: the data has {plural(n_cells, 'cell')} "
            f"and {plural(n_genes, 'gene')}{cause}, and a network needs at least {MIN_CELLS} cells and "
            f"{MIN_GENES} genes. {fix}"
        )
