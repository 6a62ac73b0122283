import numpy as np
import pytest

from rainfactor.config.erosivity import Erosivity
from rainfactor.core.grid import WGS84, Grid
from rainfactor.core.timeline import Quarter, TimeAxis
from rainfactor.erosivity.annual import map_year
from rainfactor.erosivity.climate import Snow
from rainfactor.erosivity.layers import complete_mean
from rainfactor.storage.cube import CubeSeries, encode_cube_tile, write_cube

GRID = Grid(WGS84, 49, 56, 0.1, 0.1, 2, 1)
QUARTERS = [Quarter(2001, 1).shifted(n) for n in range(5)]
STORM = [5, 20, 5]
# Two hours at 5 mm/h and one at 20 mm/h, times an I30 of 20.
EI30 = (2 * 5 * 0.127386 + 20 * 0.213187) * 20


def cubes(folder, events, background=0.0, step_minutes=60, grid=GRID, quarters=QUARTERS):
    """`events` puts values at times, in the first cell."""
    whole = TimeAxis(quarters[0].start, step_minutes, 1).between(quarters[0].start, quarters[-1].end)
    values = np.full((*grid.shape, whole.size), background, np.float32)
    for time, event in events.items():
        first = whole.index_from(np.datetime64(time))
        values[0, 0, first : first + len(event)] = event
    for quarter in quarters:
        axis = whole.between(quarter.start, quarter.end)
        tile = encode_cube_tile(grid, values[..., whole.overlap(axis)[0]])
        write_cube(folder / f"{quarter}.tif", grid, axis, [(grid.whole, tile)], {"units": "mm"})
    return CubeSeries([folder / f"{quarter}.tif" for quarter in quarters])


def first_cell(stacks, year=2001, snow=None):
    return {name: layer[0, 0] for name, layer in map_year(stacks, year, Erosivity(), snow, 1).layers.items()}


@pytest.mark.parametrize("start", ["2001-05-10T10:00", "2001-06-30T23:00", "2001-12-31T23:00"])
def test_r_is_the_same_across_the_edge_of_a_quarter_or_year(tmp_path, start):
    stacks = cubes(tmp_path, {start: STORM})
    year = first_cell(stacks)
    assert (year["r_factor"], year[f"r_{start[5:7]}"]) == pytest.approx((EI30, EI30), rel=1e-5)
    assert (year["storms"], year["largest_i30_mm_h"], year["data_share"]) == (1, 20, 1)
    assert first_cell(stacks, 2002)["r_factor"] == 0


def test_a_storm_that_runs_on_for_weeks_is_followed_to_its_end(tmp_path):
    year = first_cell(cubes(tmp_path, {"2001-12-31T20:00": [5] * 24 * 20}))
    assert year["r_factor"] == pytest.approx(24 * 20 * 5 * 0.127386 * 5, rel=1e-5)


def test_missing_steps_lower_the_share_and_an_empty_cell_is_nodata(tmp_path):
    stacks = cubes(tmp_path, {"2001-05-01T00:00": [*STORM, *[0] * 873]}, background=np.nan)
    year = map_year(stacks, 2001, Erosivity(), None, 1)
    np.testing.assert_allclose(year.layers["r_factor"], [[EI30, np.nan]], rtol=1e-5)
    np.testing.assert_allclose(year.layers["data_share"], [[0.1, 0]])
    assert "partial year" in year.notes[0]
    assert "snowfall counts as rain" in year.notes[1]


@pytest.mark.parametrize(("cold_day", "expected"), [("2001-03-02", 0), ("2001-03-01", EI30)])
def test_a_storm_is_snow_if_its_peak_falls_on_a_cold_day(tmp_path, cold_day, expected):
    coarse = Grid(WGS84, 48.9, 56.1, 0.5, 0.5, 1, 1)
    temperature = cubes(tmp_path / "t", {f"{cold_day}T00:00": [0.9]}, 1.0, 1440, coarse)
    year = first_cell(cubes(tmp_path, {"2001-03-01T23:00": STORM}), snow=Snow("temperature", temperature))
    assert (year["r_factor"], year["precipitation_mm"]) == pytest.approx((expected, 30), rel=1e-5)


def test_masks_drop_single_steps(tmp_path):
    masks = cubes(tmp_path / "m", {"2001-03-01T10:00": [0, 1, 0]}, 1.0)
    year = first_cell(cubes(tmp_path, {"2001-03-01T10:00": STORM}), snow=Snow("liquid_masks", masks))
    assert year["r_factor"] == pytest.approx(20 * 0.213187 * 20, rel=1e-5)


def test_missing_temperature_keeps_the_storm_and_says_so(tmp_path):
    temperature = cubes(tmp_path / "t", {}, -5.0, 1440, quarters=QUARTERS[:1])
    year = map_year(
        cubes(tmp_path, {"2001-07-01T10:00": STORM}), 2001, Erosivity(), Snow("temperature", temperature), 1
    )
    assert year.layers["storms"][0, 0] == 1
    assert any("temperature is missing" in note for note in year.notes)


def test_the_mean_leaves_out_each_cells_partial_years():
    years = [(np.array([100, 10, 5]), np.array([1, 0.5, 0.1])), (np.array([300, 40, 5]), np.array([0.96, 1, 0.1]))]
    mean, count = complete_mean(years, 0.95)
    np.testing.assert_array_equal([mean, count], [[200, 40, np.nan], [2, 1, 0]])


def test_a_year_of_zeros_is_nodata_unless_dry_cells_are_kept(tmp_path):
    stacks = cubes(tmp_path, {"2001-07-01T10:00": STORM})
    year, kept = (map_year(stacks, 2001, Erosivity(), None, 1, keep_dry) for keep_dry in (False, True))
    np.testing.assert_array_equal([year.layers["r_factor"][0, 1], year.layers["data_share"][0, 1]], [np.nan, 0])
    assert "1 cells are 0 in all of 2001" in year.notes[0]
    assert (kept.layers["r_factor"][0, 1], kept.layers["data_share"][0, 1]) == (0, 1)


def test_masks_that_never_allow_rain_are_named(tmp_path):
    snow = Snow("liquid_masks", cubes(tmp_path / "m", {}))
    year = map_year(cubes(tmp_path, {"2001-07-01T10:00": STORM}), 2001, Erosivity(), snow, 1)
    assert any("call all of 2001 snow in 1 cells" in note for note in year.notes)


def test_temperature_of_other_months_does_not_pass_for_cover(tmp_path):
    snow = Snow("temperature", cubes(tmp_path / "t", {}, 15.0, 1440, quarters=QUARTERS[1:3]))
    year = map_year(cubes(tmp_path, {"2001-01-05T10:00": STORM}, quarters=QUARTERS[:1]), 2001, Erosivity(), snow, 1)
    assert any("temperature is missing" in note for note in year.notes)
