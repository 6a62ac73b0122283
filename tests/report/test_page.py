import json
import shutil
import zipfile

import pandas as pd
import pytest
from PIL import Image
from playwright.sync_api import sync_playwright

from harness import snakemake, write_config
from rainfactor.report.wording import between
from rainfactor.storage.geotiff import Raster
from small_project import STATIONS, write_gauges, write_point_tables, write_stacks

pytestmark = pytest.mark.slow
QUIET = ["--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking"]
QUIET += ["--disable-component-update", "--disable-sync"]
MARKUP = "<b id=name>$x^$ & co"


@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if not chromium:
        pytest.skip("chromium is not on PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=QUIET)


@pytest.fixture
def open_report(browser, tmp_path):
    """Opens a copy that has no file beside it, and fails on any request, console message or broken image."""
    page, trouble, copy = browser.new_page(offline=True), [], tmp_path / "alone.html"
    page.on("request", lambda r: r.url == copy.as_uri() or r.url.startswith("data:") or trouble.append(r.url))
    page.on("console", lambda message: trouble.append(message.text))
    page.on("pageerror", trouble.append)

    def opened(project, unfolded=True):
        shutil.copy(project / "results/report.html", copy)
        page.goto(copy.as_uri())
        assert page.evaluate("document.images.length && [...document.images].every(image => image.naturalWidth > 1000)")
        if unfolded:
            page.evaluate("document.querySelectorAll('.fold').forEach(fold => { fold.open = true })")
        return page

    yield opened
    page.close()
    assert trouble == []


@pytest.fixture(scope="module")
def one_quarter(tmp_path_factory):
    """One station with markup for a name, one product with rasters and one without, zones and an event."""
    project, stations = tmp_path_factory.mktemp("one_quarter"), [STATIONS[0] | {"name": MARKUP}]
    write_stacks(project, ["2001_Q3"])
    write_gauges(project, ["2001_Q3"], stations=stations)
    write_point_tables(project, ["2001_Q3"], stations)
    cell = {"type": "Polygon", "coordinates": [[[49.1, 55.8], [49.2, 55.8], [49.2, 55.9], [49.1, 55.9], [49.1, 55.8]]]}
    (project / "zones.geojson").write_text(
        json.dumps({"type": "Feature", "properties": {"name": MARKUP}, "geometry": cell})
    )
    products = {
        "grid": {"kind": "imerg", "rasters": "data/rasters"},
        "points": {"kind": "imerg", "at_stations": "data/points"},
    }
    report = {"events": [{"station": "27595", "start": "2001-07-10", "end": "2001-07-20"}]}
    write_config(
        project,
        {"gauges": {"files": "data/stations"}, "products": products, "zones": "zones.geojson", "report": report},
    )
    snakemake(project, "results/report.html")
    return project


def assert_one_screen(page):
    for width, height in (1280, 680), (1920, 1000):
        page.set_viewport_size({"width": width, "height": height})
        assert page.locator("#summary img").bounding_box()["height"] > 250
        assert page.evaluate("document.querySelector('#summary .opening').getBoundingClientRect().bottom") <= height
        assert page.evaluate("document.documentElement.scrollWidth") <= width


def test_the_demo_opens_with_the_answer_and_folds_the_rest(demo, open_report):
    page, area = open_report(demo, unfolded=False), pd.read_csv(demo / "results/best/zones.csv").iloc[0]
    assert page.locator("#summary dt").all_inner_texts() == ["R", "How sure", "Trend", "What to check"]
    shown = [f"{area.r_factor:,.0f}", f"{area.low:,.0f}–{area.high:,.0f}", "Unknown"]
    assert page.locator("#summary .value").all_inner_texts()[:3] == shown
    assert page.locator("img:visible").count() == 1
    assert_one_screen(page)
    page.locator("#summary .check a").click()
    assert page.locator("#warnings").is_visible()


def test_the_demo_has_its_label_each_products_mean_and_its_warnings(demo, open_report):
    page = open_report(demo)
    assert "Synthetic" in page.locator("body > :first-child").inner_text()
    assert all("Synthetic" in caption for caption in page.locator("figcaption").all_text_contents())
    area = pd.read_csv(demo / "results/imerg/erosive/r_products/area_uncertainty.csv").iloc[0]
    assert page.locator("#products .value").first.inner_text() == f"{area.r_factor_30min:,.0f}"
    assert f"range {between(area.low_30min, area.high_30min)};" in page.locator("#products .mean").first.inner_text()
    assert "The schedule contradicts the pairing" in page.locator("#warnings").inner_text()
    assert {"trust", "years", "trends", "stations", "methods", "events", "network"} < set(
        page.locator("section").evaluate_all("all => all.map(s => s.id)")
    )


def test_the_summary_has_the_pages_headline_and_warnings(demo, open_report):
    page, summary = open_report(demo), json.loads((demo / "results/summary.json").read_text("utf-8"))
    (headline,) = summary["headlines"]
    assert headline["value"] == page.locator("#products .value").first.inner_text()
    assert [line["value"] for line in summary["answer"]] == page.locator("#summary .value").all_inner_texts()[:3]
    assert headline["low"] < headline["r_factor"] < headline["high"]
    texts = [warning["text"] for warning in summary["warnings"]]
    assert len(set(texts)) == len(texts) and any("contradicts the pairing" in text for text in texts)


def test_gauged_is_never_shown_as_held_out(demo, open_report):
    page = open_report(demo)
    rows = page.locator("tr", has_text="imerg · gauged").all_text_contents()
    assert any("station left out" in row for row in rows) and not any("held-out" in row for row in rows)
    assert "follows the gauge: no test" in page.inner_text("#events")
    assert page.get_by_alt_text("The gauges' weight").count() == 1


def test_the_table_of_scores_sorts(demo, open_report):
    table = open_report(demo).locator("#network details[open] table")

    def after_click(column):
        table.locator("th button").nth(column).click()
        return table.locator(f"tbody td:nth-child({column + 1})").all_inner_texts()

    names = after_click(1)
    assert names[0] == "Демо Берёзовка" and after_click(1) == names[::-1]
    biases = [float(text.replace("−", "-")) for text in after_click(9)]
    assert biases == sorted(biases) and biases[0] < 0 < biases[-1]
    assert after_click(11)[1:] == after_click(11)[1:] == ["–"] * 13  # the one recording gauge stays on top


def test_every_figure_is_linked_to_a_print_file(demo, open_report):
    links = (
        open_report(demo).locator("figcaption a").evaluate_all("all => all.map(a => decodeURI(a.getAttribute('href')))")
    )
    assert len(links) > 15
    for link in links:
        with Image.open(demo / "results" / link) as image:
            assert image.width == (1020 if link.startswith("paper/") else 2160)
            assert image.info["dpi"][0] == pytest.approx(300, abs=0.1)


def test_the_interval_surrounds_the_mean_map(demo):
    mean, interval = (
        Raster(demo / f"results/imerg/erosive/{name}.tif").layers()
        for name in ("r_factor_mean", "r_products/mean_interval")
    )
    assert interval["r_factor"] == pytest.approx(mean["r_factor"], rel=1e-5, nan_ok=True)
    assert ((interval["low"] < mean["r_factor"]) & (mean["r_factor"] < interval["high"]) == (mean["years"] > 0)).all()


def test_snakemakes_own_report_has_the_captions(demo, tmp_path):
    snakemake(demo, "--report", tmp_path / "report.zip")
    with zipfile.ZipFile(tmp_path / "report.zip") as archive:
        text = archive.read("report/report.html").decode()
    assert "Every year on one colour scale" in text and "Synthetic data" in text


def test_a_partial_year_is_marked_and_names_stay_text(one_quarter, open_report):
    page = open_report(one_quarter)
    assert "not an annual R" in page.locator(".headlines").inner_text()
    assert "Synthetic" not in page.locator("body").inner_text()
    assert "the mean R map is empty" in page.locator("#warnings").inner_text()
    assert "in-sample" in page.locator(".headlines").inner_text()
    assert page.locator("#name").count() == 0
    assert all(MARKUP in page.locator(section).inner_text() for section in ("#years", "#events", "#network"))


def test_a_zone_of_one_cell_has_that_cells_r(one_quarter):
    folder = one_quarter / "results/grid/erosive"
    (zone,) = pd.read_csv(folder / "r_products/zones_annual.csv").itertuples()
    assert zone.r_factor == pytest.approx(Raster(folder / "r_factor_annual/2001.tif").layers()["r_factor"][1, 1])
    assert zone.r_factor > 0 and not zone.counted


def test_an_event_has_the_same_raw_total_from_rasters_and_from_points(one_quarter):
    totals = pd.read_csv(one_quarter / "results/events/27595_2001-07-10_2001-07-20/totals.csv")
    assert totals.series.tolist() == ["gauge", "raw", "erosive", "raw", "erosive"]
    assert totals.total_mm[1] == pytest.approx(totals.total_mm[3], rel=1e-4) and totals.total_mm[1] > 0
    assert totals.peak_minutes[1:].tolist() == [60, 60, 180, 180]


def test_gauges_alone_get_their_network_and_their_r(tmp_path, open_report):
    write_gauges(tmp_path, ["2001_Q1", "2001_Q2", "2001_Q3", "2001_Q4"])
    write_config(tmp_path, {"gauges": {"files": "data/stations", "x_is": "latitude"}})
    snakemake(tmp_path)
    page = open_report(tmp_path)
    assert page.locator("#network tbody tr").count() == 2 and page.locator("#methods").count() == 0
    r_factor = pd.read_csv(tmp_path / "results/gauges/r_factor.csv").query("year == 2001").r_factor_30min
    assert r_factor.min() < float(page.locator("#summary .value").first.inner_text().replace(",", "")) < r_factor.max()
    assert page.locator("#stations tbody td:nth-child(3)").all_inner_texts() == ["estimated"] * 2
    assert_one_screen(page)


def test_two_raw_products_without_gauges_share_the_first_screen(tmp_path, open_report):
    """Summer counts as a year here, and winter does not. A product's own factor must not convert R twice."""
    write_stacks(tmp_path, ["2001_Q3", "2002_Q1"])
    raw = {"kind": "imerg", "methods": ["raw"]}
    products = {"summer": raw | {"rasters": "data/rasters/*Q3*", "time_step_factor": 2}}
    products["winter"] = raw | {"rasters": "data/rasters/*Q1*"}
    write_config(tmp_path, {"products": products, "erosivity": {"min_year_share": 0.25}})
    snakemake(tmp_path)
    page = open_report(tmp_path)
    summer, winter = page.locator(".headlines .mean").all_inner_texts()
    stored = pd.read_csv(tmp_path / "results/summer/raw/r_products/area_summary.csv").r_factor[0]
    assert f"{stored / 2 * 1.56:,.0f}" in summer and "× 1.56" in summer and "EI30 of a partial year" in winter
    assert "handbook" in page.inner_text("#trust") and page.locator("#years .caution").count() == 2
    assert page.locator("#network").count() == 0
    assert_one_screen(page)
