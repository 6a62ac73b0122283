import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from rainfactor.calibration.chain import map_totals, share_out, sum_periods
from rainfactor.calibration.quantile_mapping import apply_table, fit_table, gamma_quantiles, tail_slope, tidy
from synthetic import preset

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
