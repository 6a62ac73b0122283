import zipfile

import numpy as np
import pytest
import rasterio

from rainfactor.core.errors import InputError
from rainfactor.core.grid import WGS84, Grid
from rainfactor.readers.rasters import header
from raster_files import EARTH_ENGINE, catalog, rain, read_all, times, write_tiff

NAME = "IMERG_V07_P1h_mm_2020_Q3_permanent.tif"
HOURS = times("2020-07-01", 30)
VALUES = rain(30, 40, 70)
SMALL_TILES = {"tiled": True, "blockxsize": 48, "blockysize": 16}


@pytest.mark.parametrize(
    "layout",
    [
        EARTH_ENGINE,
        {},
        {"compress": "lzw", "blockysize": 7},
        {"compress": "lzw", "endianness": "big", **SMALL_TILES},
        {"compress": "lzw", "predictor": 3, **SMALL_TILES},
        {"compress": "deflate", "bigtiff": "yes", **SMALL_TILES},
        {"compress": "zstd", "interleave": "band"},
        {"interleave": "band", **SMALL_TILES},
    ],
    ids=str,
)
@pytest.mark.parametrize("dtype", ["float32", "float64"])
def test_every_layout_gives_the_same_values(tmp_path, layout, dtype):
    path = write_tiff(tmp_path / NAME, VALUES.astype(dtype), HOURS, **layout)
    assert catalog(path).grid == Grid(WGS84, 49, 56, 0.1, 0.1, 70, 40)
    np.testing.assert_array_equal(read_all(path), VALUES)
    np.testing.assert_array_equal(read_all(path, bounds=(50.5, 52.3, 54.5, 54.1)), VALUES[:, 19:37, 15:55])


@pytest.mark.parametrize(
    ("kind", "names", "minutes", "to_mm", "start"),
    [
        ("imerg", "%Y%m%d%H%M%S_precipitation", 30, 0.5, "2020-07-01T00:00"),
        ("imerg", "%Y%m%d%H%M%S_precipitationCal", 30, 0.5, "2020-07-01T00:00"),
        ("era5land", "%Y%m%dT%H_total_precipitation_hourly", 60, 1000, "2020-06-30T23:00"),
    ],
)
def test_earth_engines_own_band_names_give_times_and_units(tmp_path, kind, names, minutes, to_mm, start):
    path = write_tiff(tmp_path / "export.tif", VALUES / to_mm, times("2020-07-01", 30, minutes), names)
    assert str(catalog(path, kind).axis.start) == start
    np.testing.assert_allclose(read_all(path, kind), VALUES, rtol=1e-6)


def test_one_variable_is_taken_from_several(tmp_path):
    path = write_tiff(tmp_path / "export.tif", VALUES[:6], HOURS, names=None)
    with rasterio.open(path, "r+") as out:
        out.descriptions = [f"{t:%Y%m%d%H%M%S}_{v}" for t in HOURS[:3] for v in ("randomError", "precipitation")]
    np.testing.assert_array_equal(read_all(path), VALUES[1:6:2])
    np.testing.assert_array_equal(read_all(path, variable="randomError"), VALUES[0:6:2])
    with pytest.raises(InputError, match=r"no variable 'rain'.*'randomError', 'precipitation'"):
        catalog(path, variable="rain")


def test_bands_are_placed_by_name_not_by_order(tmp_path):
    order = np.random.default_rng(1).permutation(30)
    path = write_tiff(tmp_path / NAME, VALUES[order], HOURS[order], "7_P_%Y%m%d_%H%M")
    np.testing.assert_array_equal(read_all(path), VALUES)


def test_tiles_are_joined_inside_a_zip_with_cyrillic_names(tmp_path):
    with zipfile.ZipFile(tmp_path / "Осадки 2020.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("данные/README.txt", "not a raster")
        for top, left in (0, 0), (0, 48), (24, 0), (24, 48):
            part = VALUES[:, top : top + 24, left : left + 48]
            path = write_tiff(tmp_path / "t.tif", part, HOURS, west=49 + left / 10, north=56 - top / 10, **EARTH_ENGINE)
            archive.write(path, f"данные/{NAME[:-4]}-{top:010d}-{left:010d}.tif")
    np.testing.assert_array_equal(read_all(tmp_path / "Осадки 2020.zip"), VALUES)


def test_a_file_a_step_is_known_by_its_name(tmp_path):
    for hour, values in zip(HOURS[:4], VALUES, strict=False):
        write_tiff(tmp_path / f"radar_{hour:%Y%m%d_%H%M}.tif", values[None], [], names=None)
    np.testing.assert_array_equal(read_all(tmp_path, "generic", units="mm"), VALUES[:4])


def test_south_up_scaled_integers_with_nodata(tmp_path):
    stored = (VALUES * 100).round().astype(np.uint16)
    stored[3, 0, 0] = 999
    south_up = rasterio.Affine(0.1, 0, 49, 0, 0.1, 52)
    path = write_tiff(tmp_path / NAME, stored[:, ::-1], HOURS, transform=south_up, nodata=999)
    with rasterio.open(path, "r+") as out:
        out.scales = [0.01] * 30
    assert catalog(path).grid.north == 56
    np.testing.assert_allclose(read_all(path), np.where(stored == 999, np.nan, VALUES), rtol=1e-6)


def test_a_nodata_of_zero_does_not_turn_dry_into_missing(tmp_path):
    path = write_tiff(tmp_path / NAME, VALUES, HOURS, nodata=0)
    np.testing.assert_array_equal(read_all(path), VALUES)
    assert "nodata value is 0" in catalog(path).notes[0]


def test_a_projected_grid_keeps_its_crs(tmp_path):
    place = {"crs": "EPSG:32639", "transform": rasterio.Affine(1000, 0, 400_000, 0, -1000, 6_200_000)}
    grid = catalog(write_tiff(tmp_path / NAME, VALUES, HOURS, **place)).grid
    assert grid == Grid("EPSG:32639", 400_000, 6_200_000, 1000, 1000, 70, 40)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"names": "b1"}, "band 1: its name 'b1' holds no time"),
        ({"names": None}, "holds no time"),
        ({"names": "P_20200631_%H%M"}, "'P_20200631_0000' is not a date"),
        ({"crs": None}, "no coordinate reference system"),
        ({"transform": rasterio.Affine(0.1, 0.01, 49, 0.01, -0.1, 56)}, "rotated"),
    ],
)
def test_what_cannot_be_placed_is_refused(tmp_path, options, message):
    with pytest.raises(InputError, match=message):
        catalog(write_tiff(tmp_path / NAME, VALUES, HOURS, **options))


def test_a_grid_beyond_the_limit_is_refused_from_its_header(tmp_path):
    place = "EPSG:4326", rasterio.Affine(0.001, 0, 0, 0, -0.001, 50)
    rasterio.open(
        tmp_path / NAME, "w", "GTiff", 20_000, 20_000, 2, *place, "float32", tiled=True, sparse_ok=True
    ).close()
    with pytest.raises(InputError, match=f"beyond the limits.*{header.MAX_CELLS:,} cells"):
        catalog(tmp_path / NAME)
