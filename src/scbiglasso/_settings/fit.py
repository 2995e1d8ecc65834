"""The settings of the penalties, the edges and the clusters."""

from dataclasses import dataclass

from .._base.errors import InputError
from .declare import Section, setting


@dataclass(frozen=True, kw_only=True)
class GridSettings(Section):
    """Penalties

    Larger penalties give fewer edges. With none of the first five keys, the grid comes from the data. Give at
    most one of them for each axis.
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
        "Give each cell its own penalty, which leaves few cells isolated, or one for all.",
        choices=("per_cell", "global"),
    )
    gene_penalty: str = setting(
        "per_gene",
        "Give each gene its own penalty, which leaves few genes isolated, or one for all.",
        choices=("per_gene", "global"),
    )
    fdr: float = setting(
        0.05,
        "The share of gene edges that may be false, which sets the floor of the gene penalties. 1 sets no "
        "floor. It applies to `auto` and `counts`, and not to penalties that you fix.",
        low=1e-6,
        high=1,
    )
    choose_by: str = setting(
        "modularity",
        "How a point of the grid is chosen. Labels never choose it.",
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
        "Which entries of a precision matrix are edges. Negative ones are positive partial correlations.",
        choices=("negative", "nonzero"),
    )


@dataclass(frozen=True, kw_only=True)
class ClusterSettings(Section):
    """Clusters"""

    clustering: str = setting(
        "auto",
        "How the networks are divided into clusters. `auto` uses label propagation for the cells, and the "
        "default method of gene modules for the genes. The other two apply to both networks.",
        choices=("auto", "label_propagation", "leiden"),
    )
    resolution: float | None = setting(
        None,
        "Larger values give more clusters. 0 is plain label propagation. Unset is 0.9, except for cells with "
        "`auto` or `counts`: there it is 0.4, and clusters that differ by noise alone are joined.",
        low=0,
    )
    n_seeds: int | None = setting(
        None,
        "How many times clustering is run at each point of the grid. Unset is 30, falling to 3 for large "
        "networks with `auto` or `counts`.",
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
