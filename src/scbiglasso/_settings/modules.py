"""The settings of the gene modules."""

import os
from dataclasses import dataclass

from .._base.errors import InputError
from .declare import Section, setting


@dataclass(frozen=True, kw_only=True)
class GeneSetSettings(Section):
    """Naming modules

    Changing these refits nothing. See [modules and groups](modules-and-groups.md).
    """

    gene_sets: str | None = setting(
        None, "A GMT file, or `reactome`. Each gene module is tested for the sets that it is rich in."
    )

    def __post_init__(self) -> None:
        if not isinstance(self.gene_sets, str | os.PathLike | None):
            raise InputError(
                f"`gene_sets` is a {type(self.gene_sets).__name__}. Give the path of a GMT file, or reactome."
            )


@dataclass(frozen=True, kw_only=True)
class NetworksBySettings(Section):
    """Networks within clusters"""

    networks_by: str | None = setting(
        None, "`cluster`, or a column. Each of its clusters or cell types gets a gene network of its own."
    )
