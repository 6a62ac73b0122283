import numpy as np
import pytest

from rainfactor.core.record import Station
from rainfactor.core.timeline import Quarter
from rainfactor.readers.rasters.decoding import decode_quarter
from rainfactor.readers.rasters.study_area import find_inside, outside_cells, sample_stations
from rainfactor.storage.cube import CubeSeries
from raster_files import catalog, rain, times, write_netcdf

STEPS = 92 * 8
VALUES = rain(STEPS, 2, 3)
VALUES[:, 0, 0], VALUES[:, 0, 1] = 0, np.nan


def cubes_of(folder, steps=np.s_[:], values=VALUES):
    path = write_netcdf(folder / "a.nc", values[steps], times("2020-07-01", STEPS, 180)[steps])
    decode_quarter(catalog(path), Quarter(2020, 3), folder / "cube.tif")
    return CubeSeries([folder / "cube.tif"])


def test_cells_without_rain_in_a_long_record_are_outside(tmp_path):
    inside, (note,) = find_inside(cubes_of(tmp_path), 85)
    assert inside.tolist() == [[False, False, True], [True, True, True]]
    assert note.startswith("2 of 6 cells have no rain in 92 days")


@pytest.mark.parametrize(
    ("steps", "values", "days"),
    [
        (np.s_[:400], VALUES, 85),
        (np.r_[:50, 700:STEPS], VALUES, 85),
        (np.s_[:], VALUES * 0, 85),
        (np.s_[:], VALUES, None),
    ],
    ids=["short", "gappy", "dry everywhere", "turned off"],
)
def test_weak_evidence_puts_no_cell_outside(tmp_path, steps, values, days):
    assert find_inside(cubes_of(tmp_path, steps, values), days)[0].all()


def test_rain_is_never_lost():
    values = np.array([[0, 0], [0, 0.1], [np.nan, 0], [0, 0]])
    assert outside_cells(np.array([0.0, 0, 0, 1]), values).tolist() == [True, False, True, False]


def test_only_stations_inside_are_sampled(tmp_path):
    cubes = cubes_of(tmp_path)
    stations = [Station("fill", "", 49.05, 55.95), Station("far", "", 10, 10), Station("in", "", 49.22, 55.81)]
    ids, depth_mm, notes = sample_stations(cubes, find_inside(cubes, 85)[0], stations)
    assert ids == ["in"]
    np.testing.assert_array_equal(depth_mm, [VALUES[:, 1, 2]])
    assert [note.split(": ")[1] for note in notes] == ["far.", "fill."]
