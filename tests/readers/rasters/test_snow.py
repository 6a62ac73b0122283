import numpy as np
import pytest

from rainfactor.core.errors import InputError
from rainfactor.core.timeline import Quarter
from rainfactor.readers.rasters.decoding import decode_masks, decode_temperature
from rainfactor.storage.cube import CubeSeries
from raster_files import catalog, times, write_netcdf, write_tiff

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
