"""How an analysis is fitted, and split into jobs. The Snakefile imports this, so it is light."""

import math
from dataclasses import replace

from .._base.errors import InputError
from .._settings import CovarianceSettings, GridSettings
from .needs import of_fit
from .shape import Shape

AUTO_EXACT_CELLS = 3_000
EXACT_DENOISED_CELLS = 500  # Past this, blocks are quicker.
MAX_EXACT_CELLS = 20_000
_MOST_FLANKED_CELLS = 5_000  # Past this, the default of a denoised method fits one cell level.
MAX_GENES = 5_000
# Past `MAX_GENES`, the default models leave out the genes that correlate with no other, and take this many.
MAX_CORRELATED_GENES = 8_000
MAX_PAPER_NODES = 1_000  # The paper's solver takes time in proportion to the fourth power of size.


def choose(
    n_cells: int,
    n_genes: int,
    settings: CovarianceSettings,
    free_mb: float,
    *,
    has_factor: bool = True,
    denoised: bool = False,
    data_bytes: int = 0,
) -> Shape:
    """Exact or blockwise, and why. Refuses a job that would not finish or not fit."""
    if n_genes > (most := MAX_CORRELATED_GENES if denoised else MAX_GENES):
        raise InputError(
            f"{n_genes:,} genes are more than the {most:,} that a fit takes, as its time grows with the "
            "cube of that number. Set `genes: variable` with a smaller `n_genes`, or give a shorter list."
        )
    if settings.solver == "paper" and max(n_cells, n_genes) > MAX_PAPER_NODES:
        raise InputError(
            f"The paper's solver takes at most {MAX_PAPER_NODES:,} cells and genes, and this dataset has "
            f"{n_cells:,} and {n_genes:,}. Use `solver: admm`."
        )
    limit = settings.max_memory_mb or free_mb
    shape = Shape(n_cells, n_genes, denoised=denoised, data_bytes=data_bytes)
    obstacle = "`solver: paper`" if settings.solver == "paper" else None
    obstacle = obstacle or (None if has_factor else f"`covariance: {settings.covariance}`")
    if settings.mode == "blockwise" and obstacle:
        raise InputError(f"`mode: blockwise` does not work with {obstacle}. Change one of the two.")
    most = EXACT_DENOISED_CELLS if denoised else AUTO_EXACT_CELLS
    if settings.mode != "auto":
        mode, reason = settings.mode, f"`mode` is {settings.mode}."
    elif obstacle:
        mode, reason = "exact", f"Only the exact fit works with {obstacle}."
    elif n_cells > most:
        mode, reason = "blockwise", f"There are more than {most:,} cells."
    elif (needed := memory_mb("fit", shape)) > limit:
        mode, reason = (
            "blockwise",
            f"An exact fit needs about {needed:,} MB, and the limit is {limit:,.0f} MB.",
        )
    else:
        mode, reason = "exact", f"There are at most {most:,} cells, and the fit is within memory."
    shape = replace(shape, mode=mode, reason=reason)
    smaller = f"drop {obstacle} so that blocks can be used" if obstacle else "set `mode: blockwise`"
    if mode == "blockwise":
        shape = replace(shape, n_scans=0 if denoised else min(2 * math.ceil((n_cells / 100_000) ** 2), 200))
        smaller = "analyse fewer cells"
    elif n_cells > MAX_EXACT_CELLS:
        raise InputError(f"An exact fit takes at most {MAX_EXACT_CELLS:,} cells, not {n_cells:,}: {smaller}.")
    if (
        needed := max(memory_mb(stage, shape) for stage in ("covariances", "fit", "assemble", "export"))
    ) > limit:
        source = "`max_memory_mb` allows" if settings.max_memory_mb else "this machine has"
        raise InputError(
            f"The {mode} fit of {n_cells:,} cells and {n_genes:,} genes needs about {needed:,} MB, and "
            f"{source} {limit:,.0f} MB. Lower `n_genes`, {smaller}, or set `max_memory_mb` to the memory "
            "that jobs can get."
        )
    return shape


def is_cross(shape: Shape, settings: GridSettings) -> bool:
    """Whether the grid is the default point of a denoised method, with other levels along each axis."""
    given = (
        settings.beta,
        settings.cell_betas,
        settings.gene_betas,
        settings.cell_degrees,
        settings.gene_degrees,
    )
    return shape.denoised and not any(given) and settings.choose_by == "modularity"


def varies_unasked(shape: Shape, settings: GridSettings) -> bool:
    """Whether an axis for which no levels are given has several, and not its default alone."""
    return not shape.denoised or settings.choose_by != "modularity" or is_cross(shape, settings)


def cell_degrees(shape: Shape, settings: GridSettings) -> list[int]:
    """By default around 1.9√n neighbours, up to 32, since small data has small populations.

    Past the size that is fitted exactly it is 20, as the cost of blocks grows with its square. A denoised
    T has few wrong neighbours to outvote, and takes 1.2√n, up to 20.
    """
    n_cells = shape.n_cells
    centre = min(1.9 * math.sqrt(n_cells), 32 if n_cells <= AUTO_EXACT_CELLS else 20)
    centre = min(1.2 * math.sqrt(n_cells), 20) if shape.denoised else centre
    steps = (
        (0.7, 1, 1.4)
        if varies_unasked(shape, settings)
        and not (is_cross(shape, settings) and n_cells > _MOST_FLANKED_CELLS)
        else (1,)
    )
    degrees = settings.cell_degrees or [round(centre * step) for step in steps]
    most = n_cells - 2 if settings.cell_degrees else n_cells // 3
    return sorted({max(min(degree, most), 1) for degree in degrees})


def n_fit_jobs(shape: Shape, settings: GridSettings) -> int:
    """A job for each share of the blocks, or for each cell level of an exact fit. An exact cross is one."""
    if shape.blockwise:
        return shape.block_jobs
    if is_cross(shape, settings):
        return 1
    if settings.beta or settings.cell_betas:
        return len(set(settings.cell_betas or [0]))
    return len(cell_degrees(shape, settings))


def memory_mb(stage: str, shape: Shape) -> int:
    return math.ceil(of_fit(stage, shape).expected_mb)
