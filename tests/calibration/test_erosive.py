import numpy as np
import pytest

from rainfactor.calibration.erosive_table import fit_erosive_table, slice_means
from rainfactor.calibration.pairing import pair_intervals
from rainfactor.calibration.tables import apply_table
from rainfactor.core.timeline import Series, season_of
from rainfactor.core.windows import Windows
from synthetic import archive, corrected, fitted, preset, read_at, scaled, showers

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


def test_a_table_keeps_the_squares_of_a_gauge_whose_tail_is_heavier():
    gauge = read_at(RAIN, (0, 12))
    gauge.depth_mm[:] *= np.maximum(gauge.depth_mm / 15, 1) ** 0.5
    pairs = pair_intervals(gauge, RAIN, Windows(720))
    summer = pairs[pairs.season == 2]
    mapped_mm = apply_table(fit_erosive_table(pairs, 2, preset("erosive")), summer.product_mm, "erosive")
    assert (mapped_mm**2).sum() == pytest.approx((summer.gauge_mm**2).sum(), rel=0.03)


@pytest.mark.parametrize("other_seasons_are_wet", [True, False])
def test_one_large_report_in_a_dry_season_does_not_turn_drizzle_into_a_cloudburst(other_seasons_are_wet):
    rain = showers([2001, 2002])
    dry = (season_of(rain.axis.starts) == 2) | (not other_seasons_are_wet)
    gauge_mm, product_mm = np.where(dry, 0, rain.depth_mm), np.where(dry, rain.depth_mm / 100, rain.depth_mm)
    gauge_mm[4500] = 80
    gauge = read_at(Series(rain.axis, gauge_mm), (0, 12))
    table = fit_erosive_table(pair_intervals(gauge, Series(rain.axis, product_mm), Windows(720)), 2, preset("erosive"))
    assert (apply_table(table, np.array([0.1, 0.5, 2]), "erosive") <= [0.3, 1.5, 6]).all()
