"""Which batches are compared with which."""

from collections.abc import Sequence

import numpy as np

Link = tuple[int, int]

_RANDOM_PARTNERS = (3, 8)  # the fewest and the most that a batch draws
# Batches draw more than the fewest only while a round stays below this many links and comparisons of cells.
_LINKS, _COMPARISONS = 300, 1e8


def choose_links(places: Sequence[np.ndarray]) -> list[Link]:
    """A few partners for each batch, so that the search does not grow with the square of the batches.

    Random partners, drawn in proportion to their cells, tie the whole study together. The batch with the
    nearest mean is added, because in a study of sorted cells few batches share a type.
    """
    sizes, rng = np.array([len(each) for each in places]), np.random.default_rng(0)
    affordable = min(_LINKS, _COMPARISONS / sizes.mean() ** 2)
    draws = int(np.clip(affordable / len(sizes), *_RANDOM_PARTNERS))
    means, links = np.array([each.mean(axis=0) for each in places]), set()
    for batch in range(len(sizes)):
        others = np.delete(np.arange(len(sizes)), batch)
        drawn = rng.choice(others, min(draws, len(others)), False, sizes[others] / sizes[others].sum())
        closest = others[np.square(means[others] - means[batch]).sum(axis=1).argmin()]
        links |= {(min(batch, other), max(batch, other)) for other in [*drawn.tolist(), int(closest)]}
    return sorted(links)
