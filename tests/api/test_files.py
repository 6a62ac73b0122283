"""Opening rasters, gauges and results."""

import gc
import pickle
import shutil
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import small_project
from rainfactor import InputError, open_corrected, open_maps, open_rasters, read_gauges
from rainfactor.core.timeline import Quarter

QUARTERS = ("2001_Q2", "2001_Q4")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("files")
    small_project.write_stacks(folder, QUARTERS)
    small_project.write_gauges(folder, QUARTERS[:1], gauge=lambda hourly_mm: hourly_mm)
    return folder


def test_rasters_come_as_depths_at_each_steps_end(folder):
    rain = open_rasters(folder / "data/rasters", "imerg")
    expected = small_project.product_mm(Quarter(2001, 4))
    expected[:, 0, 0] = np.nan  # outside the export's region
    np.testing.assert_allclose(rain.sel(time=slice("2001-10-01T01:00", None)), expected, rtol=1e-6)
    assert rain.sel(time="2001-08").isnull().all()
    assert (rain.units, rain.rio.crs, rain.rio.bounds()) == ("mm", "EPSG:4326", pytest.approx((49, 55.6, 49.5, 56)))
    assert rain.sel(x=49.15, y=55.85).shape == (275 * 24,)


def test_any_selection_reads_what_the_whole_holds(tmp_path):
    values = np.random.default_rng(0).random((6, 40, 70), np.float32)
    times = pd.date_range("2001-03-31T21:00", periods=6, freq="h")
    coordinates = {"time": times, "lat": 50 + np.arange(40) / 10, "lon": 40 + np.arange(70) / 10}
    written = xr.DataArray(values, coordinates, name="precip", attrs={"units": "mm"})
    written.transpose("lon", "lat", "time").to_netcdf(tmp_path / "rain.nc")
    whole = xr.DataArray(values[:, ::-1], dims=("time", "y", "x"))
    points = xr.DataArray([35, 2, 35], dims="station")
    for key in (
        {"time": 3},
        {"time": [5, 0, 0], "x": slice(None, None, -3), "y": 33},
        {"x": points, "y": points},
        {"time": -1, "x": 69, "y": 0},
        {"x": slice(5, 5)},
    ):
        np.testing.assert_array_equal(open_rasters(tmp_path / "rain.nc", "generic").isel(key), whole.isel(key))


def test_only_the_quarters_in_use_are_decoded_and_nothing_is_left(folder, tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    monkeypatch.chdir(folder)
    rain = open_rasters("data/rasters/*.tif", "imerg", outside_after_dry_days=None).copy()
    pickled = pickle.dumps(rain)
    monkeypatch.chdir(tmp_path)
    assert not list(tmp_path.rglob("*.tif"))
    total_mm = rain.sel(time="2001-11").sum().item()
    assert [path.name for path in tmp_path.rglob("*.tif")] == ["2001_Q4.tif"]
    del rain
    gc.collect()
    assert not list(tmp_path.iterdir())
    assert pickle.loads(pickled).sel(time="2001-11").sum().item() == total_mm


def test_gauges_come_as_totals_over_intervals(folder):
    table = read_gauges(folder / "data/stations", over=open_rasters(folder / "data/rasters", "imerg"))
    kazan = table[table.station == "27595"]
    assert set(table.station) == {"27595", "01234"}
    assert (kazan.name.iloc[0], kazan.lon.iloc[0], kazan.lat.iloc[0]) == ("Казань", 49.15, 55.85)
    assert set((kazan.end - kazan.start) / pd.Timedelta("1h")) == {3, 9}
    hourly_mm = small_project.at_stations(QUARTERS[:1])["27595"]
    wettest = kazan.loc[kazan.depth_mm.idxmax()]
    assert wettest.depth_mm == pytest.approx(hourly_mm[wettest.start : wettest.end].iloc[1:].sum(), abs=0.06)


def test_gauge_keywords_are_the_configs(folder):
    plain, moscow = (read_gauges(folder / "data/stations", x_is="latitude", utc_offset_hours=h) for h in (0, 3))
    assert plain.end.iloc[0] - moscow.end.iloc[0] == pd.Timedelta("3h")


def test_stacks_of_rates_come_as_depths_and_absent_results_are_named(tmp_path):
    (stacks := tmp_path / "results/imerg/erosive/corrected").mkdir(parents=True)
    shutil.copy(Path(__file__).parents[1] / "formats/version_1/stack.tif", stacks / "2001_Q1_qm.tif")
    rain = open_corrected(tmp_path, "imerg")
    assert rain.isel(y=0, x=1).to_series().to_dict() == {
        pd.Timestamp("2001-04-01T00:00"): 0.375,
        pd.Timestamp("2001-04-01T00:30"): 0.5,
        pd.Timestamp("2001-04-01T01:00"): 0.625,
    }
    with pytest.raises(InputError, match=r"results of imerg/erosive\. .*imerg/gauged/r_factor_mean\.tif"):
        open_maps(tmp_path, "imerg", "gauged")
