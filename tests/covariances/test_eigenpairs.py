"""Partial eigendecompositions, and the repairs that use them, against NumPy's whole one."""

import numpy as np
import pytest

from scbiglasso._base.lapack import highest_eigenpairs, negative_eigenpairs
from scbiglasso._covariances.repair import repaired, without_few_negatives, without_many_negatives


def indefinite(size, seed):
    matrix = 1.3 * np.corrcoef(np.random.default_rng(seed).normal(size=(size, size // 2 + 2)))
    np.fill_diagonal(matrix, 1)
    return (matrix + matrix.T) / 2


@pytest.mark.parametrize("size, count", [(2, 5), (40, 1), (40, 40), (90, 12)])
def test_some_eigenpairs_are_those_of_the_whole(size, count):
    matrix = indefinite(size, count)
    given, exact = matrix.copy(), np.linalg.eigvalsh(matrix)
    cases = (highest_eigenpairs(given, count), exact[-count:]), (negative_eigenpairs(given), exact[exact < 0])
    for (values, vectors), wanted in cases:
        np.testing.assert_allclose(values, wanted, atol=1e-12)
        np.testing.assert_allclose(matrix @ vectors, vectors * values, atol=1e-12)
        np.testing.assert_allclose(vectors.T @ vectors, np.eye(len(values)), atol=1e-12)
    np.testing.assert_array_equal(given, matrix)


@pytest.mark.parametrize("repair, error", [(without_few_negatives, 1e-12), (without_many_negatives, 1e-5)])
@pytest.mark.parametrize("seed", range(3))
def test_the_quick_repairs_agree_with_the_plain_one(repair, error, seed):
    exact, lowest = repaired(matrix := indefinite(60, seed), rescale=True)
    found = repair(matrix)
    assert lowest < 0 and np.linalg.eigvalsh(found)[0] > -1e-12
    np.testing.assert_allclose(found, exact, atol=error)
    np.testing.assert_array_equal(found, found.T)
