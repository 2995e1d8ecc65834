import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse, stats

from scbiglasso._modules import markers
from scbiglasso._modules.markers import Profiles


@given(st.integers(0, 1000), st.sampled_from([np.asarray, sparse.csr_matrix]))
def test_profiles_match_their_definitions(seed, storage):
    rng = np.random.default_rng(seed)
    X = np.log1p(rng.poisson(2, (60, 8)))
    clusters = rng.permutation(np.arange(60) % 5 - 1)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(markers, "_VALUES_AT_ONCE", 56)  # several passes, the last one short
        profiles = Profiles.at_levels(storage(X), [np.arange(60) % 7, clusters], 3)[1]
    for cluster in range(3):
        inside, rest = X[clusters == cluster], X[clusters != cluster]
        effect = (inside.mean(0) - rest.mean(0)) / np.sqrt((inside.var(0) + rest.var(0)) / 2)
        assert profiles.effect[cluster] == pytest.approx(effect)
        assert profiles.score[cluster] == pytest.approx(stats.zscore(X)[clusters == cluster].mean(0))
        assert profiles.detected[cluster] == pytest.approx((inside > 0).mean(0))
        assert profiles.detected_in_rest[cluster] == pytest.approx((rest > 0).mean(0))


def test_only_raised_genes_are_markers():
    clusters = np.repeat([0, 1], 10)
    constant, perfect, lowered = np.full(20, 0.3), clusters == 0, clusters == 1
    [profiles] = Profiles.at_levels(np.column_stack([constant, perfect, lowered]), [clusters], 2)
    assert profiles.markers(0, 10).tolist() == [1]


def test_a_cluster_of_every_cell_has_no_markers():
    [profiles] = Profiles.at_levels(np.random.default_rng(0).random((10, 4)), [np.zeros(10, dtype=int)], 1)
    assert profiles.markers(0, 10).size == 0
