"""Each preset on a gauge whose relation to the product is known."""

import numpy as np
import pytest

from rainfactor.calibration.notes import model_notes
from rainfactor.calibration.quantile_mapping import apply_table
from rainfactor.core.timeline import Series, season_of, year_of
from synthetic import EIGHT_TERMS, archive, corrected, fitted, preset, read_at, scaled, showers

YEARS = range(2001, 2009)
RAIN = showers(YEARS)
DOUBLED = archive((read_at(scaled(RAIN, 2), EIGHT_TERMS), RAIN))
# α = 0.4 gives 1.4 times the product. A day then needs 2 / 1.4, and gets its clip of 1.15.
SOFT = 1.4 * 1.15


@pytest.mark.parametrize("name", ["wet_day", "full", "gamma", "moving_window"])
def test_plain_mappings_double_the_product(name):
    np.testing.assert_allclose(
        corrected(DOUBLED, fitted(DOUBLED, preset(name), YEARS)).depth_mm, 2 * RAIN.depth_mm, rtol=1e-3, atol=1e-5
    )


def yearly_factors(data, name):
    out = corrected(data, fitted(data, preset(name), YEARS))
    return np.bincount(year_of(RAIN.axis.starts) - 2001, out.depth_mm) / np.bincount(
        year_of(RAIN.axis.starts) - 2001, RAIN.depth_mm
    )


def test_v2_pulls_days_back_to_the_daily_table():
    assert yearly_factors(DOUBLED, "v2") == pytest.approx(2, rel=1e-3)
    twice_daily = archive((read_at(scaled(RAIN, 2), (0, 12)), RAIN))
    out = corrected(twice_daily, fitted(twice_daily, preset("v2"), YEARS))
    days_mm, raw_days_mm = (rain.depth_mm.reshape(-1, 24).sum(axis=1) for rain in (out, RAIN))
    assert np.median(days_mm[days_mm > 0] / raw_days_mm[days_mm > 0]) == pytest.approx(2, rel=0.01)


def test_v3_soft_blends_and_guards_days():
    # The envelope begins at 1.8, which is within its dead band.
    assert yearly_factors(DOUBLED, "v3_soft") == pytest.approx(SOFT, rel=1e-3)


def test_v4_transfer_adds_a_gain_that_grows_with_the_years_extremeness():
    raw_mm = np.bincount(year_of(RAIN.axis.starts) - 2001, RAIN.depth_mm)
    low, middle, high = np.quantile(raw_mm, [0.1, 0.5, 0.9])
    gain = 0.25 + 0.175 * np.abs(raw_mm - middle) / (high - low)
    assert yearly_factors(DOUBLED, "v4_transfer") == pytest.approx(SOFT + gain * (2 - SOFT), rel=2e-3)


def test_v5_year_anchor_moves_most_of_the_way_to_the_gauge():
    # That leaves it within the dead bands of transfer and envelope.
    assert yearly_factors(DOUBLED, "v5_year_anchor") == pytest.approx(SOFT + 0.65 * (2 - SOFT), rel=1e-3)


def test_a_moving_window_follows_a_drifting_bias():
    drifting = archive((read_at(scaled(RAIN, np.where(year_of(RAIN.axis.starts) < 2005, 1, 3)), EIGHT_TERMS), RAIN))
    for name in "moving_window", "erosive":
        out = corrected(drifting, fitted(drifting, preset(name, moving_window_years=1), YEARS))
        first, last = (
            out.depth_mm[steps].sum() / RAIN.depth_mm[steps].sum() for steps in map(RAIN.axis.in_year, (2002, 2007))
        )
        assert (first, last) == pytest.approx((1, 3), rel=0.01)


def test_a_short_record_blends_by_a_fifth():
    assert fitted(DOUBLED, preset("v3_soft"), [2001]).values("blend") == [0.2]


@pytest.mark.parametrize("name", ["erosive", "wet_day"])
def test_steps_add_up_to_the_mapped_total_and_dry_and_missing_stay(name):
    data = archive((read_at(Series(RAIN.axis, RAIN.depth_mm**1.4), (3, 6, 15, 18)), RAIN))
    model = fitted(data, preset(name), YEARS)
    holed = Series(RAIN.axis, np.where(np.arange(RAIN.axis.size) % 17 == 0, np.float32(np.nan), RAIN.depth_mm))
    out = corrected(data, model, holed)
    edges, midpoints = model.windows.cut(RAIN.axis)
    raw_mm, out_mm = (np.add.reduceat(np.nan_to_num(rain.depth_mm).astype(float), edges[:-1]) for rain in (holed, out))
    mapped_mm = [apply_table(table, raw_mm, name) for table in model.values("typical")[0]]
    np.testing.assert_allclose(out_mm, np.choose(season_of(midpoints), mapped_mm), rtol=1e-5, atol=1e-6)
    np.testing.assert_array_equal(np.isnan(out.depth_mm), np.isnan(holed.depth_mm))
    # Restoring peaks wets a dry step only in a window whose wet steps are too few to be as flat as the law has it.
    wetted = np.add.reduceat((holed.depth_mm == 0) & (out.depth_mm > 0), edges[:-1]) > 0
    wet_steps = np.add.reduceat(holed.depth_mm > 0, edges[:-1], dtype=int)
    peaks_mm = np.maximum.reduceat(np.nan_to_num(out.depth_mm), edges[:-1])
    assert (peaks_mm * wet_steps < 1.5 * out_mm)[wetted].all()
    assert name == "erosive" or not wetted.any()


def test_a_station_with_few_pairs_borrows_and_says_so():
    brief = read_at(scaled(RAIN, 2), EIGHT_TERMS)[:160]
    data = archive((brief, RAIN), (read_at(scaled(RAIN, 2), EIGHT_TERMS), RAIN))
    model = fitted(data, preset("wet_day"), YEARS)
    assert [fit.lenders for fit in model.fits] == [["1"], []]
    np.testing.assert_allclose(corrected(data, model).depth_mm, 2 * RAIN.depth_mm, rtol=1e-3, atol=1e-5)
    assert any("0 borrowed from neighbours" in note for note in model_notes(model, {}, 60))


def test_a_guard_without_enough_training_is_skipped_and_named():
    data = archive((read_at(scaled(RAIN, 2), EIGHT_TERMS)[:200], RAIN))
    model = fitted(data, preset("v3_soft", min_wet_pairs=5), YEARS)
    np.testing.assert_allclose(corrected(data, model).depth_mm, 1.2 * RAIN.depth_mm, rtol=1e-3, atol=1e-5)
    assert any("The daily guard needs 30 days" in note for note in model_notes(model, {}, 60))
