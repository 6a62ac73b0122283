import numpy as np
import pandas as pd
import pytest

from rainfactor.validation.homogeneity import BREAK_COLUMNS, break_notes, find_breaks, network_ratios

YEARS = np.arange(2001, 2025)
STEP = np.where(YEARS < 2014, 1, 1.2)


def totals(level, biases=(0.8, 1, 1.3), scatter=0.05, seed=0, scheme="in_sample"):
    """A method's annual table. It removes each station's bias, and leaves `level`."""
    random, stations = np.random.default_rng(seed), []
    for station, bias in enumerate(biases):
        gauge_mm = random.gamma(30, 18, len(YEARS))
        corrected_mm = gauge_mm * level * random.lognormal(0, scatter, len(YEARS))
        columns = {"gauge_mm": gauge_mm, "raw_mm": bias * corrected_mm, "corrected_mm": corrected_mm}
        stations.append(pd.DataFrame({"station": str(station), "scheme": scheme, "year": YEARS, **columns}))
    return pd.concat(stations, ignore_index=True)


def area(level, seed=0):
    r_factor = 500 * level * np.random.default_rng(seed).lognormal(0, 0.1, len(YEARS))
    return pd.DataFrame({"year": YEARS, "r_factor": r_factor, "counted": True})


def notes_of(annual, r_factor=None, years=YEARS):
    return list(break_notes(find_breaks(network_ratios(annual), r_factor, years)))


def test_stations_of_one_bias_have_the_ratio_of_their_sums():
    annual = totals(STEP, biases=[1.3] * 3)
    sums = annual.groupby("year")[["raw_mm", "gauge_mm"]].sum()
    assert network_ratios(annual).raw_ratio.tolist() == pytest.approx((sums.raw_mm / sums.gauge_mm).tolist(), rel=0.005)


@pytest.mark.parametrize("level", [1, STEP])
def test_a_gauge_that_opens_neither_makes_a_break_nor_hides_one(level):
    annual = totals(level, biases=(1, 2), scatter=0).query("station == '0' or year >= 2014")
    ratios = network_ratios(annual)
    assert (ratios.raw_ratio / ratios.raw_ratio[0]).tolist() == pytest.approx(level * np.ones(24), abs=0.001)
    assert len(notes_of(annual)) == (level is STEP)


def test_a_break_is_named_and_blamed_for_a_trend_only_in_its_own_direction():
    product, trend = notes_of(totals(STEP), area(STEP**2))
    assert "moves from 1.0" in product and "before 2014 to 1.2" in product
    assert trend.startswith("A break may explain the rise of R: after correction") and "2014" in trend
    assert notes_of(totals(STEP), area(np.linspace(4, 1, 24))) == [product]


def test_without_gauges_a_step_in_r_is_suspect_and_a_steady_rise_is_not():
    no_gauges = totals(1)[:0]
    (note,) = notes_of(no_gauges, area(STEP**3))
    assert "one step in 2014" in note
    assert notes_of(no_gauges, area(np.linspace(1, 4, 24))) == []


def test_a_method_that_copies_the_gauges_is_judged_at_stations_left_out():
    left_out = totals(STEP, scheme="leave_station_out")
    annual = pd.concat(
        [left_out.assign(scheme="in_sample", corrected_mm=left_out.gauge_mm), left_out], ignore_index=True
    )
    rows = pd.DataFrame([each.row for each in find_breaks(network_ratios(annual), None, YEARS)], columns=BREAK_COLUMNS)
    assert rows.series.tolist() == ["raw_ratio", "corrected_ratio"] and rows.break_year.tolist() == [2014, 2014]
    assert rows.change_pct.tolist() == pytest.approx([20, 20], abs=3)


def test_a_break_before_the_trends_years_is_reported_but_not_blamed():
    (note,) = notes_of(totals(STEP), area(np.linspace(1, 4, 24))[13:], range(2014, 2025))
    assert "before 2014" in note


def test_a_dry_product_and_a_dry_year_are_no_error():
    annual = totals(1)
    annual.loc[annual.year == 2005, "gauge_mm"] = 0
    assert network_ratios(annual).raw_ratio.isna().tolist() == (YEARS == 2005).tolist()
    assert notes_of(totals(0)) == []
