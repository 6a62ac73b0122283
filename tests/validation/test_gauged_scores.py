"""What validation may say of a method that reads the scored years' gauges."""

import numpy as np
import pytest

from network_weather import GAUGED
from rainfactor.config.erosivity import Erosivity
from rainfactor.validation.cross_validation import CrossValidation
from rainfactor.validation.holdout import IN_SAMPLE, LEFT_OUT
from rainfactor.validation.scores import validate
from synthetic import archive, fitted, preset, read_at, scaled, showers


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
        schemes = CrossValidation(data, method, fitted(data, method, years), years, years, [])
        runs = schemes.predictions(data.stations[1], product, schemes.as_rasters(data.stations[1], product))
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
    schemes = CrossValidation(
        data, GAUGED, fitted(data, GAUGED, [2001, 2002]), range(2001, 2005), [2001, 2002], [2003, 2004]
    )
    result = validate(schemes, Erosivity())
    assert {row[1] for table in ("metrics", "annual", "monthly") for row in result.rows[table]} == {IN_SAMPLE, LEFT_OUT}
    assert any("leave_station_out" in note for note in result.notes)
