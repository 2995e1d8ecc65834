"""The settings of the gene modules."""

import os
from dataclasses import dataclass

from .._base.errors import InputError
from .declare import Section, setting


@dataclass(frozen=True, kw_only=True)
class GeneSetSettings(Section):
    """Naming modules

    Changing these refits nothing. See [gene modules](modules.md).
    """

    gene_sets: str | None = setting(
        None,
        "A file of gene sets (GMT, GMX, or a table of set and gene), or `reactome`. Each gene module is "
        "tested for the sets that are over-represented in it.",
    )

    def __post_init__(self) -> None:
        if not isinstance(self.gene_sets, str | os.PathLike | None):
            raise InputError(
                f"`gene_sets` is a {type(self.gene_sets).__name__}. Give the path of a GMT file, or reactome."
            )


@dataclass(frozen=True, kw_only=True)
class NetworksBySettings(Section):
    """Networks within clusters

    Changing this does not repeat the main fit. See [gene modules](modules.md#networks-within-clusters).
    """

    networks_by: str | None = setting(
        None,
        "`cluster` for the coarse clusters, or a column such as the cell type. Each cluster or type with "
        "100 cells or more gets a gene network of its own.",
    )
