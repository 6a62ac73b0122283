"""Restoring peaks, on synthetic rain."""

from dataclasses import replace

import numpy as np
import pytest

from rainfactor.calibration.chain import correct_series
from rainfactor.calibration.disaggregation import LANES, _exp, _log, shape_peaks
from rainfactor.calibration.grids import level_bands
from rainfactor.calibration.model import places_of
from rainfactor.calibration.notes import model_notes
from rainfactor.config.erosivity import Erosivity
from rainfactor.core.record import Station
from rainfactor.core.timeline import MINUTE, Series, TimeAxis, season_of
from rainfactor.erosivity.climate import usual_celsius
from rainfactor.erosivity.storms import find_storms
from synthetic import archive, corrected, fitted, preset, read_at, scaled, showers

YEARS = range(2001, 2013)
RAIN = scaled(showers(YEARS, shape=np.hanning(11) / 5), 2)
HOURLY = range(24)


def sharpened(rain, power):
    """The same 12-hour totals, shared as step^power."""
    windows_mm = rain.depth_mm.reshape(-1, 12).astype(float)
    weights = windows_mm**power
    shares = weights / weights.sum(axis=1, keepdims=True).clip(min=1e-30)
    return Series(rain.axis, (shares * windows_mm.sum(axis=1, keepdims=True)).ravel().astype(np.float32))


def r_of(rain):
    return find_storms(rain, Erosivity()).ei30.sum()


def shaped(steps_mm, share):
    depth_mm, even = np.array([steps_mm], np.float32), 1 / len(steps_mm)
    aim = np.log([(share - even) / (1 - share)], dtype=np.float32)
    shape_peaks(depth_mm, np.array([0, len(steps_mm)]), np.array([0]), np.array([0]), aim, 0.0, even)
    return depth_mm[0]


@pytest.mark.parametrize("share", [0.3, 0.5, 0.9])
@pytest.mark.parametrize(
    "steps_mm",
    [[0, 1, 3, 6, 2, 0, 0, 0], [0, 0, 0, 12, 0, 0, 0, 0], [2, 2, 2, 2, 2, 2, 0, 0], [np.nan, 9, 3, 0, 0, 0, 0, np.nan]],
)
def test_a_window_gets_its_peak_and_keeps_its_total_and_its_gaps(steps_mm, share):
    out_mm = shaped(steps_mm, share)
    assert np.nanmax(out_mm) == pytest.approx(12 * share, rel=0.01)
    assert np.nansum(out_mm) == pytest.approx(12)
    assert np.nanmin(out_mm) >= 0
    np.testing.assert_array_equal(np.isnan(out_mm), np.isnan(steps_mm))


def test_a_window_is_shaped_alike_alone_and_among_others():
    rng, count = np.random.default_rng(0), 3 * LANES + 5
    raw_mm = (rng.gamma(0.4, 4, (count, 12)) * (rng.random((count, 12)) < 0.6)).astype(np.float32)
    aim, edges, first = rng.normal(0, 1, count).astype(np.float32), np.array([0, 12]), np.zeros(count, np.int64)
    together_mm, alone_mm = raw_mm.copy(), raw_mm.copy()
    shape_peaks(together_mm, edges, np.arange(count), first, aim, 0.3, 1 / 12)
    for cell in range(count):
        shape_peaks(alone_mm, edges, np.array([cell]), first[:1], aim[[cell]], 0.3, 1 / 12)
    np.testing.assert_array_equal(together_mm, alone_mm)
    np.testing.assert_allclose(together_mm.sum(axis=1), raw_mm.sum(axis=1), rtol=1e-6)
    assert (together_mm != raw_mm).any(axis=1).mean() > 0.9


def test_the_kernels_own_exp_and_log_are_numpys():
    exponents = np.linspace(-79, 79, 2001, dtype=np.float32)
    values = np.exp(exponents)
    np.testing.assert_allclose([_exp(exponent) for exponent in exponents], values, rtol=2e-5)
    np.testing.assert_allclose([_log(value) for value in values], np.log(values), rtol=1e-6, atol=1e-7)


def test_dry_steps_stay_dry_where_the_wet_ones_can_hold_the_rain():
    assert (shaped([0, 1, 3, 6, 2, 0, 0, 0], 0.35) > 0).tolist() == [0, 1, 1, 1, 1, 0, 0, 0]


def test_drizzle_keeps_its_shape():
    np.testing.assert_array_equal(shaped([0, 0.5, 1, 0.25], 0.9), [0, 0.5, 1, 0.25])


@pytest.mark.parametrize(("gauge_power", "product_power"), [(0.6, 1), (1, 1), (6, 1), (1, 20)])
def test_the_corrected_rain_has_the_r_of_a_recording_gauge(gauge_power, product_power):
    truth = sharpened(RAIN, gauge_power)
    data = archive((read_at(truth, HOURLY), sharpened(RAIN, product_power)))
    assert r_of(corrected(data, fitted(data, preset("erosive"), YEARS))) == pytest.approx(r_of(truth), rel=0.05)


def test_without_fine_reports_a_flat_and_a_peaky_product_come_to_the_same_r():
    sets = [archive((read_at(RAIN, (0, 12)), sharpened(RAIN, power))) for power in (0.5, 20)]
    flat, peaky = (r_of(corrected(data, fitted(data, preset("erosive"), YEARS))) for data in sets)
    assert flat == pytest.approx(peaky, rel=0.05)


def test_one_recording_gauge_sets_the_peaks_of_the_whole_network():
    plain = [(read_at(RAIN, (0, 12)), RAIN)] * 3
    sets = archive(*plain), archive(*plain, (read_at(RAIN, HOURLY), RAIN))
    models = [fitted(data, preset("erosive"), YEARS) for data in sets]
    alone, helped = (abs(r_of(corrected(*each)) / r_of(RAIN) - 1) for each in zip(sets, models, strict=True))
    assert helped < min(alone / 3, 0.05)
    assert [any("no sub-daily reports" in note for note in model_notes(m, {}, 60)) for m in models] == [True, False]


def test_two_years_of_hourly_reports_are_not_called_few():
    data = archive((read_at(RAIN, HOURLY), RAIN))
    notes = " ".join(model_notes(fitted(data, preset("erosive"), YEARS[:2]), {}, 60))
    assert "other climates" not in notes
    assert "temperature" in notes


def test_warm_days_get_sharper_peaks_than_cold_ones():
    days = TimeAxis(RAIN.axis.start, 1440, RAIN.axis.size // 24)
    celsius = Series(days, np.where(np.arange(days.size) % 2, 25, 5).astype(np.float32))
    data = replace(archive((read_at(RAIN, (0, 12)), RAIN)), celsius=lambda _: celsius)
    model = fitted(data, preset("erosive"), YEARS)
    out = correct_series(RAIN, places_of(data.stations), model, {}, celsius)
    cold, warm = (out.depth_mm[:-24].reshape(-1, 2, 24).max(axis=2) ** 2).sum(axis=0)
    assert warm > 1.5 * cold
    assert not any("temperature" in note for note in model_notes(model, {}, 60))


def test_a_higher_usual_concentration_raises_r():
    data = archive((read_at(RAIN, (0, 12)), RAIN))
    usual, high = (
        r_of(corrected(data, fitted(data, preset("erosive", usual_concentration=c), YEARS))) for c in (0.32, 0.5)
    )
    assert high > 1.2 * usual


def r_with(*others, years=YEARS[:6]):
    data = archive(*[(read_at(RAIN, (0, 12)), RAIN)] * 3, *others)
    return r_of(corrected(data, fitted(data, preset("erosive"), years)))


def test_a_recorder_without_an_erosive_storm_says_nothing_of_peaks():
    light = scaled(RAIN, 0.15)
    month = read_at(light, HOURLY).within(np.datetime64("2001-07-01T00:00"), np.datetime64("2001-08-01T00:00"))
    assert r_with((month, light)) == pytest.approx(r_with(), rel=0.05)


def test_a_recorders_dry_season_does_not_flatten_that_season_elsewhere():
    def summer_shift(factor):
        rain = scaled(RAIN, np.where(season_of(RAIN.axis.starts) == 2, factor, 1))
        data = archive(*[(read_at(RAIN, (0, 12)), RAIN)] * 3, (read_at(rain, HOURLY), rain))
        return fitted(data, preset("erosive"), YEARS[:6]).gauge_shifts[0, 2]

    assert summer_shift(0.1) > summer_shift(1) - 0.3


@pytest.mark.parametrize(("step_minutes", "usual_factor"), [(15, 0.87), (10, 0.82), (5, 0.80)])
def test_steps_under_half_an_hour_give_the_same_r_on_the_30_minute_basis(step_minutes, usual_factor):
    def r_at(minutes):
        shares = np.random.default_rng(1).dirichlet(np.full(60 // minutes, 2), 4 * 8760)
        depth_mm = (RAIN.depth_mm[: len(shares), None] * shares).ravel().astype(np.float32)
        data = archive((read_at(RAIN, (0, 12)), Series(TimeAxis(RAIN.axis.start, minutes, len(depth_mm)), depth_mm)))
        return r_of(corrected(data, fitted(data, preset("erosive"), YEARS[:4])))

    assert usual_factor * r_at(step_minutes) == pytest.approx(r_at(30), rel=0.1)


@pytest.mark.parametrize("trained_with_temperature", [True, False])
def test_r_has_no_step_where_a_cold_places_temperature_begins_or_ends(trained_with_temperature):
    days = TimeAxis(RAIN.axis.start, 1440, RAIN.axis.size // 24)
    cold = Series(days, (usual_celsius(55, days.starts + 720 * MINUTE) - 10).astype(np.float32))
    data = replace(
        archive((read_at(RAIN, (0, 12)), RAIN)), celsius=lambda _: cold if trained_with_temperature else None
    )
    model, place = fitted(data, preset("erosive"), YEARS), places_of(data.stations)
    known, lacking = (r_of(correct_series(RAIN, place, model, {}, celsius)) for celsius in (cold, None))
    assert lacking == pytest.approx(known, rel=0.01)


def test_a_station_without_a_place_is_told_which_seasons_it_got():
    data = replace(archive((read_at(RAIN, (0, 12)), RAIN)), stations=[Station("0", "0", np.nan, np.nan)])
    assert any("those of 50° N" in note for note in model_notes(fitted(data, preset("erosive"), YEARS[:2]), {}, 60))


def test_the_released_bands_of_the_levels_keep_their_places():
    bands, _ = level_bands(fitted(archive((read_at(RAIN, (0, 12)), RAIN)), preset("erosive"), YEARS[:1]))
    assert (bands[101], bands[102], bands[203]) == ("product_mm_0.995", "gauge_mm_0.01", "gauge_mm_0.995")
    assert bands[204:] == ["product_mm_0.997", "product_mm_0.999", "gauge_mm_0.997", "gauge_mm_0.999"]
