from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib import pyplot
from matplotlib.collections import PathCollection
from matplotlib.figure import Figure

import scbiglasso as sb
from scbiglasso._figures import FIGURES, network, precision
from scbiglasso._figures.save import save_figures
from scbiglasso._figures.style import plain

# A missing glyph or a failed layout is only a warning in matplotlib.
pytestmark = pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")


@pytest.fixture
def ax():
    return Figure(figsize=(5, 5)).add_subplot()


def words(ax):
    ax.figure.draw_without_rendering()
    return [text.get_text() for text in ax.texts if text.get_visible()]


def points(ax):
    return sum(len(each.get_offsets()) for each in ax.collections if isinstance(each, PathCollection))


@pytest.mark.parametrize("case", ["result", "empty"])
def test_every_figure_is_written(request, case, tmp_path, caplog):
    save_figures(request.getfixturevalue(case).adata, tmp_path)
    assert not caplog.records, "a font was not found"
    assert {path.name for path in tmp_path.iterdir()} == {f"{n}.{e}" for n in FIGURES for e in ("png", "pdf")}
    for name in FIGURES:
        assert (tmp_path / f"{name}.pdf").read_bytes().startswith(b"%PDF")
        assert b"+DejaVuSans " in (tmp_path / f"{name}.pdf").read_bytes()
        ink = pyplot.imread(tmp_path / f"{name}.png")[..., :3].min(axis=2) < 0.9
        assert ink.mean() > 0.01
        assert not (ink[[0, -1]].any() or ink[:, [0, -1]].any()), "something runs off the page"


def test_the_matrix_shows_the_negative_entries_in_label_order(result, hostile, ax):
    obs = result.adata.obs
    order = np.lexsort([obs["biglasso"].cat.codes, obs[hostile.column].cat.codes % 4])
    expected = (result.adata.obsp["biglasso_precision"].toarray() < 0) & ~np.eye(90, dtype=bool)
    assert sb.pl.precision(result.adata, ax=ax) is ax
    assert np.array_equal(ax.images[0].get_array()[..., 0] < 128, expected[np.ix_(order, order)])


def test_large_results_are_thinned_and_say_so(result, monkeypatch):
    monkeypatch.setattr(precision, "_MOST_ROWS", 50)
    monkeypatch.setattr(precision, "_BINS", 30)
    monkeypatch.setattr(network, "_MOST_EDGES", 40)
    left, right = Figure().subplots(1, 2)
    sb.pl.precision(result.adata, ax=left)
    sb.pl.network(result.adata, ax=right)
    assert left.images[0].get_array().shape[:2] == (30, 30)
    assert "bins of about 3 cells" in " ".join(words(left))
    assert "Only 40 strong edges" in " ".join(words(right))
    assert points(right) == 90


def test_hubs_are_named_by_symbol_without_overlap(result, ax):
    sb.pl.network(result.adata, "genes", n_hubs=30, ax=ax)
    names = words(ax)
    degrees = result.adata.varp["biglasso_connectivities"].getnnz(axis=1)
    assert {plain(name, 20) for name in result.adata.var["symbol"][degrees == degrees.max()]} & set(names)
    assert sum(name.startswith("Gene") for name in names) > 15
    for side in (5, 2.5):
        ax.figure.set_size_inches(side, side)
        ax.figure.draw_without_rendering()
        boxes = [text.get_window_extent() for text in ax.texts if text.get_visible()]
        assert not any(a.overlaps(b) for a, b in combinations(boxes, 2))


def test_the_stored_layout_is_shown_at_any_level(furnished, ax):
    adata = furnished.adata.copy()
    xy = adata.obsm["X_biglasso"] = np.linspace([0, 1], [1, 0], 90)
    sb.pl.network(adata, color="biglasso_fine", ax=ax)
    drawn = {frozenset(map(tuple, each.get_offsets().tolist())) for each in ax.collections[1:]}
    assert drawn == {frozenset(map(tuple, xy[adata.obs["biglasso_fine"] == name])) for name in "0123"}
    assert "4 clusters" in " ".join(words(ax))


def test_the_key_gives_the_titles_of_the_modules(result, ax):
    sb.pl.network(result.adata, "genes", ax=ax)
    titles = result.adata.uns["biglasso"]["modules"]["title"]
    assert [text.get_text() for text in ax.get_legend().get_texts()] == [
        f"{module}  {plain(title, 72)}" for module, title in enumerate(titles)
    ]


def test_noise_is_not_drawn_as_a_cluster(noise, ax):
    sb.pl.network(noise.adata, ax=ax)
    assert "No structure stood above noise." in words(ax) and "0" not in words(ax)


def test_the_key_lists_every_label_and_the_unlabelled(result, hostile, ax):
    sb.pl.network(result.adata, ax=ax)
    assert [text.get_text() for text in ax.get_legend().get_texts()] == [
        *map(plain, hostile.labels),
        "no label",
    ]


@given(st.text("$\\{}^_ \n\x00aβ细😀", max_size=12))
def test_any_name_is_drawn_as_plain_text(name):
    figure = Figure()
    text = figure.text(0, 0, plain(name, 200))
    figure.draw_without_rendering()
    shown, is_mathematics = text._preprocess_math(text.get_text())
    assert not is_mathematics
    assert [shown.count(letter) for letter in "$\\aβ"] == [name.count(letter) for letter in "$\\aβ"]


def test_the_grid_shows_the_chosen_line(result, ax):
    sb.pl.grid(result.adata, ax=ax)
    assert [bar.get_height() for bar in ax.containers[0]] == [
        s.adjacency.nnz // 2 for s in result.steps["cells"]
    ]


@pytest.mark.parametrize(("levels", "bars"), [([(1, 0), (1, 1), (1, 2), (0, 1), (2, 1)], 3), ([(0, 1)], 1)])
def test_a_cross_or_a_point_is_a_grid_too(result, levels, bars):
    adata = result.adata.copy()
    grid = adata.uns["biglasso"]["grid"].iloc[[0] * len(levels)].copy()
    grid[["cell_level", "gene_level"]] = levels
    adata.uns["biglasso"]["grid"] = grid.assign(chosen=[level == (0, 1) for level in levels])
    for axis, ax in zip(("cells", "genes"), Figure().subplots(1, 2), strict=True):
        assert len(sb.pl.grid(adata, axis, ax=ax).containers[0]) == bars


def test_clusters_are_counted_against_labels(result, ax):
    sb.pl.clusters(result.adata, ax=ax)
    assert sorted(int(word) for word in words(ax) if word.isdecimal()) == [1, 1, 1, 29, 29, 29]
    assert "ARI 1.00, NMI 1.00" in words(ax)


@pytest.mark.parametrize("n_clusters", [1, 45])
@pytest.mark.parametrize("labelled", [True, False])
def test_one_cluster_or_many_with_dozens_of_labels(result, hostile, n_clusters, labelled):
    adata = result.adata.copy()
    adata.obs["biglasso"] = pd.Categorical((np.arange(90) % n_clusters).astype(str))
    adata.obs[hostile.column] = [f"type {i // 2}" if labelled else None for i in range(90)]
    left, middle, right = Figure(figsize=(12, 4)).subplots(1, 3)
    sb.pl.network(adata, ax=left)
    sb.pl.precision(adata, ax=middle)
    sb.pl.clusters(adata, ax=right)
    assert f"{n_clusters} cluster" in " ".join(words(left))
    assert len(right.get_xticks()) <= 31
    if labelled:
        assert left.get_legend().get_texts()[-1].get_text() == "26 others"


def test_a_view_with_cells_left_out_is_coloured_by_a_number(result):
    adata = result.adata.copy()
    adata.obs.loc[adata.obs_names[:10], "biglasso"] = np.nan
    ax = sb.pl.network(adata[:60], color="biglasso_depth", show=False)
    assert np.array_equal(ax.collections[-1].get_array(), adata.obs["biglasso_depth"][10:60])
    pyplot.close(ax.figure)


@pytest.mark.parametrize("name", sb.pl.__all__)
def test_a_new_figure_holds_all_of_its_panel(result, name):
    figure = getattr(sb.pl, name)(result.adata, show=False).figure
    drawn = figure.get_tightbbox()
    assert (drawn.min > 0).all() and (drawn.max < figure.get_size_inches()).all()
    pyplot.close(figure)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"axis": "gene"}, "Did you mean 'genes'"),
        ({"key": "other"}, "Run `sb.tl.biglasso"),
        ({"color": "biglaso"}, "Did you mean 'biglasso'"),
        ({"n_hubs": -1}, "at least 0"),
    ],
)
def test_bad_options_name_the_fix(result, options, message):
    with pytest.raises(sb.InputError, match=message):
        sb.pl.network(result.adata, **options)
