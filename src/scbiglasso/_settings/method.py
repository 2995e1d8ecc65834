"""The settings of the covariances."""

from collections.abc import Sequence
from dataclasses import dataclass

from .declare import Section, setting

# Each is a file of that name in `_covariances/methods/`.
COVARIANCES = ("counts", "normal_scores", "spearman", "kendall", "gaussian")


@dataclass(frozen=True, kw_only=True)
class CovarianceSettings(Section):
    """Covariances and solver"""

    covariance: str = setting(
        "auto",
        "How similarity between cells, and between genes, is measured. `auto` is `counts` for counts, and "
        "otherwise denoised normal scores. With `beta`, `cell_betas` or `gene_betas` it is `normal_scores`.",
        choices=("auto", *COVARIANCES),
    )
    batch: str | Sequence[str] | None = setting(
        None,
        "The column of samples, donors or runs whose technical differences are to be removed, or a list of "
        "such columns. Each gene is centred within each batch, and the batches are then aligned.",
    )
    align: bool = setting(
        True,
        "With `batch`, move matching cell types of different batches onto each other. `false` only centres "
        "each gene. It applies to `auto` and `counts`.",
    )
    use_rep: str | None = setting(
        None, "A key of `obsm`, such as `X_scVI`. The cell network is then built from that embedding."
    )
    solver: str = setting(
        "admm",
        "`admm` reaches the optimum. `paper` is the procedure that the paper's authors ran.",
        choices=("admm", "paper"),
    )
    mode: str = setting(
        "auto",
        "Fit all cells at once, or approximately in blocks. `auto` decides from size and memory.",
        choices=("auto", "exact", "blockwise"),
    )
    max_memory_mb: int | None = setting(
        None, "The memory that one job may use. Unset is the memory at hand.", low=1
    )
