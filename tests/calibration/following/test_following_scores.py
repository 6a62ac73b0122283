"""What validation may say of a method that reads the scored years' gauges."""

import numpy as np
import pytest

from network_weather import GAUGED, archive_of, changed, reports
from rainfactor.config.erosivity import Erosivity
from rainfactor.validation.schemes import IN_SAMPLE, LEFT_OUT, Schemes
from rainfactor.validation.stations import validate
from synthetic import archive, fitted, preset, read_at, scaled, showers


def left_out_mm(records, number):
    data = archive_of(records)
    schemes = Schemes(data, GAUGED, fitted(data, GAUGED, [2001]), [2001], [2001], [])
    product = data.at_station(str(number))
    return next(run for run in schemes.runs(data.stations[number], product, product) if run.scheme == LEFT_OUT)


def test_a_left_out_station_owes_nothing_to_its_own_reports():
    records = reports()
    spoilt = [*records[:4], changed(records[4], slice(None), 3 * records[4].depth_mm[::-1]), *records[5:]]
    own, neighbour = ([left_out_mm(each, n).corrected.depth_mm for each in (records, spoilt)] for n in (4, 5))
    assert np.array_equal(*own)
    assert not np.allclose(*neighbour)


@pytest.fixture(scope="module")
def drifting():
    """Three gauges under a product that falls by 20 % over four years."""
    rain = showers([2001, 2004])
    product = scaled(rain, np.linspace(1.1, 0.9, rain.axis.size))
    return rain, product, archive(*[(read_at(rain, (3, 15)), product)] * 3)


def test_a_products_drift_gives_no_trend_at_the_gauges_and_little_between(drifting):
    rain, product, data = drifting
    years = [2001, 2002, 2003, 2004]

    def changes(method):
        schemes = Schemes(data, method, fitted(data, method, years), years, years, [])
        runs = schemes.runs(data.stations[1], product, schemes.as_rasters(data.stations[1], product))
        first, last = rain.axis.in_year(2001), rain.axis.in_year(2004)
        ratios = (
            [r.corrected.depth_mm[year].sum() / rain.depth_mm[year].sum() for year in (first, last)] for r in runs
        )
        return [late - early for early, late in ratios]

    assert max(changes(preset("erosive"))) < -0.12
    at_the_gauge, between = changes(GAUGED)
    assert abs(at_the_gauge) < 0.002
    assert abs(between) < 0.03


def test_no_score_is_called_held_out(drifting):
    data = drifting[2]
    schemes = Schemes(data, GAUGED, fitted(data, GAUGED, [2001, 2002]), range(2001, 2005), [2001, 2002], [2003, 2004])
    result = validate(schemes, Erosivity())
    assert {row[1] for table in ("metrics", "annual", "monthly") for row in result.rows[table]} == {IN_SAMPLE, LEFT_OUT}
    assert any("leave_station_out" in note for note in result.notes)
