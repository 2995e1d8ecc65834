"""The memory and time that each job takes. The Snakefile imports this, so it is light.

The terms are the arrays that a job holds. Their factors were set from the `benchmark:` files of runs from
3,000 cells to a million, on two cores, and `make bench ARGS=scale` prints each request beside its use.
"""

import math
from dataclasses import dataclass

from .shape import Shape

READING = ("load", "select", "groups")

_PYTHON_MB = 270  # the interpreter and the libraries
_EXPRESSED_GENES = 16_000  # of a typical study, for a request that is made before the data is read
_SAMPLED_CELLS, _VALUES_PER_CELL = 20_000, 2_000  # of the sample in which all genes are held at once
_GENE_COPIES = 10  # of S in float64, in a fit of Θ alone
_EXACT_COPIES = 18  # of T and S in float64: the solver's, and a path's warm starts
# Less would not cover compiling the kernels on a first run, or a slow file system.
_LEAST_MB, _LEAST_MINUTES = 750, 5
_MEMORY_MARGIN, _TIME_MARGIN = 1.5, 2.2  # A retry doubles both.


@dataclass(frozen=True)
class InputSize:
    n_cells: float
    stored: float  # values: the non-zeros of a sparse matrix
    streamed: bool  # read a tile at a time, and never whole


@dataclass(frozen=True)
class Needs:
    expected_mb: float
    expected_seconds: float

    def times(self, repeats: int) -> "Needs":
        return Needs(self.expected_mb, repeats * self.expected_seconds)

    @property
    def memory_mb(self) -> int:
        return max(math.ceil(_MEMORY_MARGIN * self.expected_mb), _LEAST_MB)

    @property
    def minutes(self) -> int:
        return max(math.ceil(_TIME_MARGIN * self.expected_seconds / 60), _LEAST_MINUTES)


def of_input(stage: str, size: InputSize, n_genes: int = 1000, all_genes: bool = False) -> Needs:
    n, stored = size.n_cells, size.stored
    if stage == "groups":  # It reads only the cells' annotations.
        return Needs(_PYTHON_MB + 400 * n / 1e6, 0)
    if stage == "load":
        memory, seconds = (0, 4e-8) if size.streamed else (17, 6e-7)
        return Needs(_PYTHON_MB + (400 * n + memory * stored) / 1e6, seconds * stored)
    if all_genes:  # They are held as counts and as logs, and then screened.
        screening = of_screening(n, _EXPRESSED_GENES)
        return Needs(screening.expected_mb + 32 * stored / 1e6, screening.expected_seconds + 3e-7 * stored)
    # The chosen genes are commoner than most, so they hold far more than their share of the values.
    each = min(n_genes, stored / max(n, 1), 13 * math.sqrt(stored / max(n, 1) * n_genes / 1000))
    chosen = (
        24 * n * n_genes if n * n_genes <= 1e7 else 12 * n * n_genes if n * n_genes <= 5e7 else 17 * n * each
    )
    return Needs(_PYTHON_MB + (chosen + 500 * n) / 1e6, 1.3e-7 * stored)


def of_screening(n_cells: float, n_genes: float) -> Needs:
    """The scores of all the genes, and every product of two of them."""
    return Needs(_PYTHON_MB + 8 * n_cells * n_genes / 1e6, n_cells * n_genes * (1e-7 + n_genes / 3e10))


def of_fit(stage: str, shape: Shape) -> Needs:
    """For the jobs from the covariances on. Those not named here score the genes again, and refit Θ."""
    n, p = shape.n_cells, shape.n_genes
    data, scores, genes = shape.data_bytes or 4 * n * p, 4 * n * p, 8 * p * p
    dense = 0 if shape.blockwise else genes + 8 * n * n
    sample, aligned = min(n, _SAMPLED_CELLS) * _VALUES_PER_CELL, min(n, 200_000)
    factor, passes, levels, seeds = (200 * n, 1, 1, 1) if shape.denoised else (scores, 3, 9, 50)
    cubes = p**3 / 1e9
    sizes = {
        # Whether batches are aligned is not known here, so there is always room for it.
        "covariances": 2 * data + passes * scores + 1_900 * n + 2_500 * aligned + 6 * genes + 4 * dense,
        "scan": scores + 2_500 * n,
        "plan": factor + 2_500 * n + _GENE_COPIES * genes + 3 * dense,
        "fit": factor + 200 * n + _EXACT_COPIES * dense,
        "assemble": factor + (500 + 700 * levels) * n + _GENE_COPIES * genes,
        "cluster": (400 + 400 * levels) * n + 4 * genes,
        "export": 2 * data + 2_000 * n + 20 * sample + 4 * genes,
        "network_within": 16 * sample + 500 * n + (6 + _GENE_COPIES) * genes,
        "figures": 1_000 * n + 8 * genes,
        "report": 1_200 * n + 8 * genes,
    }
    per_job = n / shape.block_jobs if shape.blockwise else 0
    seconds = {
        "covariances": 1e-7 * n * p * passes + 1.2e-4 * aligned + 1e-5 * n + cubes + dense * p / 1e10,
        "scan": n * n * p / max(shape.n_scans, 1) / 2e10,
        "plan": 1e-4 * n + 3 * levels * cubes,
        "fit": 8e-4 * levels * per_job if shape.blockwise else 20 * (cubes + n**3 / 1e9),
        "assemble": levels * (3e-5 * n + 3 * cubes),
        "cluster": 7e-5 * n * seeds,
        "export": 3e-4 * n,
        "network_within": 2e-4 * n + 3 * cubes,
        "figures": 3e-5 * n,
        "report": 3e-5 * n,
    }
    size = sizes.get(stage, sizes["covariances"] + _GENE_COPIES * genes)
    return Needs(_PYTHON_MB + size / 1e6, seconds.get(stage, seconds["covariances"] + 3 * cubes))
