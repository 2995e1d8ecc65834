"""The settings that choose the cells and genes."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

from .._base.errors import InputError
from .declare import Section, as_text, setting
from .inputs import as_names


@dataclass(frozen=True, kw_only=True)
class SelectSettings(Section):
    """Cells and genes"""

    genes: str | Sequence[str] = setting(
        "variable",
        "`variable`, `all`, `cell_cycle`, `cell_cycle_s`, `cell_cycle_g2m`, a file of names or a list of "
        "names. With the `mesc` dataset, also `mitosis`.",
    )
    n_genes: int = setting(1000, "How many variable genes to keep.", low=2)
    exclude_genes: str | Sequence[str] | None = setting(
        None,
        "Genes to leave out before genes are chosen: `ribosomal`, `mitochondrial`, `immune_receptor`, a file "
        "of names, or a list of these and of names.",
    )
    min_genes_per_cell: int | None = setting(
        None,
        "Drop cells with fewer detected genes. Unset follows the data, and also drops empty droplets; "
        "0 keeps them.",
        low=0,
    )
    min_cells_per_gene: int = setting(3, "Drop genes detected in fewer cells.", low=0)
    max_mito_fraction: float = setting(
        1.0, "Drop cells with a larger share of mitochondrial counts.", low=0, high=1
    )
    normalise: bool = setting(
        True,
        "Correct for each cell's depth. The count model, which is the default for counts, does so with size "
        "factors; other covariances scale each cell and take logs. `false` does neither.",
    )
    subset: dict[str, list[str]] | None = setting(
        None,
        "Keep only the cells with these values, as in `{cell_type: [B cells]}`. Each key is a column of the "
        "data, of the sample sheet or of the `labels` file.",
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.exclude_genes is not None:
            object.__setattr__(self, "exclude_genes", as_names("exclude_genes", self.exclude_genes) or None)
        if self.subset is None:
            return
        example = "as in {'cell_type': ['B cells']}"
        if not isinstance(self.subset, Mapping):
            raise InputError(
                f"`subset` is a {type(self.subset).__name__}. Give columns and their values, {example}."
            )
        subset = {}
        for column, given in self.subset.items():
            several = isinstance(given, Collection) and not isinstance(given, str)
            if given is None or (several and len(given) == 0):
                raise InputError(f"`subset` gives no value for {column!r}. List those to keep, {example}.")
            subset[str(column)] = [as_text(value) for value in (given if several else [given])]
        object.__setattr__(self, "subset", subset or None)
