"""What a job of `networks_by` hands on. Reading a result needs this, and must not import the solver."""

from dataclasses import dataclass, field

from scipy import sparse


@dataclass(frozen=True)
class ClusterNetwork:
    name: str
    n_cells: int
    cells_used: int = 0
    genes: list[str] = field(default_factory=list)
    symbols: list[str] | None = None
    weights: sparse.csr_array | None = None  # partial correlations, above the diagonal
    note: str = ""  # why there is no network, or what is wrong with it
