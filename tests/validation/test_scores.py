from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from rainfactor.config.erosivity import Erosivity
from rainfactor.config.methods import PRESETS
from rainfactor.core.scores import kge, pbias
from rainfactor.core.timeline import MINUTE, year_of, year_start
from rainfactor.validation.cross_validation import CrossValidation
from rainfactor.validation.holdout import LEFT_OUT
from rainfactor.validation.scores import best_series, common_storms, validate
from rainfactor.validation.tables import COLUMNS, annual_errors, envelope_rows, score_summary, with_errors
from synthetic import EIGHT_TERMS, archive, corrected, fitted, preset, read_at, scaled, showers

YEARS, TRAIN, HELD_OUT = range(2001, 2009), range(2001, 2008), [2008]
RAIN = showers(YEARS)


def validated(data, name, train=TRAIN, held_out=HELD_OUT):
    model = fitted(data, preset(name), train, YEARS)
    result = validate(CrossValidation(data, model.method, model, YEARS, train, held_out), Erosivity())
    metrics = pd.DataFrame(result.rows["metrics"], columns=COLUMNS["metrics"])
    return metrics.set_index(COLUMNS["metrics"][:4]).sort_index(), result


def test_scores_worked_out_on_paper():
    observed = np.array([1.0, 2, 3])
    assert (kge(1.5 * observed, observed), pbias(1.5 * observed, observed)) == pytest.approx((1 - 0.5**0.5, 50))
    assert kge(observed[::-1], observed) == pytest.approx(-1)
    assert np.isnan([kge(observed, np.zeros(3)), pbias(observed, np.zeros(3))]).all()


def test_documented_pairing_shows_a_false_bias_and_says_why():
    metrics, result = validated(archive((read_at(RAIN, (3, 15)), RAIN)), "wet_day")
    assert metrics.raw["0", "as_documented", "monthly", "pbias"] == pytest.approx(-75, abs=3)
    assert metrics.raw["0", "held_out_years", "monthly", "pbias"] == pytest.approx(0, abs=1e-3)
    assert metrics.corrected["0", "held_out_years", "monthly", "pbias"] > 50
    assert "false raw bias of -75 %" in result.notes[0]


def test_a_station_left_out_is_scored_by_its_neighbours_table():
    data = archive((read_at(scaled(RAIN, 2), EIGHT_TERMS), RAIN), (read_at(scaled(RAIN, 3), EIGHT_TERMS), RAIN))
    bias = validated(data, "full")[0].xs(("annual", "pbias"), level=["scale", "metric"]).corrected
    assert [bias["0", "held_out_years"], bias["0", LEFT_OUT], bias["1", LEFT_OUT]] == pytest.approx(
        [0, 50, -100 / 3], abs=0.1
    )


def test_nothing_of_a_station_left_out_survives_in_those_that_borrowed_from_it():
    def left_out(factor):
        brief = read_at(RAIN, EIGHT_TERMS)[:400]
        data = archive((read_at(scaled(RAIN, factor), EIGHT_TERMS), RAIN), (brief, RAIN))
        model = fitted(data, preset("erosive"), YEARS)
        assert model.fits[1].lenders == ["0"]
        *_, run = CrossValidation(data, model.method, model, YEARS, YEARS, []).predictions(data.stations[0], RAIN, RAIN)
        return run.corrected.depth_mm

    np.testing.assert_array_equal(left_out(1), left_out(5))


@pytest.mark.parametrize("name", [name for name in PRESETS if name not in ("raw", "gauged")])
def test_the_gauges_of_held_out_years_reach_no_predictive_method(name):
    def output(held_out_gauge):
        depth_mm = np.where(year_of(RAIN.axis.starts) == 2008, held_out_gauge.depth_mm, 1.3 * RAIN.depth_mm)
        data = archive((read_at(type(RAIN)(RAIN.axis, depth_mm), (3, 6, 15, 18)), RAIN))
        return corrected(data, fitted(data, preset(name), TRAIN, YEARS)).depth_mm[RAIN.axis.in_year(2008)]

    unchanged = np.array_equal(output(RAIN), output(scaled(showers(YEARS, seed=9), 3)))
    assert unchanged == (name != "v5_year_anchor")


def test_scores_that_used_the_scored_data_are_labelled():
    data = archive((read_at(scaled(RAIN, 2), EIGHT_TERMS), RAIN))
    assert set(validated(data, "full", YEARS, [])[0].index.levels[1]) == {"in_sample", "as_documented_in_sample"}
    bias = validated(data, "v5_year_anchor")[0].corrected.xs(("0", "daily", "pbias"), level=[0, 2, 3])
    # Blend and daily guard give 1.61 of 2. The anchor closes 65 % of the rest; without it the transfer closes 60 %.
    assert (bias["in_sample"], bias["held_out_years"]) == pytest.approx((-19.5 * 0.35, -19.5 * 0.4), abs=0.01)


def test_a_recording_gauge_scores_storms():
    storms = validated(archive((read_at(scaled(RAIN, 2), range(24)), RAIN)), "full")[0].loc[
        "0", "held_out_years", "storms"
    ]
    assert storms.corrected.to_numpy() == pytest.approx(1, rel=1e-3)
    assert storms.raw["largest_i30_ratio"] == pytest.approx(0.5)


def test_a_gauge_on_a_half_hour_clock_does_not_flatten_the_products_peaks():
    gauge = read_at(RAIN, range(24))
    late = replace(gauge, start=gauge.start + 30 * MINUTE, end=gauge.end + 30 * MINUTE)
    storms = common_storms(late, {"raw": RAIN}, Erosivity())[1]
    assert storms["raw"].ei30.sum() == pytest.approx(storms["gauge"].ei30.sum())


def test_the_series_that_covers_the_held_out_years_is_scored():
    points, cell = (RAIN.on(RAIN.axis.between(year_start(a), year_start(b))) for a, b in ((2001, 2008), (2008, 2009)))
    data = replace(archive((read_at(RAIN, (3, 15)), points)), on_raster=lambda _: cell)
    assert best_series(data, "0", [2008]) is cell
    assert best_series(data, "0", []) is points


def test_published_tables():
    run = {"product": "p", "method": "m", "scheme": "s"}
    scores = pd.DataFrame(run | {"scale": "daily", "metric": "kge", "raw": [0.1, 0.2, 0.6], "corrected": 0.5})
    scores = scores.assign(scaled=0.3, gauges_alone=0.4)
    assert score_summary(scores).iloc[0][["stations", "mean", "median"]].tolist() == pytest.approx([3, 0.3, 0.2])

    gauge_mm = np.array([100, 400, 500, 600, 1000.0])
    years = run | {"station": "a", "year": range(5), "gauge_mm": gauge_mm, "raw_mm": gauge_mm * [1.5, 1, 1, 1.1, 0.7]}
    annual = with_errors(pd.DataFrame(years | {"corrected_mm": gauge_mm}))
    assert annual.extremeness.tolist() == pytest.approx(np.array([400, 100, 0, 100, 500]) / 620)
    errors = annual_errors(annual).query("scheme == 's'").set_index(["series", "years"])
    columns = ["mean_abs_pbias", "median_abs_pbias", "max_abs_pbias"]
    assert errors.loc[("raw", "all"), columns].tolist() == pytest.approx([18, 10, 50])
    assert errors.loc[("raw", "extreme"), "mean_abs_pbias"] == pytest.approx(40)
    assert errors.stations_within_10_pct["corrected", "all"] == 1


def test_the_envelope_counts_negative_and_missing_cells():
    values = np.array([np.nan, 10, 20, 30])
    layers = {"data_share": np.array([0, 1, 1, 0.5]), "negative_steps": np.array([np.nan, 0, 2, 0])}
    row = next(envelope_rows(2001, layers | {"precipitation_mm": values, "r_factor": values}, 0.95))
    assert row[2:] == pytest.approx((10, 20, 28, 29.8, 30, 1, 1, 1))


def test_only_the_years_of_validate_are_called_held_out():
    result = validated(archive((read_at(RAIN, (3, 15)), RAIN)), "full", range(2002, 2006), [2006])[1]
    schemes = {int(year): scheme for _, scheme, year, *_ in result.rows["annual"] if scheme != LEFT_OUT}
    assert [schemes[year] for year in (2001, 2005, 2006, 2007)] == [
        "other_years",
        "in_sample",
        "held_out_years",
        "other_years",
    ]
