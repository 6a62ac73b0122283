import numpy as np
import pytest

from rainfactor.calibration.notes import model_notes
from rainfactor.calibration.pairing import pair_intervals
from rainfactor.calibration.quantile_mapping import apply_table, fit_erosive_table, slice_means
from rainfactor.config.erosivity import Erosivity
from rainfactor.core.timeline import Series, season_of, year_of
from rainfactor.core.windows import Windows, outlier_limit_mm
from rainfactor.erosivity.storms import find_storms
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
