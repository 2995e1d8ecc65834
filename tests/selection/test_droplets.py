import anndata as ad
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import scbiglasso as sb
from scbiglasso._reading.matrices.droplets import empty_droplets
from scbiglasso._selection import select
from scbiglasso._settings import SelectSettings


def barcodes(n):
    return pd.DataFrame(index=["ACGTACGTACGT"] * n)


def found(totals, obs=None):
    return empty_droplets(np.rint(totals), np.rint(totals**0.8), obs)[0]


@given(
    seed=st.integers(0, 999),
    n_cells=st.integers(50, 3000),
    ratio=st.integers(2, 40),
    ambient=st.sampled_from([3, 30, 150]),
)
def test_cells_are_parted_from_ambient_droplets_and_noise(seed, n_cells, ratio, ambient):
    rng = np.random.default_rng(seed)
    cells, droplets = (
        rng.lognormal(np.log(5000), 0.5, n_cells),
        rng.lognormal(np.log(ambient), 0.3, n_cells * ratio),
    )
    empty = found(np.concatenate([cells, droplets, rng.geometric(0.6, len(droplets))]))
    assert empty[:n_cells].mean() <= 0.02
    assert (~empty[n_cells:]).sum() <= 0.02 * n_cells


@given(
    seed=st.integers(0, 999),
    n=st.integers(20, 5000),
    depth=st.sampled_from([30, 300, 5000]),
    spread=st.floats(0.1, 1.2),
)
def test_filtered_cells_are_all_kept_however_shallow_or_uneven(seed, n, depth, spread):
    assert not found(np.random.default_rng(seed).lognormal(np.log(depth), spread, n)).any()


def test_small_cells_and_shallow_samples_are_not_droplets():
    rng = np.random.default_rng(0)
    totals = np.concatenate([rng.lognormal(np.log(depth), 0.3, n) for depth, n in ((9000, 300), (200, 700))])
    assert list(found(totals, barcodes(1000))) == [False] * 300 + [True] * 700
    assert not found(totals, barcodes(1000).assign(sample=["a"] * 300 + ["b"] * 700)).any()
    assert not found(totals, barcodes(1000).assign(cell_area=1)).any()
    assert not found(totals + 600, barcodes(1000)).any()
    assert list(found(totals[:4], barcodes(4).assign(in_tissue=[1, 0, 1, 0]))) == [False, True, False, True]


@pytest.mark.parametrize(("minimum", "kept"), [(None, 40), (0, 840)])
def test_a_run_says_so_and_can_be_told_not_to(minimum, kept, tmp_path):
    rng = np.random.default_rng(0)
    adata = ad.AnnData(rng.poisson(np.repeat([6, 0.3], [40, 800])[:, None], (840, 100)).astype(np.float32))
    adata.write_h5ad(tmp_path / "raw.h5ad")
    assert (
        "800 of the 840 barcodes look like empty"
        in sb.read(tmp_path / "raw.h5ad").uns["reading"]["notes"][-1]
    )
    result = select(adata, SelectSettings(min_genes_per_cell=minimum))
    assert list(result.uns["kept_cells"]) == list(range(kept))
    assert result.uns["selection"]["empty_droplets"] == 840 - kept
