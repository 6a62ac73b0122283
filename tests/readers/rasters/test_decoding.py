import json

import numpy as np
import pytest

from rainfactor.core.errors import InputError
from rainfactor.core.timeline import Quarter, TimeAxis
from rainfactor.readers.rasters.catalog import Catalog
from rainfactor.readers.rasters.decoding import decode_masks, decode_quarter, decode_temperature, read_steps
from rainfactor.storage.cube import CubeSeries
from raster_files import EARTH_ENGINE, catalog, rain, read_all, times, write_netcdf, write_tiff

ENDS = times("2019-12-29 01:00", 144)
HOURLY_MM = rain(144, 20, 20)
RUNNING_M = HOURLY_MM.reshape(6, 24, 20, 20).cumsum(axis=1).reshape(144, 20, 20) / 1000


def decode(found, folder, threads=1):
    folder.mkdir()
    for quarter, part in found.by_quarter().items():
        decode_quarter(
            Catalog.from_json(json.loads(json.dumps(part.to_json()))), quarter, folder / f"{quarter}", threads
        )
    return CubeSeries(sorted(folder.iterdir()))


def test_running_totals_are_undone_across_day_file_and_year_edges(tmp_path):
    for number, steps in enumerate((np.s_[:30], np.s_[30:71], np.s_[71:])):
        write_netcdf(tmp_path / f"in/{number}.nc", RUNNING_M[steps], ENDS[steps], "tp", "m")
    cubes = decode(catalog(tmp_path / "in", "era5land"), tmp_path / "out")
    assert [str(axis.start) for axis in cubes.axes] == ["2019-12-29T00:00", "2019-12-31T23:00"]
    depth_mm = cubes.read(cubes.grid.whole).transpose(2, 0, 1)
    np.testing.assert_allclose(depth_mm, HOURLY_MM, atol=1e-4)
    np.testing.assert_array_equal(depth_mm == 0, HOURLY_MM == 0)
    assert cubes.rasters[0].about.items() >= {"units": "mm", "source_units": "m", "stamp": "end"}.items()


def test_a_running_total_after_a_gap_is_missing_not_a_cloudburst(tmp_path):
    kept = np.r_[5:10, 12:144]
    path = write_tiff(tmp_path / "a.tif", RUNNING_M[kept], ENDS[kept], "%Y%m%dT%H_total_precipitation")
    expected = HOURLY_MM.copy()
    expected[[5, 10, 11, 12]] = np.nan
    np.testing.assert_allclose(read_all(path, "era5land"), expected[5:], atol=1e-4)


def test_hourly_depths_taken_for_running_totals_are_caught(tmp_path):
    path = write_netcdf(tmp_path / "a.nc", HOURLY_MM / 1000, ENDS, "tp", "m")
    with pytest.raises(InputError, match=r"often fall.*`accumulated: false`"):
        read_all(path, "era5land")
    np.testing.assert_allclose(read_all(path, "era5land", accumulated=False), HOURLY_MM, rtol=1e-6)


def test_running_totals_taken_for_hourly_depths_are_caught(tmp_path):
    path = write_tiff(tmp_path / "ERA5Land_P1h_mm_2019_Q4.tif", RUNNING_M * 1000, ENDS)
    with pytest.raises(InputError, match=r"only rise.*`accumulated: true`"):
        read_all(path, "era5land")
    np.testing.assert_allclose(read_all(path, "era5land", accumulated=True), HOURLY_MM, atol=1e-4)


def test_millimetres_taken_for_metres_are_caught(tmp_path):
    path = write_tiff(tmp_path / "a.tif", HOURLY_MM, ENDS, "%Y%m%dT%H_total_precipitation_hourly")
    with pytest.raises(InputError, match=r"read as m, .* exceed.*`units`"):
        read_all(path, "era5land")


def test_negative_and_fill_values_become_missing_with_a_note(tmp_path):
    values = HOURLY_MM[:9].copy()
    values[:7, 0, 0] = [-9999.9, -1, -np.inf, 9999, np.inf, np.nan, -1e-5]
    cubes = decode(catalog(write_tiff(tmp_path / "a_P1h_mm_.tif", values, ENDS[:9])), tmp_path / "out")
    np.testing.assert_array_equal(cubes.read(cubes.grid.whole)[0, 0, :7], [np.nan] * 6 + [0])
    negative, huge = cubes.rasters[0].about["notes"]
    assert negative.startswith("3 values of a_P1h_mm_.tif are negative")
    assert huge.startswith("2 values of a_P1h_mm_.tif exceed 422 mm")


def test_a_stretch_may_reach_beyond_the_files_and_be_raw(tmp_path):
    found = catalog(write_tiff(tmp_path / "a_mmh_.tif", HOURLY_MM[:4], times("2020-07-01", 4, 30)))
    axis = TimeAxis(np.datetime64("2020-07-01T01:00"), 30, 3)
    expected = np.concatenate([HOURLY_MM[2:4], np.full((1, 20, 20), np.nan)])
    np.testing.assert_array_equal(read_steps(found, axis), expected / 2)
    np.testing.assert_array_equal(read_steps(found, axis, raw=True), expected)


def test_threads_do_not_change_the_cube(tmp_path):
    found = catalog(write_tiff(tmp_path / "a_P1h_mm_.tif", rain(20, 70, 300), ENDS[:20], **EARTH_ENGINE))
    one, three = (decode(found, tmp_path / str(threads), threads).rasters[0].path for threads in (1, 3))
    assert one.read_bytes() == three.read_bytes()


def test_a_quarter_without_any_rain_is_called_out(tmp_path):
    path = write_netcdf(tmp_path / "a.nc", np.zeros((720, 2, 2)), times("2020-07-01", 720, 180))
    assert "any rain in 90 days" in decode(catalog(path), tmp_path / "out").rasters[0].about["notes"][0]


CELSIUS = np.tile(np.repeat(np.float32([-3, 0.5, 4]), 24)[:, None, None], (1, 2, 3))
CELSIUS += np.tile(np.float32([-2, 2]), 36)[:, None, None]
HOURS = times("2020-01-01", 72)


def decoded(decode, path, kind):
    decode(catalog(path, kind), Quarter(2020, 1), path.with_name("cube.tif"))
    cubes = CubeSeries([path.with_name("cube.tif")])
    return cubes.axis, cubes.read(cubes.grid.whole)


@pytest.mark.parametrize("offset", [0, 273.15])
def test_daily_means_in_either_unit_without_earth_engines_fill(tmp_path, offset):
    values = CELSIUS + offset
    values[:, 0, 0] = 0
    path = write_tiff(tmp_path / "t.tif", values, HOURS, "%Y%m%dT%H_temperature_2m")
    axis, means = decoded(decode_temperature, path, "temperature")
    assert (str(axis.start), axis.step_minutes) == ("2020-01-01T00:00", 1440)
    np.testing.assert_allclose(means[1, 1], [-3, 0.5, 4], atol=1e-4)
    assert np.isnan(means[0, 0]).all()


def test_a_day_with_too_few_hours_is_missing(tmp_path):
    path = write_netcdf(tmp_path / "t.nc", CELSIUS[8:-6] + 273.15, HOURS[8:-6], "t2m", "K")
    np.testing.assert_allclose(decoded(decode_temperature, path, "temperature")[1][0, 0], [np.nan, 0.5, 4], atol=1e-4)


@pytest.mark.parametrize("hour", ["00:00", "12:00"])
def test_daily_values_belong_to_the_day_that_they_name(tmp_path, hour):
    path = write_netcdf(tmp_path / "t.nc", CELSIUS[::24], times(f"2020-01-05 {hour}", 3, 1440), "tg", "degC")
    axis, means = decoded(decode_temperature, path, "temperature")
    assert (str(axis.start), means[0, 0].tolist()) == ("2020-01-05T00:00", [-5, -1.5, 2])


def test_fahrenheit_is_refused(tmp_path):
    with pytest.raises(InputError, match="'degF' are not K or °C"):
        catalog(write_netcdf(tmp_path / "t.nc", CELSIUS * 1.8 + 32, HOURS, "t2m", "degF"), "temperature")


def test_masks_keep_their_step_and_must_be_one_or_zero(tmp_path):
    masks = (CELSIUS > 1).astype(np.uint8)
    axis, values = decoded(decode_masks, write_tiff(tmp_path / "m.tif", masks, HOURS, "L_%Y%m%d_%H%M"), "liquid_masks")
    assert (str(axis.start), axis.step_minutes) == ("2020-01-01T00:00", 60)
    np.testing.assert_array_equal(values.transpose(2, 0, 1), masks)
    with pytest.raises(InputError, match="holds 100"):
        decoded(decode_masks, write_tiff(tmp_path / "m.tif", masks * 100, HOURS), "liquid_masks")
