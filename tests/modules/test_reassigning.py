from types import SimpleNamespace

import numpy as np
import pytest
from scipy import sparse

from scbiglasso._clusters.modules import find_modules, reassign
from scbiglasso._settings import ClusterSettings


def factors(sizes, n=800, seed=0):
    rng = np.random.default_rng(seed)
    shared = np.repeat(rng.normal(size=(n, len(sizes))), sizes, axis=1)
    return 0.6 * shared + rng.normal(size=shared.shape)


@pytest.mark.parametrize("seed", range(3))
def test_genes_move_as_their_correlations_with_the_summed_cells_say(seed):
    values = np.hstack([factors([12, 9, 7], seed=seed), np.random.default_rng(9).normal(size=(800, 6))])
    values = (values - values.mean(axis=0)) / values.std(axis=0)
    labels = np.repeat([0, 1, 2, -1], [12, 9, 7, 6])
    labels[[0, 13, 30]] = 1, -1, 2
    expected = []
    for gene in range(34):
        sums = [values[:, (labels == module) & (np.arange(34) != gene)].sum(axis=1) for module in range(3)]
        r = np.corrcoef(values[:, gene], sums)[0, 1:]
        expected.append(r.argmax() if r.max() > 0.2 and r.max() - np.sort(r)[-2] > 0.05 else -1)
    found = reassign(np.corrcoef(values.T), labels, 0.2, 0.05, 5)
    assert found.tolist() == expected == np.repeat([0, 1, 2, -1], [12, 9, 7, 6]).tolist()


def test_halves_of_one_programme_are_joined_and_tiny_modules_dissolved():
    labels = np.repeat([0, 1, 2, 3], [10, 10, 10, 3])
    found = reassign(np.corrcoef(factors([20, 10, 3]).T), labels, 0.2, 0.05, 5)
    assert found.tolist() == [0] * 20 + [1] * 10 + [-1] * 3


def test_a_small_network_keeps_its_one_module_and_genes_without_an_edge_have_none():
    correlations = np.corrcoef(factors([10] + [1] * 190, n=150).T)
    chain = sparse.csr_array((np.full(9, 0.1), (np.arange(9), np.arange(1, 10))), (200, 200))
    info = SimpleNamespace(
        correlations=correlations, null=SimpleNamespace(observations=150, gains=np.ones(200))
    )
    assert find_modules(chain + chain.T, info, ClusterSettings())[0].tolist() == [0] * 10 + [-1] * 190
