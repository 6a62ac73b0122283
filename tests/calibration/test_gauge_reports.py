"""Timing, screening and the fit, each with a known answer."""

from dataclasses import replace

import numpy as np
import pytest

from rainfactor.calibration.gauge_reports import WindowTotals, scaled_to_reports, screen, spans_of, window_totals
from rainfactor.calibration.residual_kriging import ResidualModel, correlations, fit_residual_models
from rainfactor.config.methods import Following
from rainfactor.core.record import Station
from rainfactor.core.windows import Windows
from rainfactor.gauges.neighbours import FLAGS
from synthetic import consecutive, preset, series

WINDOWS = Windows(720, 180)


def readings_of(gauge_mm, product_mm, degrees_apart=0.5):
    gauge_mm, product_mm = np.broadcast_arrays(np.array(gauge_mm, np.float32), np.array(product_mm, np.float32))
    stations = [Station(str(n), "", 49, 55 + n * degrees_apart) for n in range(len(gauge_mm))]
    midpoints = np.datetime64("2001-06-01T09:00") + np.arange(gauge_mm.shape[1]) * np.timedelta64(720, "m")
    return WindowTotals(stations, WINDOWS, midpoints, gauge_mm, product_mm, 0 * gauge_mm, np.nan * gauge_mm)


@pytest.mark.parametrize(("wet_step", "peak"), [(8, 8), (1, 3), (16, 14), (22, 9)])
def test_rain_falls_with_the_products_else_beside_it_else_in_the_middle(wet_step, peak):
    product = series(np.arange(24) == wet_step)
    spans = spans_of(consecutive("2001-06-01T03:00", [12], [10]), product.axis)
    steps_mm = scaled_to_reports(product.depth_mm, *spans, 1.0)
    assert (np.nanargmax(steps_mm), steps_mm[3:15].sum()) == pytest.approx((peak, 10))


def test_reports_shorter_than_a_step_are_joined_and_those_of_several_days_are_not_followed():
    record = consecutive("2001-06-01T00:00", [1, 1, 1, 1, 1, 1, 72], [1, 2, 3, 4, np.nan, 6, 50])
    assert np.array(spans_of(record, series(np.zeros(40), step_minutes=180).axis)).tolist() == [[0], [1], [6]]


def test_a_report_across_an_edge_is_split_by_the_squares_of_the_products_steps():
    product = series(1.0 * (np.arange(48) == 10) + 2.0 * (np.arange(48) == 16))
    record = consecutive("2001-06-01T00:00", [6, 12, 12, 12], [0, 10, 0, 0])
    sites = [(record, [product])]
    readings = window_totals([Station("a", "", 49, 55)], sites, WINDOWS, product.axis.start, product.axis.end)
    np.testing.assert_allclose(readings.gauge_mm[0], [np.nan, 2, 8, 0, np.nan], rtol=1e-6)


@pytest.mark.parametrize(
    ("own_mm", "product_mm", "neighbours_mm", "flag"),
    [
        (150, 0, 0, "too high"),
        (50, 0, 0, "not spread"),
        (150, 35, 0, "sound"),
        (150, 0, 35, "sound"),
        (0, 20, 20, "too low"),
        (0, 20, 5, "sound"),
        (0, 5, 20, "sound"),
        (0, 20, np.nan, "sound"),
    ],
)
def test_a_report_is_doubted_only_against_both_product_and_neighbours(own_mm, product_mm, neighbours_mm, flag):
    readings = readings_of([[own_mm], *[[neighbours_mm]] * 3], [[product_mm], [0], [0], [0]])
    assert FLAGS[screen(readings, Following()).flag[0, 0]] == flag
    assert not screen(readings, Following(screening=False)).flag.any()


@pytest.mark.parametrize("length_km", [40, 300])
def test_the_fit_finds_the_correlation(length_km):
    true, random = ResidualModel(length_km, 0.9, 800, 0, (0, 0), (0, 0)), np.random.default_rng(0)
    covariance = correlations(true, readings_of(np.zeros((30, 1)), 0, 0.2).vectors)
    gauge, product = 4 + 0.5 * random.multivariate_normal(np.zeros(30), covariance, (2, 180)).transpose(0, 2, 1)
    found = fit_residual_models(readings_of(gauge**2, product**2, 0.2), Following())[2]
    distance_km = np.array([20.0, 60, 150])
    assert found.correlation(distance_km) == pytest.approx(true.correlation(distance_km), abs=0.05)


@pytest.mark.parametrize("gauge_mm", [[[3, 0, 1]], [[0, 0], [0, 0]], [[np.nan], [np.nan]], [[3, np.nan], [np.nan, 2]]])
def test_a_network_that_shows_nothing_keeps_the_usual_correlation(gauge_mm):
    assert {season.length_km for season in fit_residual_models(readings_of(gauge_mm, 1), Following())} == {250}


def test_gauges_at_one_place_can_be_fitted():
    readings = readings_of(np.random.default_rng(0).exponential(3, (4, 50)), 1)
    twins = replace(readings, stations=[readings.stations[0], *readings.stations[:3]])
    assert np.isfinite(fit_residual_models(twins, Following())[2].gain).all()


@pytest.mark.parametrize(
    ("change", "message"), [({"pairing": "terms"}, "intervals"), ({"guards": {"daily": {}}}, "undo")]
)
def test_settings_that_cannot_follow_are_refused(change, message):
    with pytest.raises(ValueError, match=message):
        preset("gauged", **change)
