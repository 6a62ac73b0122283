import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from rainfactor.calibration.chain import map_totals, share_out, sum_periods
from rainfactor.calibration.notes import model_notes
from rainfactor.calibration.pairing import pair_intervals
from rainfactor.calibration.quantile_mapping import (
    apply_table,
    fit_erosive_table,
    fit_table,
    gamma_quantiles,
    slice_means,
    tail_slope,
    tidy,
)
from rainfactor.config.erosivity import Erosivity
from rainfactor.core.timeline import Series, season_of, year_of
from rainfactor.core.windows import Windows, outlier_limit_mm
from rainfactor.erosivity.storms import find_storms
from synthetic import archive, corrected, fitted, preset, read_at, scaled, showers

RAMP = np.arange(101.0)


def test_wet_day_takes_percentiles_of_the_pairs_with_a_wet_product():
    table = fit_table(np.append(RAMP + 1, [0] * 50), np.append(RAMP**2, [7] * 50), preset("wet_day"))
    np.testing.assert_allclose(table, [RAMP[1:100] + 1, RAMP[1:100] ** 2])
    # The tail's slope is (99² − 95²) / 4 = 194.
    assert apply_table(table, np.array([0, 1, 2.5, 110]), "wet_day") == pytest.approx([0, 0.5, 2.5, 99**2 + 1940])


def test_wet_day_can_take_each_sides_own_wet_values():
    table = fit_table(
        np.append(RAMP + 1, [0] * 101), np.append([0] * 101, RAMP + 5), preset("wet_day", wet_sample="each_side")
    )
    np.testing.assert_allclose(table[1] - table[0], 4)


def test_full_turns_drizzle_off_and_scales_the_volume_within_limits():
    product_mm = np.arange(1001.0)
    table = fit_table(product_mm, (product_mm - 500).clip(min=0), preset("full", volume_scaling=False))
    assert apply_table(table, np.array([300, 750, 2000]), "full") == pytest.approx([0, 250, 1500])
    # Where the product is dry the gauge's rain is lost, and the factor that would restore it is 3.
    product_mm, gauge_mm = np.repeat([0.0, 1], [2000, 1000]), np.ones(3000)
    assert apply_table(fit_table(product_mm, gauge_mm, preset("full")), np.ones(1), "full") == pytest.approx(
        [2], rel=0.01
    )


def test_gamma_is_the_maximum_likelihood_fit():
    sample, levels = np.random.default_rng(1).gamma(0.6, 4, 500), np.array([0.1, 0.5, 0.99])
    np.testing.assert_allclose(
        gamma_quantiles(sample, levels), stats.gamma(*stats.gamma.fit(sample, floc=0)).ppf(levels)
    )


def test_tied_nodes_take_their_mean_and_zero_maps_to_zero():
    assert tidy(np.array([[0, 0, 1, 1, 1, 2.0], [0, 1, 2, 3, 7, 8]])).tolist() == [
        [0, 0, 1, 1, 1, 2],
        [0, 0, 4, 4, 4, 8],
    ]


@settings(derandomize=True, deadline=None, max_examples=60)
@given(st.integers(0, 999), st.sampled_from(["wet_day", "full", "gamma"]), st.integers(0, 2))
def test_mapping_is_monotone_and_the_kernel_agrees_with_numpy(seed, name, decimals):
    random = np.random.default_rng(seed)
    product_mm, gauge_mm = (random.gamma(0.3, 6, (2, 300)) * (random.random((2, 300)) < 0.6)).round(decimals)
    table, totals_mm = fit_table(product_mm, gauge_mm, preset(name)), np.sort(np.append(product_mm, product_mm * 2.1))
    expected, tables = apply_table(table, totals_mm, name), table[None, None]
    slots = np.zeros(len(totals_mm), np.int64)
    np.testing.assert_allclose(
        map_totals(totals_mm[None], tables, tail_slope(tables, name), slots[:1], slots)[0], expected
    )
    assert expected[0] == 0
    assert (np.diff(expected) >= -1e-9).all()


@pytest.mark.parametrize("power", [0.5, 1, 2.5])
def test_summing_and_sharing_out_agree_with_numpy(power):
    random = np.random.default_rng(2)
    windows_mm = random.choice([0, 0, 0, np.nan, 0.1, 2, 9], (3, 50, 4)).astype(np.float32)
    depth_mm, edges, wanted_mm = windows_mm.reshape(3, -1).copy(), np.arange(0, 201, 4), random.random((3, 50))
    totals_mm = sum_periods(depth_mm, edges)
    np.testing.assert_allclose(totals_mm, np.nansum(windows_mm, axis=2), rtol=1e-6)
    share_out(depth_mm, edges, totals_mm, wanted_mm, np.full((3, 50), float(power)))
    weights = windows_mm**power
    expected = wanted_mm[..., None] * weights / np.nansum(weights, axis=2, keepdims=True).clip(min=1e-20)
    np.testing.assert_allclose(depth_mm, expected.reshape(3, -1), rtol=1e-5)


YEARS = range(2001, 2013)
RAIN = showers(YEARS, shape=np.hanning(11) / 5)


def test_slices_keep_the_volume_and_the_last_runs_to_the_maximum():
    assert slice_means(np.array([0, 0, 2, 10.0]), np.ones(4), np.array([0.25, 0.75])).tolist() == [0, 6]


def test_totals_are_doubled_where_the_gauge_reads_double():
    data = archive((read_at(scaled(RAIN, 2), (0, 12)), RAIN))
    out = corrected(data, fitted(data, preset("erosive"), YEARS))
    np.testing.assert_allclose(
        *(rain.depth_mm.reshape(-1, 12).sum(axis=1) for rain in (out, scaled(RAIN, 2))), rtol=1e-3, atol=1e-4
    )


@pytest.mark.parametrize("years", [2, 4, 12])
def test_other_seasons_do_not_lend_their_bias(years):
    rain = showers(YEARS[:years])
    season = season_of(rain.axis.starts)
    product = scaled(rain, np.where(season == 2, 1.3, 0.7))
    data = archive((read_at(rain, (3, 15)), product))
    out = corrected(data, fitted(data, preset("erosive"), YEARS[:years]))
    np.testing.assert_allclose(np.bincount(season, out.depth_mm), np.bincount(season, rain.depth_mm), rtol=0.03)


def with_value(rain, step, depth_mm):
    return Series(rain.axis, np.where(np.arange(rain.axis.size) == step, np.float32(depth_mm), rain.depth_mm))


@pytest.mark.parametrize(("side", "hours"), [("product", (3, 15)), ("gauge", (3, 15)), ("gauge", range(24))])
def test_one_false_value_is_named_and_hardly_moves_the_other_years(side, hours):
    years, july_2002 = YEARS[:3], 8760 + 4690
    truth, product = showers(years), scaled(showers(years, shape=np.hanning(9) / 4), 0.8)

    def run(false_mm):
        rain = {"gauge": truth, "product": product}
        rain[side] = with_value(rain[side], july_2002, false_mm)
        data = archive((read_at(rain["gauge"], hours), rain["product"]), *[(read_at(truth, (3, 15)), product)] * 3)
        model = fitted(data, preset("erosive"), years)
        out = corrected(data, model)
        storms = find_storms(out, Erosivity())
        return storms.ei30[year_of(storms.start) != 2002].sum(), out, " ".join(model_notes(model, {}, 60))

    (usual_r, _, usual_notes), (r, out, notes) = run(0), run(200)
    assert r == pytest.approx(usual_r, rel=0.08)
    assert (f"mm in the {side} at 0 ending 2002-07-15" in notes, "influence" in usual_notes) == (True, False)
    if side == "product":  # it may be true, so its own year keeps it
        assert out.depth_mm[july_2002 - 12 : july_2002 + 12].sum() > 200


def test_the_limit_of_outliers():
    assert outlier_limit_mm(np.array([0.5, 3, 4, 5, 80, 90])) == np.inf
    assert outlier_limit_mm(np.append(np.full(995, 2), [30, 40, 50, 60, 900])) == 75
    assert outlier_limit_mm(np.append(np.full(45, 2), [30, 40, 50, 60, 900])) == pytest.approx(30 * np.log10(5000))


@pytest.mark.parametrize("other_seasons_are_wet", [True, False])
def test_one_large_report_in_a_dry_season_does_not_turn_drizzle_into_a_cloudburst(other_seasons_are_wet):
    rain = showers([2001, 2002])
    dry = (season_of(rain.axis.starts) == 2) | (not other_seasons_are_wet)
    gauge_mm, product_mm = np.where(dry, 0, rain.depth_mm), np.where(dry, rain.depth_mm / 100, rain.depth_mm)
    gauge_mm[4500] = 80
    gauge = read_at(Series(rain.axis, gauge_mm), (0, 12))
    table = fit_erosive_table(pair_intervals(gauge, Series(rain.axis, product_mm), Windows(720)), 2, preset("erosive"))
    assert (apply_table(table, np.array([0.1, 0.5, 2]), "erosive") <= [0.3, 1.5, 6]).all()
