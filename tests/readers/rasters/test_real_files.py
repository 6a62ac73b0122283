import netCDF4
import numpy as np
import pytest
import rasterio
import xarray as xr

from harness import DATA, needs_real_data
from rainfactor.core.errors import InputError
from rainfactor.core.grid import WGS84, Grid
from rainfactor.readers.rasters.decoding import daily_means, to_celsius
from rainfactor.readers.rasters.files import open_raster
from rainfactor.readers.rasters.header import Variable
from rainfactor.readers.sources import Source
from raster_files import catalog, product_plan, read_all

pytestmark = needs_real_data
FORMATS = DATA / "formats"


def test_era5land_hours_add_up_to_its_daily_totals():
    path = FORMATS / "era5land_cds_new.nc"
    hourly_mm = read_all(path, "era5land")
    daily_mm = 1000 * xr.load_dataset(path).tp.values[24::24]
    assert np.isnan(hourly_mm[0]).all() and np.nanmin(hourly_mm) == 0 and np.nanmax(daily_mm) > 5
    np.testing.assert_allclose(hourly_mm[1:649].reshape(27, 24, 31, 31).sum(axis=1), daily_mm, atol=2e-3)


def test_era5land_temperature():
    path = FORMATS / "era5land_cds_new.nc"
    means = daily_means(to_celsius(read_all(path, "temperature").transpose(1, 2, 0)), 24)
    expected = xr.load_dataset(path).t2m.resample(valid_time="1D").mean().values - 273.15
    np.testing.assert_allclose(means.transpose(2, 0, 1), expected, atol=1e-3)


@pytest.mark.parametrize("kind", ["era5land", "generic"])
def test_era5_proper_is_not_differenced(kind):
    path = FORMATS / "era5_cds_old.nc"
    np.testing.assert_allclose(read_all(path, kind), 1000 * xr.load_dataset(path).tp.values, atol=1e-5)
    assert str(catalog(path, kind).axis.start) == "2018-09-30T23:00"


def test_v06_granules_agree_with_the_cube_made_from_them():
    cube = DATA / "south_brazil/imerg_early_30min.nc"
    assert catalog(cube).grid == Grid(WGS84, -57.5, -22.3, 0.1, 0.1, 95, 117)
    granules = read_all(FORMATS / "imerg_granules", bounds=(-57.5, -34, -48, -22.3))
    assert str(catalog(FORMATS / "imerg_granules").axis.start) == "2023-11-02T00:00" and granules.max() > 5
    np.testing.assert_allclose(granules, read_all(cube)[:6], atol=0.00251)
    with netCDF4.Dataset(cube) as stored:
        np.testing.assert_allclose(granules[0], stored["precipitationCal"][0].T[::-1] / 2, atol=0.00251)


def test_a_v07_granule():
    found = catalog(FORMATS / "*.HDF5")
    assert (str(found.axis.start), found.step_minutes, found.source_units) == ("2000-06-01T00:00", 30, "mm/h")
    values = read_all(FORMATS / "*.HDF5")[0]
    assert (values[:7] == 0).all() and np.isnan(values[7:]).all()


def test_chirps_is_understood_and_refused_for_its_step():
    path = FORMATS / "earth_engine_chirps_pentad.tif"
    with pytest.raises(InputError, match=r"720 steps of 5 days from 2015-01-01.*31 × 34 cells.*too coarse"):
        product_plan(path, "generic", units="mm")
    with open_raster(Source(str(path)), Variable(None)) as file, rasterio.open(path) as reference:
        (piece,) = file.pieces(file.grid.whole, np.arange(720))
        assert file.grid.crs == "EPSG:32735"
        np.testing.assert_array_equal(piece.values[..., -1], reference.read(720))


def test_piura_is_stamped_at_the_centre():
    found = catalog(DATA / "piura/imerg_v03_30min.nc")
    assert (found.stamp, str(found.axis.start), found.axis.size) == ("centre", "2014-03-12T00:00", 5374)


def test_one_hour_of_projected_radar():
    path = DATA / "radar_germany/radar_hourly.nc"
    found = catalog(path, "generic", step_minutes=60)
    assert str(found.axis.start) == "2021-08-23T08:50"
    np.testing.assert_allclose([part[450, 450] for part in found.grid.lon_lat()], [9, 51], atol=0.02)
    np.testing.assert_array_equal(read_all(path, "generic", step_minutes=60), xr.load_dataset(path).precip[:, ::-1])
