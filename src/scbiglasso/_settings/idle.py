"""Settings that were changed from their defaults, but cannot act in this analysis."""

from dataclasses import fields

from . import Settings


def idle_settings(
    settings: Settings, *, denoised: bool, blockwise: bool, n_points: int, values: str
) -> list[str]:
    """A sentence for each such setting, with the reason.

    `n_points` is the number of penalty pairs that were fitted, and `values` the kind of the input's values.
    """
    grid, batch = settings.grid, settings.covariance.batch
    fixed_cells, fixed_genes = bool(grid.beta or grid.cell_betas), bool(grid.beta or grid.gene_betas)
    other_method = f"it needs `covariance` auto or counts, and this analysis used {settings.method}"
    no_groups = settings.comparison.group_by is None
    reasons = [
        ("cell_penalty", fixed_cells, "the cell penalty was given as a number"),
        ("gene_penalty", fixed_genes, "the gene penalty was given as a number"),
        ("fdr", fixed_genes, "the gene penalty was given as a number"),
        ("fdr", not denoised, other_method),
        ("choose_by", n_points == 1, "only one pair of penalties was fitted"),
        ("block_size", not blockwise, "all cells were fitted at once, and not in blocks"),
        ("align", batch is None, "no `batch` was given"),
        ("align", not denoised, other_method),
        ("replicate", no_groups and not denoised, f"without `group_by` {other_method}"),
        ("min_cells_per_gene", values == "scaled", "scaled values do not show where a gene was detected"),
    ]
    given = settings.flat()
    sections = (getattr(settings, section.name) for section in fields(settings))
    defaults = {spec.name: spec.default for section in sections for spec in fields(section)}
    notes: dict[str, str] = {}
    for key, is_idle, reason in reasons:
        if is_idle and given[key] != defaults[key]:
            notes.setdefault(key, f"`{key}` had no effect: {reason}.")
    return list(notes.values())
