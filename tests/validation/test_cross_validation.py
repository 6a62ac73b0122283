"""Nothing of a held-out gauge reaches its own prediction. All rain is synthetic."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from rainfactor.calibration.fit import fit_stations
from rainfactor.calibration.model import Model
from rainfactor.calibration.training import Training
from rainfactor.config.erosivity import Erosivity
from rainfactor.core.record import Flag
from rainfactor.core.timeline import year_of
from rainfactor.gauges.neighbours import flag_outages
from rainfactor.validation.cross_validation import CrossValidation
from rainfactor.validation.holdout import BOTH_OUT, HELD_OUT, LEFT_OUT
from rainfactor.validation.scores import validate
from rainfactor.validation.tables import COLUMNS
from synthetic import archive, fitted, preset, read_at, scaled, showers

YEARS = [2001, 2002, 2003]
RAIN = showers(YEARS)


def in_may(record, year):
    return (record.end >= np.datetime64(f"{year}-04-28")) & (record.end < np.datetime64(f"{year}-06-04"))


def gauge(factor, hours=(3, 15)):
    return read_at(scaled(RAIN, factor), hours)


def checked(records):
    """As the workflow stores them. The second gauge has no row in one May, and the product is dry then."""
    silent = in_may(records[1], 2002)
    flag = np.where(silent, np.uint8(Flag.INFERRED_DRY), records[1].flag)
    records = [records[0], replace(records[1], depth_mm=records[1].depth_mm * ~silent, flag=flag), *records[2:]]
    product = scaled(RAIN, ~in_may(read_at(RAIN, range(24)), 2002))
    data = archive(*[(record, product) for record in records])
    # The others are too far to be the second gauge's witnesses.
    stations = [replace(each, lon=each.lon + 4 * (n > 1)) for n, each in enumerate(data.stations)]
    stored = {station.id: record for station, record in zip(stations, records, strict=True)}
    flag_outages(stations, stored)
    return replace(data, stations=stations, record=stored.__getitem__)


def predicted(data, name, station=0, train=YEARS, held_out=(), cells=None):
    model, product = fitted(data, preset(name), train), data.at_station(str(station))
    validation = CrossValidation(data, model.method, model, YEARS, train, held_out, cells)
    as_rasters = validation.as_rasters(data.stations[station], product)
    return {
        each.scheme: np.concatenate([each.corrected.depth_mm, each.gauges_alone.depth_mm, [each.factor]])
        for each in validation.predictions(data.stations[station], product, as_rasters)
    }


CHANGES = {
    "dry when its neighbour is silent": lambda own: replace(own, depth_mm=own.depth_mm * ~in_may(own, 2002)),
    "reversed and tripled": lambda own: replace(own, depth_mm=3 * own.depth_mm[::-1]),
    "mostly missing": lambda own: replace(own, depth_mm=np.where(np.arange(len(own)) < 60, own.depth_mm, np.nan)),
}


@pytest.mark.parametrize("name", ["erosive", "gauged"])
def test_a_held_out_gauge_can_be_changed_at_will(name):
    records = [gauge(1.2), gauge(1), gauge(1.5, (3, 6, 15, 18))]
    usual = checked(records)
    assert np.isnan(usual.record("1").depth_mm).any()  # the first gauge has judged the second
    own, others = predicted(usual, name)[LEFT_OUT], predicted(usual, name, 1)[LEFT_OUT]
    for change in CHANGES.values():
        data = checked([change(records[0]), *records[1:]])
        np.testing.assert_array_equal(predicted(data, name)[LEFT_OUT], own)
        assert not np.array_equal(predicted(data, name, 1)[LEFT_OUT], others, equal_nan=True)


def test_a_held_out_gauge_does_not_choose_the_windows():
    sets = [archive(*[(gauge(1, own), RAIN) for own in (hours, (6, 18))]) for hours in ((3, 15), (6, 18))]
    assert sets[0].windows != sets[1].windows
    np.testing.assert_array_equal(*(predicted(data, "erosive")[LEFT_OUT] for data in sets))


def test_no_gauge_of_a_held_out_year_reaches_its_scores():
    def with_last_year(factor):
        records = [gauge(1.2), gauge(1), gauge(1.5)]
        records = [replace(r, depth_mm=r.depth_mm * np.where(year_of(r.end) == 2003, factor, 1)) for r in records]
        return predicted(checked(records), "erosive", train=YEARS[:2], held_out=[2003])

    usual, changed = with_last_year(1), with_last_year(0)
    for scheme in HELD_OUT, BOTH_OUT:
        np.testing.assert_array_equal(usual[scheme], changed[scheme])


def test_a_gauge_of_the_same_cell_leaves_too():
    def left_out(factor, cells):
        data = archive(*[(gauge(each), RAIN) for each in (1, factor, 1.5)])
        return predicted(data, "full", cells=cells)[LEFT_OUT]

    np.testing.assert_array_equal(left_out(1, [7, 7, 8]), left_out(2, [7, 7, 8]))
    assert not np.array_equal(left_out(1, None), left_out(2, None), equal_nan=True)


def test_baselines_stand_beside_every_score():
    data = archive(*[(gauge(factor), RAIN) for factor in (2, 3, 6)])
    model = fitted(data, preset("full"), YEARS[:2])
    rows = validate(CrossValidation(data, model.method, model, YEARS, YEARS[:2], [2003]), Erosivity()).rows["metrics"]
    scores = pd.DataFrame(rows, columns=COLUMNS["metrics"]).set_index(COLUMNS["metrics"][:4]).sort_index()
    bias = scores.loc["0", LEFT_OUT, "daily", "pbias"]
    # The others hold 4.5 times the product. Weighted by 1 / distance² they hold (4 × 3 + 6) / 5 times.
    assert bias[["raw", "scaled", "gauges_alone"]].tolist() == pytest.approx([-50, 125, 80], abs=0.1)
    # In other years, the gauges alone know only their seasons' means.
    assert scores.gauges_alone["0", BOTH_OUT, "daily", "kge"] < 0


@pytest.mark.parametrize(("name", "train"), [("raw", []), ("raw", [2001]), ("erosive", [2001]), ("gauged", [2001])])
def test_stations_without_training_reports_or_without_a_product_do_not_stop_the_scores(name, train):
    late = gauge(1).within(np.datetime64("2003-01-01T00:00"), RAIN.axis.end)
    data = archive((gauge(2), RAIN), (late, RAIN), (gauge(1), None))
    method = preset(name)
    model = None if name == "raw" else Model(method, data.windows, fit_stations(Training(data, method, train))[0])
    rows = validate(CrossValidation(data, method, model, YEARS, train, [2003]), Erosivity()).rows["metrics"]
    # The first station is the only one that can be fitted, so nothing can predict it.
    assert {row[0] for row in rows if row[1] == LEFT_OUT} == ({"0", "1"} if name == "raw" else {"1"})
