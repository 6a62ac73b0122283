"""The default method's targets on real gauges. The built-in law has seen these climates, save Champaign's."""

import sys
from dataclasses import replace

import pytest

from harness import CHECKOUT, DATA, needs_real_data
from rainfactor.core.record import Station
from rainfactor.erosivity.peak_law import LAW
from rainfactor.validation.holdout import HELD_OUT, LEFT_OUT

sys.path.insert(0, str(CHECKOUT / "benchmarks"))
from accuracy import DAYS, DUTCH_YEARS, EROSIVE, HALF_DAYS, Trial, champaign, pooled, real_sets
from real_sets import HOURS, RECORDS, load_netherlands, load_pair

pytestmark = needs_real_data


def trial(readings):
    return Trial(EROSIVE, HOURS[readings], LAW)


@pytest.mark.parametrize(("name", "years"), RECORDS)
def test_an_hourly_gauge_gives_its_own_r_back(name, years):
    site = load_pair(DATA, name, years)
    assert abs(pooled(trial("As recorded").on_years([site], years, years), DAYS)[0]) <= 8


@pytest.mark.parametrize(("readings", "limit"), [("As recorded", 5), ("2", 15), ("4", 10)])
def test_the_dutch_network_gives_its_r_and_totals_back(readings, limit):
    r_error, total_error, _ = pooled(trial(readings).on_years(load_netherlands(DATA), DUTCH_YEARS, DUTCH_YEARS), DAYS)
    assert (abs(r_error) <= limit, abs(total_error) <= 3) == (True, True)


def test_four_readings_give_r_in_other_years_even_with_a_wrong_latitude_and_no_temperature():
    errors = []
    for real in real_sets(DATA)[:3]:
        site = replace(real.sites[0], celsius=None, station=Station("", "", 49.2, 55.7))
        early, late = trial("4").cross_validated(replace(real, sites=[site]), HELD_OUT)
        r_error, total_error, _ = pooled(early + late, DAYS)
        assert (abs(r_error) <= 20, abs(total_error) <= 5) == (True, True)
        errors.append(abs(r_error))
    assert sum(errors) / len(errors) <= 12


@pytest.mark.parametrize("readings", ["4", "As recorded"])
def test_left_out_stations_under_imerg(readings):
    r_error, total_error, efficiency = pooled(*trial(readings).cross_validated(real_sets(DATA)[4], LEFT_OUT), HALF_DAYS)
    assert (abs(r_error) <= 25, abs(total_error) <= 10, efficiency >= 0.6) == (True, True, True)


def test_a_product_that_is_too_peaky_is_flattened_with_two_readings():
    assert (
        abs(pooled(*trial("2").cross_validated(real_sets(DATA)[5], LEFT_OUT), HALF_DAYS)[0]) < 71
    )  # the uncorrected one's


def test_a_daily_gauge_gives_r_at_half_hours():
    to_high_bound, to_low_bound = champaign(DATA, trial("1"))
    assert (to_low_bound >= -15, to_high_bound <= 15) == (True, True)
