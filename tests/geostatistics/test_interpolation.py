"""`interpolation: pykrige` against PyKrige itself, and where PyKrige alone fails."""

import numpy as np
import pytest
from pykrige.ok import OrdinaryKriging

from rainfactor.core.timeline import Series
from rainfactor.geostatistics.distance import unit_vectors
from rainfactor.geostatistics.interpolation import QuantileKriging
from synthetic import EIGHT_TERMS, archive, corrected, fitted, preset, read_at, scaled, showers

RANDOM = np.random.default_rng(0)
LON, LAT = RANDOM.uniform(40, 55, 25), RANDOM.uniform(50, 60, 25)
# A smooth field, a rough one, and one that is nearly all dry.
FIELDS = np.column_stack([LON / 10 + np.sin(LAT), RANDOM.gamma(2, 3, 25), np.arange(25) == 3])
TARGETS = np.array([[45.0, 52.5, 70.0, LON[0]], [55.0, 58.1, 40.0, LAT[0]]])


def kriged(lon, lat, fields, shape="spherical"):
    return QuantileKriging(np.column_stack([lon, lat]), np.array(fields), shape).at(unit_vectors(*TARGETS))


@pytest.mark.parametrize("shape", ["spherical", "exponential"])
def test_each_quantile_is_what_pykrige_gives(shape):
    for values, found in zip(FIELDS.T, kriged(LON, LAT, FIELDS, shape).T, strict=True):
        literal = OrdinaryKriging(LON, LAT, values, shape, coordinates_type="geographic", exact_values=False)
        np.testing.assert_allclose(found, literal.execute("points", *TARGETS)[0], rtol=1e-4, atol=1e-6)


def test_equal_values_stay_as_they_are():
    tables = np.stack([np.zeros(25), np.full(25, 0.3), FIELDS[:, 0]], axis=1)[:, None]
    found = kriged(LON, LAT, tables)
    assert found.shape == (4, 1, 3)
    assert not found[:, 0, 0].any()
    assert found[:, 0, 1] == pytest.approx(0.3)


def test_stations_at_one_place_count_as_one_with_their_mean():
    twice = np.vstack([FIELDS, FIELDS[:1] + 2])
    once = np.vstack([FIELDS[:1] + 1, FIELDS[1:]])
    found = kriged(np.append(LON, LON[0]), np.append(LAT, LAT[0]), twice)
    np.testing.assert_allclose(found, kriged(LON, LAT, once), rtol=1e-4)


@pytest.mark.parametrize("lon", [[50], [50, 50], [50, 51], [50, 51, 52]])
def test_the_smallest_networks_give_values_within_their_own(lon):
    values = np.arange(1.0, len(lon) + 1)[:, None]
    found = kriged(lon, [55] * len(lon), values)
    assert ((found > 0.9) & (found < len(lon) + 0.1)).all()


def test_the_chain_corrects_with_those_tables():
    hourly = showers([2001])
    rain = Series(hourly.axis, (hourly.depth_mm > 1).astype(np.float32))  # few distinct quantiles, so few fits
    data = archive(*((read_at(scaled(rain, factor), EIGHT_TERMS), rain) for factor in (1, 2, 3)))
    model = fitted(data, preset("wet_day", interpolation="pykrige", min_wet_pairs=5), [2001])
    # The middle of three stations gets their mean, whatever the variogram.
    np.testing.assert_allclose(corrected(data, model, station=1).depth_mm, 2 * rain.depth_mm, rtol=1e-3, atol=1e-5)
    lon, lat = np.array([(station.lon, station.lat) for station in data.stations]).T
    medians_mm = model.values("typical")[:, 0, 1, 49]
    literal = OrdinaryKriging(lon, lat, medians_mm, "spherical", coordinates_type="geographic", exact_values=False)
    tables, _ = model.tables_at(model.places, 0)
    np.testing.assert_allclose(tables[:, 0, 1, 49], literal.execute("points", lon, lat)[0], rtol=1e-4)
