"""From SYNTHETIC gauges alone to the best map, RUSLE's inputs, the paper and the report."""

import hashlib
import json
import re
import shutil
import zipfile

import numpy as np
import pandas as pd
import pytest
import rasterio

import rainfactor
from harness import DATA, needs_real_data, snakemake, write_config
from rainfactor.storage.geotiff import Raster

PLACES = {"a": (49.05, 55.1), "b": (49.45, 55.15), "c": (49.25, 55.3), "d": (49.1, 55.45), "e": (49.4, 55.4)}
ZONES = {"West": (49.0, 49.25), "Восток": (49.25, 49.5)}
CONFIG = {"gauges": {"files": "gauges.csv", "stations": "stations.csv"}}


def write_gauges(project, places, last_day="2004-12-31"):
    """Twice a day, and wetter to the east. Summer is wettest."""
    times, random = pd.date_range("2001-01-01 03:00", f"{last_day} 15:00", freq="12h"), np.random.default_rng(1)
    weather = (random.random(len(times)) < 0.2) * random.gamma(0.8, 4 + 4 * times.month.isin([6, 7, 8]))
    rain_mm = {name: weather * (1 + lon - 49) * random.gamma(8, 1 / 8, len(times)) for name, (lon, _) in places.items()}
    pd.DataFrame(rain_mm, times).round(1).rename_axis("time").to_csv(project / "gauges.csv")
    pd.DataFrame(places, ["lon", "lat"]).T.rename_axis("id").to_csv(project / "stations.csv")


def write_raster(path, values, crs, transform):
    cells = {"height": values.shape[0], "width": values.shape[1], "crs": crs, "transform": rasterio.Affine(*transform)}
    with rasterio.open(path, "w", "GTiff", count=1, dtype="float32", **cells) as raster:
        raster.write(values.astype(np.float32), 1)


@pytest.fixture(scope="session")
def project(shared):
    def make(project):
        write_gauges(project, PLACES)
        rain_mm = np.tile(600 * (0.5 + np.arange(0.025, 1.5, 0.05)), (30, 1))
        write_raster(project / "rain.tif", rain_mm, "EPSG:4326", (0.05, 0, 48.5, 0, -0.05, 56))
        write_raster(project / "dem.tif", np.ones((80, 100)), "EPSG:32639", (90, 0, 380_000, 0, -90, 6_135_000))
        rings = {
            name: [[west, 55.1], [east, 55.1], [east, 55.4], [west, 55.4], [west, 55.1]]
            for name, (west, east) in ZONES.items()
        }
        features = [
            {"type": "Feature", "properties": {"name": name}, "geometry": {"type": "Polygon", "coordinates": [ring]}}
            for name, ring in rings.items()
        ]
        (project / "zones.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
        more = {"best": {"covariates": {"precipitation": "rain.tif"}}, "rusle": {"grid": "dem.tif"}}
        write_config(project, CONFIG | more | {"zones": "zones.geojson"})
        (project / "printed.txt").write_text(snakemake(project))

    return shared("gauges_alone", make)


def layers(project, name):
    return np.array(list(Raster(project / "results" / name).layers().values()))


def test_a_zone_has_one_value_in_the_report_the_tables_and_the_rasters(project):
    best, rusle = (
        pd.read_csv(project / f"results/{folder}/zones.csv", index_col="zone") for folder in ("best", "rusle")
    )
    assert list(best.index) == ["area", *ZONES]
    assert best.r_factor["Восток"] > 1.2 * best.r_factor["West"]
    page, (lon, lat) = (
        (project / "results/report.html").read_text(),
        Raster(project / "results/best/r_factor.tif").grid.lon_lat(),
    )
    for name, (west, east) in ZONES.items():
        inside, r_factor = (west < lon) & (lon < east) & (lat > 55.1) & (lat < 55.4), best.r_factor[name]
        for values in layers(project, "best/r_factor.tif")[0], layers(project, "rusle/monthly_r.tif").sum(axis=0):
            assert np.average(values[inside], weights=np.cos(np.radians(lat[inside]))) == pytest.approx(
                r_factor, rel=1e-4
            )
        assert (rusle.r_factor[name], rusle.r_factor_us[name]) == pytest.approx((r_factor, r_factor / 17.02))
        rows = re.findall(f"<tr><td>{name}</td>.*?</tr>", page)
        assert len(rows) == 1
        assert f">{r_factor:,.0f}</td>" in rows[0]


def test_the_years_average_to_the_map_and_to_the_series(project):
    years = np.array([layers(project, f"best/annual/{year}.tif") for year in range(2001, 2005)])
    r_factor, low, high = layers(project, "best/r_factor.tif")
    np.testing.assert_allclose(years[:, 0].mean(axis=0), r_factor, rtol=1e-5)
    assert ((low < r_factor) & (r_factor < high)).all()
    series = pd.read_csv(project / "results/best/series.csv")
    assert list(series.columns[:5]) == ["year", "r_factor", "low", "high", "sources"]
    assert series.r_factor.to_numpy() == pytest.approx(years[:, 0].mean(axis=(1, 2)), rel=0.002)
    assert set(series.sources) == {"5 gauges"}


def test_rusle_gets_its_inputs(project):
    with rasterio.open(project / "dem.tif") as dem, rasterio.open(project / "results/rusle/r_factor.tif") as made:
        assert (made.crs, made.transform, made.shape) == (dem.crs, dem.transform, dem.shape)
        assert made.descriptions == ("r_factor", "low", "high")
    np.testing.assert_allclose(layers(project, "rusle/half_months.tif").sum(axis=0), 100, rtol=1e-5)
    rain_mm = layers(project, "best/precipitation.tif") * layers(project, "rusle/density.tif")
    np.testing.assert_allclose(rain_mm[0], layers(project, "best/r_factor.tif")[0], rtol=1e-5)
    shares = pd.read_csv(project / "results/rusle/half_months.csv")
    assert (shares.zone[0], len(shares), shares.cumulative_pct[23]) == ("area", 72, pytest.approx(100))
    assert shares.share_pct[10:16].sum() > 60


def test_the_deposit_checks_out_and_holds_no_gauge_data(project):
    with zipfile.ZipFile(project / "results/paper/deposit.zip") as deposit:
        sums = dict(line.split("  ")[::-1] for line in deposit.read("SHA256SUMS").decode().splitlines())
        assert sums == {
            name: hashlib.sha256(deposit.read(name)).hexdigest() for name in deposit.namelist() if name != "SHA256SUMS"
        }
        assert "| `rusle/density.tif` | density | MJ ha-1 h-1 |" in deposit.read("README.md").decode()
    assert {"best/r_factor.tif", "best/annual/2004.tif", "rusle/r_factor.tif", "config.yaml", "versions.json"} <= set(
        sums
    )
    assert not [name for name in sums if re.search("gauge|station", name)]


def test_the_methods_give_the_runs_figures_and_cite_only_what_is_listed(project):
    text, listed = ((project / "results/paper" / name).read_text() for name in ("methods.md", "references.bib"))
    assert f"was {pd.read_csv(project / 'results/best/zones.csv').r_factor[0]:,.0f} MJ" in text
    assert "20 station-years at 5 gauges" in text
    assert set(re.findall(r"@(\w+)", text)) == set(re.findall(r"@\w+\{(\w+),", listed))


def test_the_run_ends_with_one_map(project):
    printed = (project / "printed.txt").read_text()
    assert [line.rpartition("results/")[2] for line in printed.splitlines() if "  Map: " in line] == [
        "best/r_factor.tif"
    ]
    assert all(f"  {label}: " in printed for label in ("R", "How sure", "Trend"))


def test_python_opens_it(project):
    with pytest.warns(rainfactor.DataWarning, match="mean of 4 years"):
        best = rainfactor.open_best(project)
    np.testing.assert_array_equal(best.r_factor, layers(project, "best/r_factor.tif")[0])
    np.testing.assert_array_equal(best.annual_high.sel(year=2003), layers(project, "best/annual/2003.tif")[2])
    with pytest.raises(rainfactor.InputError, match="no current best map"):
        rainfactor.open_best(project / "config")


def test_one_year_of_one_gauge_can_be_asked_for_alone(tmp_path):
    write_gauges(tmp_path, {"a": PLACES["a"]})
    write_config(tmp_path, CONFIG)
    assert "rests on 1 gauge, so it knows little" in snakemake(tmp_path, "results/best/annual/2002.tif")
    assert [path.name for path in (tmp_path / "results/best/annual").iterdir()] == ["2002.tif"]
    own = pd.read_csv(tmp_path / "results/gauges/r_factor.csv").query("complete").r_factor_30min
    assert np.median(layers(tmp_path, "best/r_factor.tif")[0]) == pytest.approx(own.mean(), rel=0.01)


def test_without_a_complete_year_the_map_is_empty_and_says_why(tmp_path):
    write_gauges(tmp_path, PLACES, "2001-04-30")
    write_config(tmp_path, CONFIG)
    assert "The best map is empty, since no gauge" in snakemake(tmp_path)
    assert np.isnan(layers(tmp_path, "best/r_factor.tif")).all()


def test_a_covariate_of_another_region_is_refused(project, tmp_path):
    shutil.copytree(project, tmp_path, dirs_exist_ok=True)
    write_raster(tmp_path / "rain.tif", np.ones((3, 3)), "EPSG:4326", (1, 0, 10, 0, -1, 10))
    assert "rain.tif: no value of best.covariates.precipitation" in snakemake(
        tmp_path, "results/best/r_factor.tif", fails=True
    )


def test_the_demos_best_map_is_on_a_par_with_the_best_product(demo):
    scores = pd.read_csv(demo / "results/demo/r_factor_scores.csv", index_col="method")
    assert scores.rmse["best"] < 1.02 * scores.rmse.drop("best").min()
    rows = pd.read_csv(demo / "results/best/scores.csv").estimate
    assert {"best", "imerg/erosive", "imerg/wet_day", "constant", "nearest_station", "kriging"} <= set(rows)


@needs_real_data
def test_a_recorder_outside_the_range_at_its_own_place_is_named(tmp_path):
    """Maastricht has over twice the Dutch mean."""
    gauges = {
        "files": str(DATA / "netherlands/gauges_hourly.csv.gz"),
        "stations": str(DATA / "netherlands/stations.csv"),
    }
    write_config(tmp_path, {"gauges": gauges})
    printed = snakemake(tmp_path, "results/best/r_factor.tif")
    highest = (
        pd.read_csv(tmp_path / "results/best/stations.csv", dtype={"station": str})
        .sort_values("gauge_r")
        .station.iloc[-1]
    )
    assert f"The own R of {highest} lies outside" in printed
