"""The settings of the penalties, the edges and the clusters."""

from dataclasses import dataclass

from .._base.errors import InputError
from .declare import Section, setting


@dataclass(frozen=True, kw_only=True)
class GridSettings(Section):
    """Penalties

    Larger penalties give fewer edges. By default they come from the data. To set them yourself, give `beta`,
    or for each axis either its `_betas` or its `_degrees`.
    """

    beta: list[float] | None = setting(
        None, "One fixed pair of penalties, for cells and for genes, in place of a grid.", low=0
    )
    cell_betas: list[float] | None = setting(None, "The cell penalties to try.", low=0)
    gene_betas: list[float] | None = setting(None, "The gene penalties to try.", low=0)
    cell_degrees: list[int] | None = setting(
        None, "The cell penalties to try, as numbers of candidate neighbours for each cell.", low=1
    )
    gene_degrees: list[int] | None = setting(
        None, "The gene penalties to try, as numbers of candidate neighbours for each gene.", low=1
    )
    cell_penalty: str = setting(
        "per_cell",
        "`per_cell` gives each cell its own penalty, so that cells of loose populations keep edges. `global` "
        "uses one penalty for all cells.",
        choices=("per_cell", "global"),
    )
    gene_penalty: str = setting(
        "per_gene",
        "`per_gene` gives each gene its own penalty, so that strong modules do not take all the edges. "
        "`global` uses one for all genes. Either way `fdr` sets a floor for each gene, so a gene with no "
        "clear partner is isolated.",
        choices=("per_gene", "global"),
    )
    fdr: float = setting(
        0.05,
        "The share of gene edges that may be expected to join two independent genes by chance. It sets a "
        "floor for the gene penalties, and 1 sets none. It does not cover indirect links between correlated "
        "genes, and weak edges are often such links. It applies to `auto` and `counts`, and not to penalties "
        "that you fix.",
        low=1e-6,
        high=1,
    )
    choose_by: str = setting(
        "modularity",
        "How one pair of penalties is chosen among several. With `auto` or `counts` and no penalties given, "
        "`modularity` makes no choice and reports the default pair, while `bic` and `ebic` fit up to nine "
        "pairs and choose one. Labels play no part in the choice.",
        choices=("modularity", "bic", "ebic"),
    )
    block_size: int = setting(200, "The most cells in one block of a blockwise fit.", low=20, high=2000)
    tol: float | None = setting(None, "The solver's tolerance. Unset is the solver's own.", low=1e-16)
    max_iter: int | None = setting(
        None, "The solver's limit on iterations. Unset is the solver's own.", low=1
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.beta is not None and len(self.beta) != 2:
            raise InputError(f"`beta` is {self.beta}. Give two numbers: one for cells, one for genes.")
        for axis in ("cell", "gene"):
            keys = ("beta", f"{axis}_betas", f"{axis}_degrees")
            if len(given := [key for key in keys if getattr(self, key) is not None]) > 1:
                raise InputError(f"`{given[0]}` and `{given[1]}` both set the {axis} penalty. Keep one.")


@dataclass(frozen=True, kw_only=True)
class EdgeSettings(Section):
    """Edges"""

    edges: str = setting(
        "negative",
        "Which entries of a precision matrix are edges. `negative` keeps the positive partial correlations, "
        "and `nonzero` keeps both signs.",
        choices=("negative", "nonzero"),
    )


@dataclass(frozen=True, kw_only=True)
class ClusterSettings(Section):
    """Clusters"""

    clustering: str = setting(
        "auto",
        "How the networks are divided. `auto` uses label propagation, with a consensus of seeds for the "
        "cells of `covariance: auto` or `counts`, and refines the gene modules by their correlations. The "
        "other two apply to both networks, and keep the best seed.",
        choices=("auto", "label_propagation", "leiden"),
    )
    resolution: float | None = setting(
        None,
        "Larger values give more clusters, and 0 is plain label propagation. Unset is 0.9, or 0.85 for "
        "refined gene modules. For cells with `covariance: auto` or `counts` it is 0.4, and clusters that "
        "differ by noise alone are then joined.",
        low=0,
    )
    n_seeds: int | None = setting(
        None,
        "How many times clustering is run. Unset is up to 12 for a consensus, up to 8 for refined gene "
        "modules, and otherwise up to 30. Large networks get fewer.",
        low=1,
    )
    random_state: int = setting(0, "The seed of everything random.", low=0)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.clustering == "leiden" and self.resolution == 0:
            raise InputError("Leiden at `resolution` 0 joins every connected cell. Give a number such as 1.")


@dataclass(frozen=True, kw_only=True)
class StabilitySettings(Section):
    """Stability"""

    subsamples: int = setting(
        0, "Refit on this many subsamples of the cells, to give each gene edge a frequency.", low=0
    )
