"""`calibrate` and `apply` where the gauges hold twice the product. `test_demo.py` compares them with the workflow."""

import re

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from rainfactor import DataWarning, InputError, calibrate
from rainfactor.api import arrays
from synthetic import EIGHT_TERMS, read_at, scaled, showers

RAIN = showers([2001, 2002])
SERIES = xr.DataArray(RAIN.depth_mm, {"time": RAIN.axis.starts + np.timedelta64(1, "h")}, attrs={"units": "mm"})
GRID = SERIES.expand_dims(lon=[49.05, 49.15, 49.25], lat=[55.05, 55.15]).transpose("lon", "time", "lat").copy()


def gauge(station="a", factor=2, lon=49.05, lat=55.05, hours=EIGHT_TERMS):
    record = read_at(scaled(RAIN, factor), hours)
    reports = {"start": record.start, "end": record.end, "depth_mm": record.depth_mm}
    return pd.DataFrame({"station": station, **reports, "lon": lon, "lat": lat})


def two_gauges(**keywords):
    return pd.concat([gauge(**keywords), gauge("b", 3, 49.25, 55.15, **keywords)])


def test_one_series_needs_no_place():
    fit = calibrate(SERIES.to_series(), gauge().drop(columns=["lon", "lat"]), "wet_day", units="mm")
    np.testing.assert_allclose(fit.apply(SERIES), 2 * SERIES, rtol=1e-3, atol=1e-5)
    assert len(fit.tables) == 4 * 99
    np.testing.assert_allclose(fit.tables.gauge_mm, 2 * fit.tables.product_mm, rtol=1e-3)


def test_each_cell_gets_its_own_table_in_the_arrays_order(monkeypatch):
    monkeypatch.setattr(arrays, "BLOCK_VALUES", 20_000)
    fit = calibrate(GRID, two_gauges(), "full")
    given = GRID.isel(time=slice(None, None, -1)).drop_isel(time=[5, 9000])
    corrected = fit.apply(given)
    assert (corrected.dims, corrected.units, corrected.rio.crs) == (GRID.dims, "mm", "EPSG:4326")
    xr.testing.assert_equal(corrected.time, given.time.assign_coords(spatial_ref=corrected.spatial_ref))
    ratio = corrected.sum("time") / given.sum("time")
    np.testing.assert_allclose(ratio, [[2, 2], [2, 3], [3, 3]], rtol=1e-3)
    assert (fit.apply(SERIES.assign_coords(lon=49.24, lat=55.2)).sum() / SERIES.sum()) == pytest.approx(3, rel=1e-3)


def test_series_are_matched_by_the_stations_ids():
    at_stations = SERIES.expand_dims(station=["b", "a"])
    corrected = calibrate(at_stations, two_gauges(), "full").apply(at_stations)
    np.testing.assert_allclose(corrected.sum("time") / SERIES.sum(), [3, 2], rtol=1e-3)


def test_rates_stamped_at_the_start_come_back_as_depths_stamped_at_the_end():
    rates = (SERIES * 24).assign_coords(time=RAIN.axis.starts).assign_attrs(units="mm/day")
    corrected = calibrate(rates, gauge(), "wet_day", stamp="start").apply(rates, stamp="start")
    xr.testing.assert_allclose(corrected, 2 * SERIES, rtol=1e-3, atol=1e-5)


def test_nothing_outside_the_training_years_is_fitted_on():
    drifting = gauge()
    drifting.loc[drifting.start.dt.year == 2002, "depth_mm"] *= 2
    corrected = calibrate(SERIES, drifting, "moving_window", train=(2001, 2001)).apply(SERIES)
    assert corrected.sum() / SERIES.sum() == pytest.approx(2, rel=0.01)


def test_annual_guards_and_changed_settings_act():
    guards = {"anchor": {"gain": 1, "clip": None}}
    corrected = calibrate(GRID, gauge(), "full", blend=0, guards=guards).apply(GRID)
    np.testing.assert_allclose(corrected, 2 * GRID, rtol=1e-3)


def test_gauged_gives_a_gauges_cell_its_reports_and_says_where_it_has_none():
    gauges = two_gauges(hours=(3, 15))
    gauges = gauges[gauges.end < "2002"]
    with pytest.warns(DataWarning, match="No gauge report of 2002"):
        corrected = calibrate(GRID, gauges, "gauged").apply(GRID)
    reports = gauges[gauges.station == "b"]
    running_mm = corrected.sel(lon=49.25, lat=55.15).astype(float).cumsum()
    found_mm = running_mm.sel(time=reports.end.values).values - running_mm.sel(time=reports.start.values).values
    np.testing.assert_allclose(found_mm, reports.depth_mm, atol=1e-3)


REFUSED = {
    "Did you mean 'erosive'": lambda: calibrate(GRID, gauge(), "errosive"),
    "Did you mean 'peaks'": lambda: calibrate(GRID, gauge(), peak=2),
    "none of the years": lambda: calibrate(GRID, gauge(), train=(1990, 1999)),
    "no series at any": lambda: calibrate(GRID, gauge(lon=55.05, lat=49.05)),
    "no series at any of the 2": lambda: calibrate(SERIES, two_gauges()),
    "no station can be fitted": lambda: calibrate(GRID.sel(time="2002-06"), gauge()[:100]),
    "lacks the columns start": lambda: calibrate(GRID, gauge().drop(columns="start")),
    "overlaps the one before": lambda: calibrate(GRID, pd.concat([gauge(), gauge()])),
    "impossible depth": lambda: calibrate(GRID, gauge().replace({"depth_mm": {0: -999}})),
    "not one place": lambda: calibrate(GRID, two_gauges().assign(station="a")),
    "have a place": lambda: calibrate(GRID, two_gauges(), "full").apply(SERIES),
    "needs its elevation": lambda: calibrate(
        GRID, gauge().assign(elevation_m=90), "wet_day", interpolation="kriging_drift"
    ).apply(GRID),
}


@pytest.mark.parametrize("message", REFUSED)
def test_what_cannot_be_fitted_is_refused(message):
    with pytest.raises(InputError, match=message):
        REFUSED[message]()


def sound_gauges():
    places = {"a": (49.05, 55.05), "b": (49.25, 55.15), "c": (49.15, 55.05)}
    return pd.concat([gauge(name, 1, *place, hours=(3, 15)) for name, place in places.items()], ignore_index=True)


def a_day_late(table):
    return table.assign(start=table.start + pd.Timedelta(days=1), end=table.end + pd.Timedelta(days=1))


SUSPECT = {
    "Station b against precip: the product's total is 0.1": lambda table: table.assign(
        depth_mm=table.depth_mm * np.where(table.station == "b", 10, 1)
    ).query("depth_mm < 400"),
    "Gauges against precip: the product's total is 25.4 times": lambda table: table.assign(
        depth_mm=table.depth_mm / 25.4
    ),
    "the clock is 24 hours off": a_day_late,
    r"taken as outages, not droughts, at a \(1\d\d days\)": lambda table: table.assign(
        depth_mm=table.depth_mm.mask((table.station == "a") & table.end.between("2001-04", "2001-09"), 0)
    ),
    "station a has 30 stuck values": lambda table: table.assign(depth_mm=table.depth_mm.mask(table.index < 30, 7)),
}


@pytest.mark.parametrize("message", SUSPECT)
def test_gauges_get_the_workflows_checks(message):
    with pytest.warns(DataWarning) as said:
        calibrate(GRID, SUSPECT[message](sound_gauges()), "full")
    assert any(re.search(message, str(warning.message)) for warning in said)
    assert not re.search("against precip|outages|stuck", calibrate(GRID, sound_gauges(), "full").notes)


def test_a_table_of_wet_rows_gives_the_whole_tables_correction():
    patchy = sound_gauges()
    patchy.loc[np.random.default_rng(0).random(len(patchy)) < 0.4, "depth_mm"] = 0
    fit = calibrate(GRID, patchy[patchy.depth_mm > 0], "full")
    assert "lists only wet reports of a, b, c" in fit.notes
    whole = calibrate(GRID, patchy, "full").apply(GRID)
    assert fit.apply(GRID).sum().item() == pytest.approx(whole.sum().item(), rel=0.01)


def test_an_array_is_not_corrected_twice_or_far_from_the_gauges():
    fit = calibrate(GRID, two_gauges(), "full")
    corrected = fit.apply(GRID)
    assert not re.search("km from|times the rain of", corrected.notes)
    with pytest.raises(InputError, match="corrected already, by `full`"):
        fit.apply(corrected)
    assert (
        "holds 2.50 times the rain of the array that was fitted" in fit.apply(corrected.drop_attrs(), units="mm").notes
    )
    with pytest.raises(InputError, match=r"nearest cell is 7,\d+ km from any fitted gauge"):
        fit.apply(GRID.assign_coords(lon=GRID.lon - 180))
    assert "is 211 km from" in fit.apply(GRID.assign_coords(lat=GRID.lat + 2)).notes
