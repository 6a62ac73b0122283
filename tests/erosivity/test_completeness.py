import numpy as np
import pytest

from rainfactor.config.erosivity import Erosivity
from rainfactor.core.timeline import month_of
from rainfactor.erosivity.annual import scan_cells
from rainfactor.erosivity.layers import LAYER_UNITS, counted_share, with_all_layers
from rainfactor.erosivity.products import summarise_cells
from synthetic import showers

RAIN = showers([2001])
LEAST = Erosivity().min_year_share


def shares(first_day, days, latitude=56, temperature_c=None, depth_mm=RAIN.depth_mm):
    """`data_share` and `erosive_share` of a year with one gap."""
    depth_mm = depth_mm.copy()
    first = RAIN.axis.index_from(np.datetime64(f"2001-{first_day}T00:00"))
    depth_mm[first : first + 24 * days] = np.nan
    snow = () if temperature_c is None else ("temperature", (temperature_c[None], np.arange(8760) // 24))
    place = None if latitude is None else np.array([latitude])
    layers = scan_cells(depth_mm[None], RAIN.axis, 2001, Erosivity(), *snow, latitude=place)
    return layers["data_share"][0], layers["erosive_share"][0]


@pytest.mark.parametrize(("first_day", "latitude"), [("06-01", 56), ("07-10", 56), ("08-10", 35), ("01-10", -35)])
def test_18_missing_summer_days_make_a_year_partial(first_day, latitude):
    data_share, erosive_share = shares(first_day, 18, latitude)
    assert data_share == pytest.approx(347 / 365)
    assert erosive_share < LEAST < data_share


def test_dry_weeks_around_a_summer_gap_do_not_excuse_it():
    dry_summer = np.where(np.isin(month_of(RAIN.axis.starts), (5, 6, 7)), 0, RAIN.depth_mm)
    assert shares("07-10", 18, depth_mm=dry_summer)[1] < LEAST


@pytest.mark.parametrize("latitude", [56, 0, None])
def test_missing_days_of_frost_cost_nothing(latitude):
    temperature_c = np.where(np.arange(365) < 60, -15.0, 12.0)
    assert shares("01-10", 20, latitude, temperature_c) == pytest.approx((345 / 365, 1))


def test_without_temperature_winter_counts_less_but_not_for_nothing():
    assert LEAST < shares("01-10", 20)[1] < 0.99
    assert shares("01-01", 90)[1] < LEAST


def test_temperature_shows_the_summer_where_latitude_is_unknown():
    temperature_c = 12 - 9 * np.cos(2 * np.pi * (np.arange(365) - 15) / 365)
    assert shares("07-10", 18, None, temperature_c)[1] < LEAST < shares("01-10", 20, None, temperature_c)[1]


def test_a_gap_in_the_monsoon_counts_more_than_its_length():
    monsoon = np.where(month_of(RAIN.axis.starts) < 4, RAIN.depth_mm, 0)
    assert shares("02-10", 12, 0, depth_mm=monsoon)[1] < LEAST < shares("08-10", 12, 0, depth_mm=monsoon)[1]


def test_a_year_that_never_thaws_goes_by_its_steps():
    assert shares("07-01", 73, 80, np.full(365, -20.0)) == pytest.approx((0.8, 0.8))


def test_a_year_without_its_winter_counts_for_r_but_not_for_precipitation():
    annual = {band: np.ones((1, 2), np.float32) for band in LAYER_UNITS}
    annual |= {"r_factor": np.array([[100.0, 300]]), "precipitation_mm": np.array([[600.0, 400]])}
    summary = summarise_cells(np.array([2001, 2002]), annual | {"data_share": np.array([[1, 0.7]])}, LEAST)
    assert (summary["r_factor"][0], summary["precipitation_mm"][0]) == (200, 600)


def test_statistics_of_the_first_release_go_by_their_steps():
    old = {"r_factor": np.array([100.0]), "data_share": np.array([0.9])}
    assert counted_share(old) == counted_share(with_all_layers(old)) == 0.9
    assert np.isnan(with_all_layers(old)["r_handbook"])
