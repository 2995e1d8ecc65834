"""What may mislead in a comparison of groups, in words."""

from collections.abc import Iterator

import numpy as np

from .._reading.matrices.source import listed
from .design import GroupDesign
from .groups import GroupResults
from .recovered_counts import RecoveredCounts, weighted_sums

_UNEQUAL_DEPTH = 1.5  # ratio of the groups' median depths
_UNEQUAL_TOTALS = 1.1  # ratio of the groups' totals, at equal counts of the genes that have no edge


def cautions(found: GroupResults, data: RecoveredCounts) -> Iterator[str]:
    design = found.design
    if design.reference is None and len(design.names) == 2:
        yield f"{design.names[0]} is the reference because it comes first. Set `reference` to choose."
    if missing := int((design.groups < 0).sum()):
        spelt = f" A value of {listed(design.ignored)} counts as missing." * bool(design.ignored)
        yield f"Cells in no group ({missing:,}) are left out.{spelt}"
    shallow, deep, ratio = _extremes(design, data.measured.depth)
    if ratio > _UNEQUAL_DEPTH:
        yield (
            f"The cells of {deep} have {ratio:.1f} times the depth of those of {shallow}, which by itself "
            "can raise the modules' levels."
        )
    if data.exact:
        totals = data.outside + weighted_sums(data.counts, data.measured.is_rna.astype(float))
        least, most, ratio = _extremes(design, totals / data.depth)
        if ratio > _UNEQUAL_TOTALS:
            yield (
                f"The network's genes hold more of the counts in {most}. Levels are relative to each cell's "
                f"total, so an unchanged gene looks about {1 - 1 / ratio:.0%} lower there than in {least}."
            )
    if not found.changes.edges.size:
        yield "The gene network has no edges to compare."
    elif not data.exact:
        yield (
            "The values are not counts, so a large difference in depth, level or spread may show as a "
            "changed edge, and a module's spread includes counting noise."
        )
    if short := [
        name for name, each in zip(design.names, found.networks, strict=False) if not each.converged
    ]:
        yield f"The gene network of {', '.join(short)} did not converge: raise `max_iter` or `tol`."


def _extremes(design: GroupDesign, values: np.ndarray) -> tuple[str, str, float]:
    """The groups with the lowest and the highest median, and the ratio of those medians."""
    medians = np.array([np.median(values[design.groups == group]) for group in range(len(design.names))])
    ratio = medians.max() / medians.min() if medians.min() > 0 else 1
    return design.names[medians.argmin()], design.names[medians.argmax()], ratio
