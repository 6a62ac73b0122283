from functools import partial

import numpy as np
import pandas as pd
import pytest

from rainfactor.config.erosivity import Erosivity
from rainfactor.core.grid import WGS84, Grid
from rainfactor.erosivity.product_range import assess_map, read_station_tables

GRID = Grid(WGS84, 48, 56, 0.1, 0.1, 40, 30)
YEARS = range(2001, 2011)
CLIMATE = np.linspace(300, 700, GRID.width) * np.ones(GRID.shape)
PLACES = np.array([(row, column) for row in (4, 14, 24) for column in (3, 11, 19, 27, 35)])


def weather(seed, climate=CLIMATE, years=YEARS):
    """Synthetic annual R: about 12 storms a year, of skewed sizes, drawn for each cell alone."""
    random, shape = np.random.default_rng(seed), (len(years), *climate.shape, 60)
    storms = (random.random(shape) < 0.2) * random.lognormal(-0.65, 1.14, shape)
    return dict(zip(years, climate * storms.sum(axis=-1) / 12, strict=True))


TRUTH = weather(0)


def assess(maps, truth=TRUTH, places=PLACES, grid=GRID, method=None, from_mean=1.56, source="measured"):
    rows, columns = places.T
    stations = pd.DataFrame({"station": [f"0{n}" for n in range(len(places))], "lon": grid.x[columns]})
    stations = stations.assign(lat=grid.y[rows], name="", peaks_error=0.05)
    years = pd.concat(stations.assign(year=y, r_factor_30min=1.56 * r[rows, columns]) for y, r in truth.items())
    years = years.drop(columns=["name", "lon", "lat"]).assign(source=source, complete=True, erosive_share=1.0)
    tables = (stations, years.reset_index(drop=True)) if len(places) else read_station_tables([], [])
    about = {"product": "x", "method": "m", "settings": method or {}, "erosivity": Erosivity().params()}
    annual = {y: partial(dict, r_factor=r, data_share=1.0 * np.isfinite(r)) for y, r in maps.items()}
    return assess_map(grid, about | {"step_minutes": 60, "from_mean": from_mean}, annual, list(maps), *tables)


def held(result, truth=TRUTH):
    mean = np.mean(list(truth.values()), axis=0)
    return np.mean((result.cells["low"] <= mean) & (mean <= result.cells["high"]))


def test_the_range_holds_unseen_cells_and_the_map_itself():
    result = assess(weather(1))
    cells = result.cells
    assert list(cells) == ["r_factor", "low", "high", "storms", "tables", "interpolation", "peaks"]
    assert 0.92 < held(result) < 0.99 and np.median(cells["high"] / cells["low"]) < 2.8
    assert ((cells["low"] <= cells["r_factor"]) & (cells["r_factor"] <= cells["high"])).all()
    assert cells["interpolation"][4, 3] < cells["interpolation"][9, 7]
    area, cell = result.area.itertuples()
    assert area.low < np.mean(list(TRUTH.values())) < area.high < 1.6 * area.low
    assert area.high / area.low < cell.high / cell.low and area.low_30min == pytest.approx(1.56 * area.low)
    assert not result.about["notes"]


@pytest.mark.parametrize("bias", [0.2, 4])
def test_a_map_far_from_the_stations_gets_a_range_that_reaches_them(bias):
    result = assess(weather(1, bias * CLIMATE))
    assert held(result) > 0.92
    assert result.about["stations_over_map"] == pytest.approx(1 / bias, rel=0.15)
    assert "near one end of its range" in result.about["notes"][0]


def test_a_time_step_factor_scales_the_range_with_the_map():
    plain, scaled = assess(weather(1)), assess(weather(1, 2 * CLIMATE), from_mean=0.78)
    assert scaled.cells["high"] == pytest.approx(2 * plain.cells["high"])
    assert scaled.at_stations.map_r.tolist() == pytest.approx(plain.at_stations.map_r.tolist())


def test_a_ridge_that_every_year_shows_is_not_smoothed_away():
    ridge = CLIMATE * np.where(np.arange(GRID.width) == 23, 3, 1)
    truth = weather(2, ridge)
    high = assess(weather(3, ridge), truth).cells["high"]
    assert np.mean(np.mean(list(truth.values()), axis=0)[:, 23] <= high[:, 23]) > 0.9


def test_without_gauges_the_range_is_wide_and_says_why():
    result = assess(weather(1), places=PLACES[:0])
    assert np.median(result.cells["high"] / result.cells["low"]) > 30
    assert "level is unchecked" in result.about["notes"][0]
    assert result.at_stations.empty and "too few complete years" in result.skill_statement


def test_missing_cells_stay_missing_and_no_storm_is_not_no_risk():
    maps = {2001: np.where(np.arange(GRID.width) < 20, np.nan, 0) * np.ones(GRID.shape)}
    cells = assess(maps).cells
    assert all(np.isnan(values[:, :20]).all() for values in cells.values())
    assert (cells["low"][:, 20:] == 0).all() and (cells["high"][:, 20:] > 50).all()
    empty = assess({2001: np.full(GRID.shape, np.nan)})
    assert empty.area.drop(columns="scope").isna().all(axis=None) and not empty.about["notes"]


def test_one_cell_with_one_station_has_a_range():
    one = {year: values[:1, :1] for year, values in TRUTH.items()}
    cells = assess(one, one, np.array([[0, 0]]), Grid(WGS84, 48, 56, 0.1, 0.1, 1, 1)).cells
    assert 0 < cells["low"] < cells["r_factor"] < cells["high"] < 4 * cells["low"]


def test_the_skill_of_single_years_tells_a_true_map_from_one_with_other_storms():
    true, other = assess({year: 1.3 * values for year, values in TRUTH.items()}), assess(weather(1))
    assert true.year_skill.scope.tolist() == ["station", "network"]
    assert true.year_skill[["correlation", "error_factor"]].to_numpy() == pytest.approx(1)
    assert true.at_stations.map_r.tolist() == pytest.approx((1.3 * true.at_stations.gauge_r).tolist())
    assert "rough guide" in true.skill_statement
    assert abs(other.year_skill.correlation[0]) < 0.2 and "mean map is as good" in other.skill_statement


@pytest.mark.parametrize("method", [{"follow_gauges": True}, {"guards": {"anchor": {"gain": 1}}}])
def test_a_method_that_reads_each_years_gauges_is_not_called_skilful(method):
    result = assess(TRUTH, method=method, source="estimated")
    assert not result.year_skill.independent.any()
    assert "between the gauges" in result.skill_statement and "estimated R" in result.skill_statement
