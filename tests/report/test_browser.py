"""The report in headless Chromium, with WebGL turned off."""

import numpy as np

from scbiglasso._result.modules import module_table
from scbiglasso._result.stored import Stored


def edges_drawn(page, axis):
    return page.locator(f"#{axis} .plot").evaluate("plot => plot.data[0].x.length / 3")


def test_a_reader_searches_for_a_gene_and_moves_beta(opened, result):
    with opened(result) as page:
        assert page.locator("#cells .point").count() == 90
        assert page.locator(".chart.js-plotly-plot").count() == 3

        page.fill("#genes [type=search]", "gene12")
        assert page.inner_text("#genes .card h3") == "Gene12"
        neighbours = result.adata.varp["biglasso_connectivities"][12]
        strongest = result.adata.var["symbol"].iloc[neighbours.argmax()]
        assert page.locator("#genes .card .entry span").first.text_content() == strongest
        page.fill("#genes [type=search]", "ID13")
        assert page.inner_text("#genes .card h3") == "Gene13"
        page.fill("#genes [type=search]", "absent")
        assert "No match" in page.inner_text("#genes .matches")
        page.click("#clusters [data-gene=ID25]")
        assert page.inner_text("#genes .card h3") == "Gene25"

        for key, step in (("Home", result.steps["cells"][0]), ("End", result.steps["cells"][-1])):
            page.press("#cells [type=range]", key)
            assert f"β = {step.beta:.3g} " in page.inner_text("#cells .status")
            assert edges_drawn(page, "cells") == step.adjacency.nnz // 2

        page.click("#cells [data-title='Zoom in']")
        page.wait_for_function("document.querySelector('#cells .plot').data[2].x.length < 90")
        page.click("#cells [data-title='Show the whole network']")
        page.wait_for_function("document.querySelector('#cells .plot').data[2].x.length === 90")


def test_hostile_names_stay_text(opened, result, hostile):
    with opened(result) as page:
        assert page.inner_text("h1") == hostile.name
        page.select_option("#cells select", label=hostile.column)
        assert all(label in page.inner_text("#cells .key") for label in hostile.labels)
        assert set(hostile.labels) < set(page.locator("[data-chart=labels] .ytick text").all_text_contents())

        for axis, name in (("cells", hostile.cell), ("genes", hostile.gene)):
            page.fill(f"#{axis} [type=search]", name)
            assert page.inner_text(f"#{axis} .card h3") == name
            assert page.locator(f"#{axis} .annotation-text").first.text_content().startswith(name[:15])
            page.locator(f"#{axis} .point").last.hover(force=True)
            assert page.locator(f"#{axis} .hovertext").text_content().startswith(name)
        assert page.locator("img, svg a, body b").count() == 0


def test_a_reader_switches_levels_and_follows_a_module(opened, furnished, hostile):
    with opened(furnished) as page:
        for level, sizes in (("fine", [30, 30, 15, 15]), ("coarse", [60, 30])):
            page.click(f"#cells [data-show={level}]")
            assert f"{len(sizes)} {level} clusters" in page.inner_text("#cells .status")
            assert page.locator("#cells .key .entry .note").all_inner_texts() == [f"{n} cells" for n in sizes]
            assert page.locator("#clusters tr:visible .badge").count() == len(sizes)
            for chart, axis in (("markers", "y"), ("modules", "x"), ("labels", "x")):
                page.wait_for_selector(f"[data-chart={chart}]:visible .{axis}tick")
                assert page.locator(f"[data-chart={chart}]:visible .{axis}tick").count() == len(sizes)
        page.click(".splits [data-show=fine][data-cluster='3']")
        assert page.locator("#cells .plot").evaluate("plot => plot.data[2].x.length") == 15
        assert "Continuum, next to 2" in page.locator("#clusters tr:visible").last.inner_text()

        page.click("[data-module='1']")
        shown = page.locator("#cells .plot").evaluate("plot => plot.data[2].marker.color")
        names = page.locator("#cells .plot").evaluate("plot => plot.data[2].hovertext")
        scores = dict(
            zip(furnished.adata.obs_names, furnished.adata.obsm["biglasso_modules"][:, 1], strict=True)
        )
        expected = [scores.get(name[3:].split("</b>")[0], scores[hostile.cell]) for name in names]
        low, high = np.quantile(expected, [0.02, 0.998])
        assert np.allclose(shown, np.clip(expected, low, high), atol=(high - low) / 50) and len(shown) == 90
        heat_map = page.locator("[data-chart=modules]:visible")
        label = heat_map.locator(".ytick text").first
        assert label.text_content() == f"0: {module_table(Stored(furnished.adata))['hubs'].iloc[0]}"
        assert hostile.gene_set in page.inner_text("#modules")
        heat_map.locator(".nsewdrag").click(position={"x": 20, "y": 12}, force=True)
        page.wait_for_selector("#cells .key h3:text-is('Module 0 score')")

        assert [page.locator(f".comparison[open] path.{kind}").count() for kind in ("gained", "lost")] == [
            1,
            1,
        ]
        page.click(".comparison[open] text[data-gene=ID0]")
        assert page.inner_text("#genes .card h3") == hostile.gene
        assert page.locator("img, svg a, body b").count() == 0


def test_a_real_comparison_is_drawn_as_its_table_has_it(opened, compared):
    table = compared.adata.uns["biglasso"]["changed_edges"].query("q <= 0.05")
    with opened(compared) as page:
        assert compared.summary["comparison"]["headline"].replace("`", "") in page.inner_text("#found")
        for kind, rows in (("gained", table["change"] > 0), ("lost", table["change"] < 0)):
            assert page.locator(f".comparison path.{kind}").count() == rows.sum() > 0
        assert "The test is paired" in page.inner_text("#changes")
        assert {"steady", "gained", "lost"} <= set(page.inner_text("#modules table").split())
        page.select_option("#cells select", label="arm")
        assert "treated" in page.inner_text("#cells .key")


def test_noise_is_called_noise_at_the_top(opened, noise):
    with opened(noise) as page:
        assert page.locator("[role=alert]").bounding_box()["y"] < page.locator("nav").bounding_box()["y"]
        assert "no more than noise" in page.inner_text("[role=alert]")
        assert page.inner_text("body").count("No structure was found") == 1
        text = page.inner_text("body").lower()
        assert "no separate clusters" in text and "marker" not in text and "no warnings" not in text
        assert page.locator(".chart, .levels, #cells .annotation").count() == 0


def test_a_result_with_no_edges_opens(opened, empty):
    with opened(empty) as page:
        assert "90 isolated" in page.inner_text("#cells .status")
        assert page.is_disabled("#cells [type=range]")
        page.select_option("#cells select", "depth")
        page.fill("#cells [type=search]", "cell89")
        assert "isolated" in page.inner_text("#cells .card")
