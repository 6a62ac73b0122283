import json

import numpy as np
import pandas as pd
import pytest
import rasterio
import xarray as xr
import yaml
from compliance_checker.suite import CheckSuite
from pyproj import Transformer

import known_coupled_rain as coupled
import known_rain as known
from harness import CHECKOUT, DATA, needs_real_data, snakemake, write_config
from rainfactor.config.model import load_config
from rainfactor.core.errors import InputError
from rainfactor.generator.correlation import SpatialCorrelation

JUNE = "results/generator/plains/06"
ENTRY = {
    "gauges": "daily.csv",
    "stations": "stations.csv",
    "months": [6],
    "grid": {"nx": 7, "ny": 5, "step_km": 40},
    "realisations": 5,
    "kriged": ["wet_probability", "amounts"],
    "condition_on": ["1992-06-10"],
    "extremes": {"realisations": 40, "resamples": 10},
    "checks": {"samples": 20},
}
RECORD = known.record(years=5, count=10)


def make_project(folder, record=RECORD, **changes):
    days = pd.Index(record.first_day + np.arange(len(record.depth_mm)), name="date")
    table = pd.DataFrame(record.depth_mm.round(1), days, [station.id for station in record.stations])
    table.dropna(how="all").to_csv(folder / "daily.csv")
    pd.DataFrame(record.stations)[["id", "lon", "lat"]].to_csv(folder / "stations.csv", index=False)
    write_config(folder, {"generator": {"plains": ENTRY | changes}})
    return folder


@pytest.fixture(scope="module")
def june(shared):
    return shared("generator", lambda folder: snakemake(make_project(folder), "generator")) / JUNE


def test_fields_are_georeferenced_about_the_stations(june):
    fields = xr.load_dataset(june / "fields.nc")
    assert dict(fields.precip.sizes) == {"realisation": 5, "day": 30, "y": 5, "x": 7}
    assert fields.precip.units == "mm"
    with rasterio.open(june / "fields.nc") as raster:
        assert tuple(raster.bounds) == (-140_000, -100_000, 140_000, 100_000)
        assert np.array_equal(raster.read(2), fields.precip[0, 1])
        to_grid = Transformer.from_crs(4326, raster.crs, always_xy=True)
    places_m = np.array([to_grid.transform(station.lon, station.lat) for station in RECORD.stations])
    assert places_m.min(axis=0) == pytest.approx(-places_m.max(axis=0), abs=1000)


def test_conditioned_stations_hold_that_dates_readings(june):
    readings_mm = RECORD.on(np.datetime64("1992-06-10")).round(1)
    drawn_mm = xr.load_dataset(june / "conditioned/1992-06-10/stations.nc").precip.to_numpy()[3, 0]
    assert np.nanmax(readings_mm) > 0
    assert drawn_mm[~np.isnan(readings_mm)] == pytest.approx(readings_mm[~np.isnan(readings_mm)])


def test_answers_rest_on_the_further_realisations(june):
    about = json.loads((june / "return_levels.csv.json").read_text())
    assert about["settings"]["realisations"] == 40
    levels = pd.read_csv(june / "return_levels.csv")
    assert set(levels.return_period_years) == {2, 5}
    assert ((levels.total_low_mm < levels.low_mm) & (levels.high_mm < levels.total_high_mm)).all()


@pytest.fixture(scope="module")
def winter(shared):
    entry = {"model": "coupled", "span": "season", "months": [1, 12], "condition_on": [], "batch": 3}
    record = coupled.record(years=5, count=10, months=(12, 1))
    extremes = {"realisations": 6, "resamples": 10, "return_periods_years": [1.2]}

    def make(folder):
        make_project(folder, record, **entry, realisations=6, extremes=extremes)
        snakemake(folder, "results/generator/plains/season/figures/years.png")

    return shared("season", make) / "results/generator/plains/season"


def test_a_season_has_its_own_fields_checks_and_return_levels(winter):
    rain = xr.load_dataset(winter / "fields.nc").precip
    assert dict(rain.sizes) == {"realisation": 6, "day": 62, "y": 5, "x": 7}
    assert (rain.month[30:32].values.tolist(), rain.day_of_month[30:32].values.tolist()) == ([12, 1], [31, 1])
    assert "network_seasonal_total_sd_mm" in set(pd.read_csv(winter / "checks.csv").statistic)
    level = pd.read_csv(winter / "return_levels.csv").iloc[0]
    largest_mm = rain.mean(["y", "x"]).max("day")
    assert level.depth_mm == pytest.approx(np.quantile(largest_mm, 1 / 6, method="median_unbiased"), rel=1e-5)
    assert level.total_low_mm < level.low_mm


@pytest.mark.parametrize("name", ["fields.nc", "stations.nc"])
def test_netcdf_passes_the_cf_checker(june, winter, name):
    suite = CheckSuite()
    suite.load_all_available_checkers()
    for folder in june, june / "conditioned/1992-06-10", winter:
        with suite.load_dataset(str(folder / name)) as dataset:
            results, crashes = suite.run_all(dataset, ["cf:1.8"], skip_checks=[])["cf:1.8"]
        assert results
        assert not crashes
        assert [result.msgs for result in results if result.value[0] < result.value[1]] == []


def test_stations_are_selected_by_their_ids(june):
    assert xr.load_dataset(june / "stations.nc").sel(station="S3").lon == RECORD.stations[3].lon


def test_results_are_the_same_for_other_cores_and_batches(june, tmp_path):
    project = make_project(tmp_path, batch=3, extremes={"realisations": 5})
    snakemake(project, f"{JUNE}/fields.nc", cores=1)
    for name in ("fields.nc", "stations.nc"):
        xr.testing.assert_identical(xr.load_dataset(project / JUNE / name), xr.load_dataset(june / name))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"years": [1991, 2000], "validate": [2000, 2005]}, "overlap"),
        ({"condition_on": ["1992-07-01"]}, "Add 7 to months"),
        ({"span": "season", "months": [6, 7]}, "Set model: coupled"),
        ({"span": "season", "model": "coupled"}, "two or more consecutive months"),
        ({"span": "season", "model": "coupled", "months": [6, 8]}, "two or more consecutive months"),
        ({"extremes": {"resamples": 3}}, "give 10 or more, or 0"),
        ({"months": [13]}, "less than or equal to 12"),
        ({"realizations": 3}, "Did you mean 'realisations'"),
    ],
)
def test_bad_settings_are_refused(changes, message):
    with pytest.raises(InputError, match=message):
        load_config({"generator": {"plains": ENTRY | changes}})


@needs_real_data
def test_colorado_fields_match_the_pooled_record(tmp_path):
    config = yaml.safe_load((CHECKOUT / "config/daily_colorado.yaml").read_text())
    entry = config["generator"]["colorado"]
    entry |= {key: str(CHECKOUT / entry[key]) for key in ("gauges", "stations")} | {"realisations": 500}
    write_config(tmp_path, config)
    folder = tmp_path / "results/generator/colorado/06"
    snakemake(tmp_path, "results/generator/colorado/06/fields.nc")
    table = pd.read_csv(DATA / "daily_colorado/precip_daily.csv.gz", index_col=0, parse_dates=True)["1991":"2005"]
    observed = table[table.index.month == 6].stack().dropna().to_numpy()
    simulated = xr.load_dataset(folder / "fields.nc").precip.to_numpy().reshape(-1, 25, 30)
    assert (simulated > 0).mean() == pytest.approx((observed > 0).mean(), abs=0.01)
    assert simulated[simulated > 0].mean() == pytest.approx(observed[observed > 0].mean(), rel=0.03)
    top_mm = np.quantile(observed[observed > 0], 0.99)
    assert np.quantile(simulated[simulated > 0], 0.99) == pytest.approx(top_mm, rel=0.07)

    model = json.loads((folder / "model.json").read_text())
    lags, misfits = [(0, 1), (1, 0), (3, 3), (0, 8), (8, 0), (20, 5)], []
    for down, right in lags:
        here, there = simulated[:, 0, 0], simulated[:, down, right]
        both = (here > 0) & (there > 0)
        found = np.corrcoef(here > 0, there > 0)[0, 1], np.corrcoef(here[both], there[both])[0, 1]
        curves = [
            SpatialCorrelation(**model[part]["fitted"])(16 * right, -16 * down) for part in ("indicator", "amount")
        ]
        misfits.append(np.subtract(found, curves))
    assert (np.sqrt(np.mean(np.square(misfits), axis=0)) < 0.05).all()
