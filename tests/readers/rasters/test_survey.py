import zipfile

import numpy as np
import pytest
import rasterio

from rainfactor.checking.products import check_rasters
from rainfactor.config.products import Product
from rainfactor.core.errors import InputError
from rainfactor.core.timeline import Quarter
from rainfactor.readers.rasters.decoding import decode_quarter
from raster_files import (
    catalog,
    cut_short,
    no_cache,
    product_plan,
    rain,
    read_all,
    times,
    write_granule,
    write_netcdf,
    write_tiff,
)

HOURS = times("2020-06-30", 48)
VALUES = rain(48)


def write_part(folder, name, steps, values=VALUES, **options):
    return write_tiff(folder / f"IMERG_P1h_mm_{name}.tif", values[steps], HOURS[steps], **options)


def test_a_gap_is_named_and_stays_missing(tmp_path):
    write_part(tmp_path, "a", np.s_[:10])
    write_part(tmp_path, "b", np.s_[14:])
    assert "4 steps, which stay missing, in a gap: 2020-06-30 10:00 to 2020-06-30 13:00" in catalog(tmp_path).notes[0]
    expected = VALUES.copy()
    expected[10:14] = np.nan
    np.testing.assert_array_equal(read_all(tmp_path), expected)


def test_an_overlap_counts_once_unless_its_values_differ(tmp_path):
    write_part(tmp_path, "a", np.s_[:20])
    write_part(tmp_path, "b", np.s_[18:])
    assert "IMERG_P1h_mm_a.tif, IMERG_P1h_mm_b.tif overlap in 2 steps" in catalog(tmp_path).notes[0]
    np.testing.assert_array_equal(read_all(tmp_path), VALUES)
    write_part(tmp_path, "b", np.s_[18:], VALUES + 0.1)
    with pytest.raises(InputError, match=r"_a\.tif and .*_b\.tif: 2020-06-30 18:00 is given twice"):
        read_all(tmp_path)


def test_a_time_repeated_within_a_file(tmp_path):
    assert "repeats 1 of its times" in catalog(write_part(tmp_path, "a", [0, 1, 1, 2])).notes[0]
    np.testing.assert_array_equal(read_all(tmp_path), VALUES[:3])


def test_provisional_files_fill_only_what_permanent_ones_lack(tmp_path):
    write_part(tmp_path, "z_permanent", np.s_[:30])
    write_part(tmp_path, "a_provisional", np.s_[20:], VALUES + 1)
    np.testing.assert_array_equal(read_all(tmp_path), np.concatenate([VALUES[:30], VALUES[30:] + 1]))
    left_out, used = catalog(tmp_path).notes
    assert left_out.startswith("10 steps") and used.startswith("18 steps") and "a_provisional" in used


def test_final_granules_beat_late_ones_and_late_beat_early(tmp_path):
    for run, count, rate in ("", 1, 2), ("-L", 2, 4), ("-E", 3, 6):
        for stamp in times("2020-07-01", count, 30):
            write_granule(tmp_path, np.full((2, 2), rate), stamp, run)
    assert read_all(tmp_path)[:, 0, 0].tolist() == [1, 2, 3]


@pytest.mark.parametrize(("values", "west"), [(VALUES, 49.05), (VALUES, 49.1), (VALUES[..., :6], 49)])
def test_the_file_on_another_grid_is_named(tmp_path, values, west):
    write_part(tmp_path, "a", np.s_[:10], values, west=west)
    write_part(tmp_path, "b", np.s_[10:20])
    write_part(tmp_path, "c", np.s_[20:])
    with pytest.raises(InputError, match=r"_a\.tif: its grid .* differs from that of .*_b\.tif"):
        catalog(tmp_path)


def test_tiles_may_differ_from_quarter_to_quarter_and_a_missing_one_is_named(tmp_path):
    write_part(tmp_path, "whole", np.s_[:24])
    write_part(tmp_path, "west", np.s_[24:], VALUES[..., :2])
    write_part(tmp_path, "east", np.s_[24:], VALUES[..., 4:], west=49.4)
    assert "a tile is missing" in catalog(tmp_path).notes[0]
    assert np.isnan(read_all(tmp_path)[24:, :, 2:4]).all()
    write_part(tmp_path, "middle", np.s_[24:], VALUES[..., 2:4], west=49.2)
    np.testing.assert_array_equal(read_all(tmp_path), VALUES)


@pytest.mark.parametrize("share", [0, 0.002, 0.1, 0.95])
def test_a_file_cut_short_fails_only_its_own_quarter(tmp_path, share):
    write_part(tmp_path, "2020_Q2", np.s_[:24])
    cut_short(write_part(tmp_path, "2020_Q3", np.s_[24:]), share)
    parts = catalog(tmp_path).by_quarter()
    decode_quarter(parts[Quarter(2020, 2)], Quarter(2020, 2), tmp_path / "out/Q2.tif")
    with pytest.raises(InputError, match=r"2020_Q3\.tif: the file is cut short or damaged.*export it again"):
        decode_quarter(parts[Quarter(2020, 3)], Quarter(2020, 3), tmp_path / "out/Q3.tif")
    assert [path.name for path in (tmp_path / "out").iterdir()] == ["Q2.tif"]


def test_a_damaged_file_of_unknown_time_stops_the_run(tmp_path):
    write_part(tmp_path, "a", np.s_[:24])
    cut_short(write_part(tmp_path, "b", np.s_[24:]), 0.1)
    with pytest.raises(InputError, match=r"_b\.tif: the file is cut short"):
        catalog(tmp_path)


def test_check_says_what_it_understood_and_then_all_problems_at_once(tmp_path):
    product = Product(kind="imerg", rasters=str(tmp_path))
    write_part(tmp_path, "a", np.s_[:10])
    write_part(tmp_path, "b", np.s_[10:20])
    (line,), problems = check_rasters("products.p", product, no_cache())
    assert "20 steps of 1 hour from 2020-06-30 00:00 to 2020-06-30 20:00 UTC; mm, stamped at the start" in line
    assert line.endswith("units: mm (default for imerg); clock: UTC (default); stamp: start (default for imerg)")
    assert not problems

    write_part(tmp_path, "c", np.s_[20:30], west=10)
    write_part(tmp_path, "d", np.s_[30:40:2])
    write_tiff(tmp_path / "e.tif", VALUES[40:44], HOURS[40:44])
    write_tiff(tmp_path / "f_mmh_.tif", VALUES[44:], HOURS[44:])
    cut_short(write_part(tmp_path, "2021_Q1", np.s_[:2]), 0.5)
    _, problems = check_rasters("products.p", product, no_cache())
    expected = "d.tif: its step is 2 hours", "e.tif: nothing states", "it is in mm/h", "c.tif: its grid", "cut short"
    assert [part in problem for part, problem in zip(expected, problems, strict=True)] == [True] * 5


def test_each_quantity_takes_its_own_files_from_a_mixed_download(tmp_path):
    write_netcdf(tmp_path / "accum.nc", VALUES / 1000, HOURS, "tp", "m")
    write_netcdf(tmp_path / "instant.nc", VALUES + 280, HOURS, "t2m", "K")
    assert [source.name for source in catalog(tmp_path, "generic").sources] == ["accum.nc"]
    assert [source.name for source in catalog(tmp_path, "temperature").sources] == ["instant.nc"]
    with pytest.raises(InputError, match=r"instant\.nc lacks the variable"):
        catalog(tmp_path / "instant.nc", "generic", units="mm")


@pytest.mark.parametrize(
    "form",
    ["%Y%m%d%H%M", "%Y-%m-%dT%H:%M:%SZ", "%Y.%m.%d.%H%M", "%Y-%m-%d_%H-%M-%S", "%Y%m%d_%Hh%M", "%Y%m%dT%H%M_1km"],
)
def test_a_name_gives_the_time_in_any_clear_form(tmp_path, form):
    for stamp in times("2014-07-28 14:15", 2, 15):
        write_tiff(tmp_path / f"radar-{stamp:{form}}.tif", VALUES[:1], [], names=None)
    assert str(catalog(tmp_path, "generic", units="mm").axis.start) == "2014-07-28T14:00"


@pytest.mark.parametrize(
    "name",
    ["R_2014-07-28_h14-15_T", "R_2014-07-28_14-15", "R-20140728_24h", "R_20140728_7", "14h_20140728", "20140728_x"],
)
def test_an_hour_that_a_name_does_not_clearly_give_is_never_midnight(tmp_path, name):
    path = write_tiff(tmp_path / f"{name}.tif", VALUES[:1], [], names=None)
    with pytest.raises(InputError, match=r"does not clearly give a time of day.*rain_20140728_1500"):
        catalog(path, "generic", units="mm", step_minutes=60)
    found = catalog(path.rename(tmp_path / "rain_20140728_1500.tif"), "generic", units="mm", step_minutes=60)
    assert str(found.axis.start) == "2014-07-28T14:00"


def test_days_need_no_hour(tmp_path):
    for day in 1, 2:
        write_tiff(tmp_path / f"tmean_2020-07-0{day}.tif", VALUES[:1], [], names=None)
    assert catalog(tmp_path, "temperature").axis.size == 2


def test_a_zip_under_another_name_is_opened(tmp_path):
    with zipfile.ZipFile(tmp_path / "download.nc", "w") as archive:
        archive.write(write_netcdf(tmp_path / "member", VALUES, HOURS), "data_0.nc")
    np.testing.assert_array_equal(read_all(tmp_path / "download.nc"), VALUES)


def test_a_quarter_of_more_steps_than_a_geotiff_holds_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"2020_Q3 has 132,480 steps of 1 minute.*5 or 10 minutes"):
        product_plan(write_netcdf(tmp_path / "a.nc", VALUES, times("2020-07-01", 48, 1)))
    assert product_plan(write_netcdf(tmp_path / "a.nc", VALUES, times("2020-07-01", 48, 3))).step_minutes == 3


@pytest.mark.parametrize("grid_west", [0, -180])
@pytest.mark.parametrize(
    ("west", "east", "first"), [(-2, 2, -2), (358, 2, -2), (178, -178, 178), (178, 182, 178), (-60, -56, -60)]
)
def test_bounds_may_lie_across_either_seam(tmp_path, grid_west, west, east, first):
    values, place = rain(3, 2, 360), rasterio.Affine(1, 0, grid_west, 0, -1, 66)
    path = write_tiff(tmp_path / "a_P1h_mm_.tif", values, HOURS[:3], transform=place)
    grid = catalog(path, bounds=(west, 64, east, 66)).grid
    assert (grid.west, grid.shape) == (first, (2, 4))
    expected = values[..., (np.arange(4) + first - grid_west) % 360]
    np.testing.assert_array_equal(read_all(path, bounds=(west, 64, east, 66)), expected)


def test_west_and_east_mixed_up_are_not_taken_for_a_seam():
    with pytest.raises(ValueError, match="west, south, east, north"):
        Product(kind="imerg", rasters="a", bounds=(54, 53, 47, 56))


def test_tiles_join_across_the_date_line(tmp_path):
    write_part(tmp_path, "west", np.s_[:], VALUES[..., :3], west=179.7)
    write_part(tmp_path, "east", np.s_[:], VALUES[..., 3:], west=-180)
    np.testing.assert_array_equal(read_all(tmp_path), VALUES)
    np.testing.assert_array_equal(read_all(tmp_path, bounds=(179.9, 50, -179.8, 60)), VALUES[..., 2:5])


def test_a_generic_stamp_that_nothing_states_earns_a_note(tmp_path):
    path = write_netcdf(tmp_path / "a.nc", VALUES, HOURS, "precip", "mm")
    assert "MERRA-2" in " ".join(catalog(path, "generic").notes)
    assert not catalog(path, "generic", stamp="centre").notes
