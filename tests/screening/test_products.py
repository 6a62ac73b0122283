"""Synthetic rain with a fault put in, screened as the jobs do it and read back through the readers."""

import numpy as np
import pytest

from rainfactor.config.periods import Periods
from rainfactor.config.products import Product
from rainfactor.core.errors import InputError
from rainfactor.core.grid import WGS84, Grid
from rainfactor.core.record import GaugeRecord, Station
from rainfactor.core.timeline import MINUTE, Quarter, TimeAxis
from rainfactor.planning.rasters import ScreeningPlan
from rainfactor.screening.products import NO_GAUGES, Gauges, Scope, screen_cubes, screen_series
from rainfactor.storage.cube import CubeSeries, encode_cube_tile, write_cube
from rainfactor.storage.screening import WET, StoredDays, day_classes, days_of, write_stretches
from rainfactor.storage.stations import SeriesStore, write_station_series

GRID = Grid(WGS84, 49, 56, 0.1, 0.1, 7, 6)
QUARTERS = [Quarter(2019, 1).shifted(count) for count in range(8)]
AXIS = TimeAxis(QUARTERS[0].start, 180, 731 * 8)
BOTH_YEARS, FIRST_YEAR, NEVER = "2021", "2020", "2019"


def rain(seed=0, shared=True):
    """(rows, columns, steps), on a third of the days. Unless `shared`, each cell has its own showers."""
    random = np.random.default_rng(seed)
    shape = (1, 1, AXIS.size) if shared else (*GRID.shape, AXIS.size)
    showers = random.gamma(1, 5, shape) * (random.random(shape) < 0.05)
    return (showers * random.uniform(0.5, 1.5, (*GRID.shape, AXIS.size))).astype(np.float32)


def steps(first, stop):
    return slice(AXIS.index_from(np.datetime64(first)), AXIS.index_from(np.datetime64(stop)))


def gauges_of(true_mm, until, cells=((0, 0),)):
    held = steps("2019", until)
    starts = AXIS.starts[held]
    stations = [Station(f"{row}{column}", "", GRID.x[column], GRID.y[row]) for row, column in cells]
    records = {
        station.id: GaugeRecord(starts, starts + 180 * MINUTE, true_mm[cell][held], np.zeros(len(starts), np.uint8))
        for station, cell in zip(stations, cells, strict=True)
    }
    return Gauges(stations, records.__getitem__)


def screening(tables=None, **settings):
    return ScreeningPlan("p", Product(kind="imerg", rasters="x", **settings), Periods(), QUARTERS, tables or {})


def as_rasters(folder, depth_mm, gauges, **settings):
    paths, days = [], {}
    for quarter in QUARTERS:
        axis = AXIS.between(quarter.start, quarter.end)
        own_mm = depth_mm[..., AXIS.overlap(axis)[0]]
        write_cube(folder / str(quarter), GRID, axis, [(GRID.whole, encode_cube_tile(GRID, own_mm))], {"units": "mm"})
        classes = day_classes(own_mm, axis, days_of(quarter))
        days[f"results/p/days/{quarter}.npz"] = StoredDays(GRID, quarter, 0, classes)
        paths += [folder / str(quarter), folder / f"{quarter}.verdict.npz"]
    for quarter in QUARTERS:
        job = screening(**settings).quarter_job(
            str(quarter), has_gauges=bool(len(gauges.record(gauges.stations[0].id)))
        )
        bad = screen_cubes([days[path] for path in job["inputs"]["days"]], gauges, Scope(**job["scope"]))
        write_stretches(folder / f"{quarter}.verdict.npz", bad)
    cubes = CubeSeries(paths)
    return cubes.read(GRID.whole), cubes.screening_notes


def as_points(folder, depth_mm, gauges, **settings):
    ids = [f"{row}{column}" for row, column in np.ndindex(GRID.shape)]
    write_station_series(folder / "a.npz", AXIS, ids, depth_mm.reshape(len(ids), -1), {})
    listed = {station.id for station in gauges.stations}
    others = [Station(id_, "", GRID.x[int(id_[1])], GRID.y[int(id_[0])]) for id_ in ids if id_ not in listed]
    no_reports = gauges.record(gauges.stations[0].id)[:0]
    gauges = Gauges(
        [*gauges.stations, *others], lambda id_, own=gauges.record: own(id_) if id_ in listed else no_reports
    )
    scope = Scope(**screening({"a": [2019, 2020]}, **settings).points_job("training", True)["scope"])
    write_stretches(folder / "a.verdict.npz", screen_series(SeriesStore([folder / "a.npz"]), gauges, scope))
    store = SeriesStore([folder / "a.npz", folder / "a.verdict.npz"])
    return np.array([store.series(id_).depth_mm for id_ in ids]).reshape(depth_mm.shape), store.notes


both_forms = pytest.mark.parametrize("read", [as_rasters, as_points])


@both_forms
@pytest.mark.parametrize(
    ("cells", "first", "stop", "gauged_until"),
    [
        (np.s_[:, :], "2019-07-01", "2019-09-01", BOTH_YEARS),
        (np.s_[:, :], "2020-06-20", "2020-07-20", BOTH_YEARS),
        (np.s_[:, :], "2019-12-24", "2020-02-10", BOTH_YEARS),
        (np.s_[:, :], "2020-06-01", "2020-08-01", FIRST_YEAR),
        (np.s_[:, :], "2019-02-01", "2019-11-01", NEVER),
        (np.s_[:, :], "2020-01-01", "2021-01-01", FIRST_YEAR),
        (np.s_[3:4, 3:4], "2020-07-01", "2020-10-01", NEVER),
        (np.s_[1:, 2:], "2019-09-15", "2019-10-20", NEVER),
        (np.s_[:4, :], "2020-01-01", "2021-01-01", BOTH_YEARS),
    ],
    ids=str,
)
def test_zeros_under_rain_become_missing_and_no_rain_is_lost(tmp_path, read, cells, first, stop, gauged_until):
    true_mm = rain()
    broken = np.zeros(true_mm.shape, bool)
    broken[(*cells, steps(first, stop))] = True
    depth_mm, notes = read(tmp_path, np.where(broken, 0, true_mm), gauges_of(true_mm, gauged_until))
    missing = np.isnan(depth_mm)
    assert missing[broken & (true_mm > 1)].all()
    assert missing[broken].mean() > 0.9
    assert not true_mm[missing & ~broken].any()
    assert (missing & ~broken).sum(axis=-1).max() <= 12 * 8
    assert all("count as missing" in note and "products.p.trust" in note for note in notes) and notes


@both_forms
@pytest.mark.parametrize("gauged_until", [BOTH_YEARS, FIRST_YEAR, NEVER])
@pytest.mark.parametrize("drizzle_mm", [0, 0.003])
def test_a_dry_season_stays_dry_also_when_the_rains_are_late(tmp_path, read, gauged_until, drizzle_mm):
    true_mm = rain()
    for dry in steps("2019-05-01", "2019-10-01"), steps("2020-05-01", "2020-11-10"):
        true_mm[..., dry] = 0
        true_mm[..., dry][..., ::19] = drizzle_mm
    depth_mm, notes = read(tmp_path, true_mm, gauges_of(true_mm, gauged_until))
    np.testing.assert_array_equal(depth_mm, true_mm)
    assert not notes


@both_forms
def test_a_drought_that_the_gauges_share_stays_dry(tmp_path, read):
    true_mm = rain()
    true_mm[..., steps("2020-06-01", "2020-09-01")] = 0
    true_mm[:3, :, steps("2019-02-01", "2019-05-01")] = 0
    np.testing.assert_array_equal(read(tmp_path, true_mm, gauges_of(true_mm, BOTH_YEARS))[0], true_mm)


def test_a_blank_block_is_found_where_few_cells_of_its_rim_would_be_alone():
    grid, random = Grid(WGS84, 49, 56, 0.1, 0.1, 80, 80), np.random.default_rng(0)
    rainy = (random.random((8, 8, 92)) < 0.4).repeat(10, 0).repeat(10, 1) & (random.random((80, 80, 92)) < 0.9)
    classes = (rainy * random.integers(WET - 4, WET + 4, rainy.shape)).astype(np.int8)
    classes[:45, 25:, 10:70] = 0
    bad = screen_cubes([StoredDays(grid, QUARTERS[2], 0, classes)], NO_GAUGES, Scope("p", ["2019_Q3"]))
    assert set(bad.stretches[:, 0]) == set(np.arange(6400).reshape(80, 80)[:45, 25:].flat)


def test_a_region_that_is_dry_every_summer_stays_dry(tmp_path):
    true_mm = rain()
    for year in "2019", "2020":
        true_mm[3:, :, steps(f"{year}-06-01", f"{year}-09-01")] = 0
    np.testing.assert_array_equal(as_rasters(tmp_path, true_mm, gauges_of(true_mm, NEVER))[0], true_mm)


@both_forms
@pytest.mark.parametrize("seed", range(3))
def test_showers_that_neighbours_do_not_share_are_no_fault(tmp_path, read, seed):
    true_mm = rain(seed, shared=False)
    true_mm[0, 6] = 0  # outside the study area
    depth_mm, notes = read(tmp_path, true_mm, gauges_of(rain(seed + 10, shared=False), BOTH_YEARS, [(0, 0), (4, 4)]))
    np.testing.assert_array_equal(depth_mm, true_mm)
    assert not notes


@both_forms
@pytest.mark.parametrize("factor", [1e-3, 1 / 25.4, 0.1, 10])
@pytest.mark.parametrize(
    ("first", "stop", "gauged_until"),
    [("2020", "2021", FIRST_YEAR), ("2019-04", "2019-07", FIRST_YEAR), ("2019", "2020", BOTH_YEARS)],
)
def test_other_units_become_missing(tmp_path, read, factor, first, stop, gauged_until):
    true_mm = rain()
    given_mm, expected_mm = true_mm.copy(), true_mm.copy()
    given_mm[..., steps(first, stop)] *= factor
    expected_mm[..., steps(first, stop)] = np.nan
    depth_mm, notes = read(tmp_path, given_mm, gauges_of(true_mm, gauged_until))
    np.testing.assert_array_equal(depth_mm, expected_mm)
    assert "other units" in notes[0]


def test_a_month_in_metres_becomes_missing(tmp_path):
    given_mm, month = rain(), steps("2020-08", "2020-09")
    given_mm[..., month] /= 1000
    missing = np.isnan(as_rasters(tmp_path, given_mm, gauges_of(rain(), FIRST_YEAR))[0])
    assert missing[..., month].all() and missing.sum() == missing[..., month].size


def test_gauges_in_other_units_do_not_convict_the_product(tmp_path):
    true_mm = rain()
    for gauge_mm in 10 * true_mm, np.where(np.datetime64("2020") <= AXIS.starts, 10, 1) * true_mm:
        np.testing.assert_array_equal(as_rasters(tmp_path, true_mm, gauges_of(gauge_mm, BOTH_YEARS))[0], true_mm)


@pytest.mark.parametrize("cells", [[(0, 0), (4, 4)], [(0, 0), (4, 4), (0, 4), (4, 0)]])
def test_one_gauge_times_ten_leaves_sound_rasters_alone(tmp_path, cells):
    true_mm = rain()
    true_mm[..., steps("2020-08", "2020-09")] = 0.04  # a month of drizzle, in which only that gauge has wet days
    true_mm[..., steps("2020-08-10", "2020-08-11")] = 0.3
    gauge_mm = true_mm.copy()
    gauge_mm[0, 0] *= 10
    depth_mm, notes = as_rasters(tmp_path, true_mm, gauges_of(gauge_mm, BOTH_YEARS, cells))
    np.testing.assert_array_equal(depth_mm, true_mm)
    assert not notes


def test_a_rate_taken_for_a_depth_earns_a_warning(tmp_path):
    given_mm = rain()
    given_mm[..., steps("2020-07", "2020-10")] *= 2
    depth_mm, (note,) = as_rasters(tmp_path, given_mm, gauges_of(rain(), BOTH_YEARS))
    np.testing.assert_array_equal(depth_mm, given_mm)
    assert "from 2020-07-01 to 2020-09-30, about 2" in note and "The values are used" in note


@both_forms
def test_trust_keeps_the_values(tmp_path, read):
    given_mm = rain()
    given_mm[..., steps("2019-07", "2019-10")] = 0
    given_mm[..., steps("2020", "2021")] /= 1000
    depth_mm, notes = read(tmp_path, given_mm, gauges_of(rain(), BOTH_YEARS), trust=["2019_Q3", 2020])
    np.testing.assert_array_equal(depth_mm, given_mm)
    assert not notes


def test_running_totals_in_a_point_table_stop_the_run(tmp_path):
    given_mm, year = rain(), steps("2020", "2021")
    given_mm[..., year] = given_mm[..., year].reshape(*GRID.shape, -1, 8).cumsum(axis=-1).reshape(*GRID.shape, -1)
    with pytest.raises(InputError, match=r"at_stations: from 2020-01-01 to 2020-12-31 the values only rise"):
        as_points(tmp_path, given_mm, gauges_of(rain(), NEVER))
