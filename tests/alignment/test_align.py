"""Alignment of simulated components, whose types and batch effects are known."""

import numpy as np
import pytest
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from scbiglasso._alignment.api import align
from scbiglasso._alignment.links import choose_links
from scbiglasso._alignment.neighbours import neighbours, unit_rows
from scbiglasso._alignment.pairs import CellPairs
from scbiglasso._alignment.scatter import shrinkage
from scbiglasso._alignment.shifts import fit_shifts

WIDTH = 12


def study(design, effect=0.8, seed=0):
    """`design` is batches × types of cell counts. Each batch shifts each type in its own way."""
    rng, design = np.random.default_rng(seed), np.array(design)
    batch, kind = np.divmod(
        rng.permutation(np.repeat(np.arange(design.size), design.ravel())), design.shape[1]
    )
    effects = rng.normal(0, effect, (2, *design.shape, WIDTH))[:, batch, kind]
    places, noise = effects + rng.normal(size=effects.shape)
    places += 14 * np.eye(WIDTH)[kind]
    offsets, of_noise = (
        np.array([each[batch == b].mean(axis=0) for b in range(len(design))]) for each in (places, noise)
    )
    return (places - offsets[batch], noise - of_noise[batch], batch, offsets), kind


def share_alike(places, labels):
    """For each cell, the share of its ten nearest that have its label."""
    return (labels[KDTree(places).query(places, 11)[1][:, 1:]] == labels[:, None]).mean(axis=1)


def mixing(places, batch):
    return (1 - share_alike(places, batch).mean()) / (1 - np.square(np.bincount(batch) / len(batch)).sum())


@pytest.mark.parametrize(
    "design",
    [
        [[80, 80, 80]] * 3,
        [[250, 30, 30], [30, 250, 30], [30, 30, 250]],
        [[80, 80, 80, 0], [80, 80, 0, 80]],
        [[100, 100, 0], [0, 100, 100]],
        [[80, 80, 80], [80, 80, 80], [120, 0, 0]],
        [[100, 100, 100], [6, 3, 1]],
    ],
    ids=["even", "skewed", "own types", "one shared type", "sorted cells", "ten cells"],
)
def test_shared_types_mix_and_no_types_merge(design):
    given, kind = study(design)
    found, batch = align(*given), given[2]
    assert share_alike(found.coordinates, kind).mean() > 0.99
    for shared in np.flatnonzero((np.array(design) >= 30).sum(axis=0) > 1):
        assert mixing(found.coordinates[kind == shared], batch[kind == shared]) > 0.8
    assert not found.families.any()


def test_a_batch_of_ten_cells_moves_towards_its_types():
    (places, noise, batch, offsets), kind = study([[100, 100, 100], [6, 3, 1]], effect=1.2)

    def distance(places):
        centres = np.array([places[(batch == 0) & (kind == k)].mean(axis=0) for k in range(3)])
        return np.linalg.norm(places - centres[kind], axis=1)[batch == 1].mean()

    assert distance(align(places, noise, batch, offsets).coordinates) < 0.7 * distance(
        places + offsets[batch]
    )


@pytest.mark.parametrize("own", [[90, 60], [150, 0]])
def test_a_batch_with_no_type_in_common_is_not_moved(own):
    given, kind = study([[80, 80, 80, 0, 0], [80, 80, 80, 0, 0], [0, 0, 0, *own]])
    found, apart = align(*given), given[2] == 2
    assert not found.moved[apart].any() and found.moved[~apart].all()
    assert np.array_equal(found.families == found.families[apart][0], apart)
    assert share_alike(found.coordinates, kind).min() == 1


def test_the_noise_loses_its_batch_effects_and_keeps_its_variance():
    given, kind = study([[150, 150]] * 4)
    found = align(*given)
    assert given[1][kind == 0].var(axis=0).mean() > 1.15
    for values in found.coordinates, found.noise:
        assert values[kind == 0].var(axis=0).mean() == pytest.approx(1, abs=0.07)


def test_only_the_direction_that_scatters_within_types_is_shrunk():
    rng, kind = np.random.default_rng(0), np.arange(3000) % 8
    places = 30 * np.eye(WIDTH)[kind] + rng.normal(size=(3000, WIDTH)) * np.r_[np.ones(WIDTH - 1), 4]
    scales = shrinkage(places).diagonal()
    assert scales[:-1] == pytest.approx(1, abs=0.1) and 0.25 <= scales[-1] < 0.75


def test_moved_is_a_share_of_the_distance_between_cells():
    (places, noise, batch, offsets), _ = study([[80, 80, 80]] * 2)
    found = align(places, noise, batch, offsets)
    before = places + offsets[batch]
    shifts = np.linalg.norm(found.coordinates - (before - before.mean(axis=0)), axis=1)
    unit = np.sqrt(cdist(found.coordinates, found.coordinates, "sqeuclidean").mean())
    assert found.moved == pytest.approx(shifts / unit, abs=0.01)


def test_two_hundred_batches_mix_with_few_comparisons():
    given, kind = study([[10, 10, 10]] * 200)
    places, batch = align(*given).coordinates, given[2]
    assert share_alike(places, kind).min() == 1
    assert share_alike(places, batch).mean() < share_alike(given[0], batch).mean() / 3
    assert len(choose_links([places[:1000] + b for b in range(200)])) <= 4 * 200


def test_names_of_batches_and_cores_do_not_matter(monkeypatch):
    (places, noise, batch, offsets), _ = study([[30, 30]] * 12)
    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    first = align(places, noise, batch, offsets)
    monkeypatch.setenv("OMP_NUM_THREADS", "3")
    second = align(places, noise, 11 - batch, offsets[::-1])
    assert all(
        np.array_equal(*pair) for pair in zip(vars(first).values(), vars(second).values(), strict=True)
    )


def test_cells_outside_the_sample_are_aligned_too(monkeypatch):
    monkeypatch.setattr("scbiglasso._alignment.api._SAMPLE_OF_BATCH", (200, 200))
    monkeypatch.setattr("scbiglasso._alignment.api._TILE", 150)
    given, kind = study([[300, 300]] * 2)
    late = (kind == 0) & (np.arange(1200) > 600)
    assert mixing(align(*given).coordinates[late], given[2][late]) > 0.8


@pytest.mark.parametrize(
    "places", [np.zeros((40, 3)), np.ones((40, 1)) * (np.arange(40)[:, None] % 2), np.zeros((40, 0))]
)
def test_degenerate_components_stay_finite(places):
    found = align(places, np.zeros_like(places), np.minimum(np.arange(40), 1))
    assert found.coordinates.shape == places.shape
    assert np.isfinite(found.coordinates).all() and np.isfinite(found.moved).all()


def test_the_search_finds_every_exact_mutual_neighbour_and_few_more():
    first, second = (unit_rows(np.random.default_rng(n).normal(size=(n, 8))) for n in (300, 500))
    distances = cdist(first, second, "cosine")
    exact = (distances.argsort(0).argsort(0) < 15) & (distances.argsort(1).argsort(1) < 15)
    found = neighbours(first, second, 15, mutual=True)
    assert exact[found].sum() == exact.sum() > 0.8 * len(found[0])


def test_shifts_solve_the_weighted_least_squares():
    rng = np.random.default_rng(0)
    values, links = rng.normal(size=(3, 20, 2)), [(0, 1), (1, 2), (0, 2)]
    found = [CellPairs(link, *rng.integers(20, size=(2, 30)), np.ones(30)) for link in links]
    weights, design, targets = rng.random((3, 30)), [np.sqrt(2) * np.eye(3)], [np.zeros((3, 2))]
    for pairs, root in zip(found, np.sqrt(weights)[..., None], strict=True):
        a, b = pairs.link
        design.append(root * (np.eye(3)[a] - np.eye(3)[b]))
        targets.append(root * (values[b][pairs.second] - values[a][pairs.first]))
    expected = np.linalg.lstsq(np.vstack(design), np.vstack(targets))[0]
    assert fit_shifts(found, weights, values, np.ones((3, 20, 1)), 2)[:, 0] == pytest.approx(
        expected, abs=1e-5
    )
