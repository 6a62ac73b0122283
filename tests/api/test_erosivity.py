"""`r_factor` and `storms` on what notebook users pass. One storm with a known EI30 serves throughout."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import rainfactor
from rainfactor import DataWarning, InputError, r_factor, storms
from rainfactor.api import arrays
from synthetic import showers

STORM_MM = np.array([5.0, 20.0, 3.0])
EI30 = 20 * (0.29 * (1 - 0.72 * np.exp(-0.05 * STORM_MM)) * STORM_MM).sum()


def point(first_end="2001-06-01T01:00", hours=48, at=10):
    depth_mm = np.zeros(hours)
    depth_mm[at : at + 3] = STORM_MM
    return xr.DataArray(depth_mm, {"time": pd.date_range(first_end, periods=hours, freq="h")}, attrs={"units": "mm"})


def cube():
    """The storm lies in two cells, and one cell is missing."""
    share = xr.DataArray([[1, 0, 0], [0, np.nan, 1]], {"lat": [55.05, 55.15], "lon": [49.05, 49.15, 49.25]})
    return (point() * share).assign_attrs(units="mm"), share


def years_of_showers(years):
    rain = showers(years)
    return xr.DataArray(rain.depth_mm, {"time": rain.axis.starts + np.timedelta64(1, "h")}, attrs={"units": "mm"})


def accumulated(rain):
    return rain.copy(data=rain.values.reshape(-1, 24).cumsum(axis=1).ravel())


SAME_RAIN = {
    "as it is": lambda rain: (rain, {}),
    "metres": lambda rain: ((rain / 1000).assign_attrs(units="m"), {}),
    "a flux": lambda rain: ((rain / 3600).assign_attrs(units="kg m-2 s-1"), {}),
    "mm a day": lambda rain: ((rain * 24).assign_attrs(units="mm/day"), {}),
    "units for each band": lambda rain: (rain.assign_attrs(units=("mm",) * 48), {}),
    "inches by keyword": lambda rain: (rain / 25.4, {"units": "inch"}),
    "tenths by keyword": lambda rain: ((rain * 10).astype("int16").assign_attrs(units="mm"), {"scale": 0.1}),
    "packed": lambda rain: (
        (rain * 10).where(rain > 0, 9999).assign_attrs(units="mm", scale_factor=0.1, _FillValue=9999),
        {},
    ),
    "newest first": lambda rain: (rain[::-1], {}),
    "shuffled": lambda rain: (rain[np.random.default_rng(0).permutation(48)], {}),
    "with absent times": lambda rain: (rain.drop_isel(time=[2, 3, 30]), {}),
    "inexact times": lambda rain: (rain.assign_coords(time=rain.time - np.timedelta64(3, "ms") * (rain > 4)), {}),
    "valid_time": lambda rain: (rain.rename(time="valid_time"), {}),
    "IMERG's calendar": lambda rain: (rain.convert_calendar("julian", use_cftime=True), {}),
    "pandas": lambda rain: (rain.to_series().astype("Float64"), {"units": "mm"}),
    "a time zone": lambda rain: (rain.to_series().tz_localize("UTC").tz_convert("Asia/Tokyo"), {"units": "mm"}),
    "running totals": lambda rain: (accumulated(rain), {"accumulated": True}),
}


@pytest.mark.parametrize("form", SAME_RAIN)
def test_the_same_rain_in_any_form(form):
    given, keywords = SAME_RAIN[form](point())
    r = r_factor(given, **keywords)
    assert (r.dims, r.year.values.tolist(), r.item()) == (("year",), [2001], pytest.approx(EI30, rel=1e-5))
    storm = storms(given, **keywords).squeeze()
    assert (str(storm.start), str(storm.end)) == ("2001-06-01 10:00:00", "2001-06-01 13:00:00")
    assert (storm.depth_mm, storm.i30_mm_h, storm.ei30) == pytest.approx((28, 20, EI30), rel=1e-5)


def test_half_hourly_rates_are_not_depths():
    rates = xr.DataArray(np.repeat(point().values, 2), {"time": pd.date_range("2001-06-01", periods=96, freq="30min")})
    assert r_factor(rates, units="mm/hr").item() == pytest.approx(EI30)
    assert storms(rates, units="mm").depth_mm.item() == 56


@pytest.mark.parametrize("order", [("time", "lat", "lon"), ("lon", "time", "lat"), ("lat", "lon", "time")])
def test_year_takes_the_place_of_time_whatever_the_blocks(order, monkeypatch):
    monkeypatch.setattr(arrays, "BLOCK_VALUES", 100)
    rain, share = cube()
    given = rain.transpose(*order).expand_dims(member=2).copy()
    r = r_factor(given)
    assert r.dims == tuple(name.replace("time", "year") for name in given.dims)
    xr.testing.assert_allclose(r.isel(member=1, year=0).reset_coords(drop=True).transpose("lat", ...), EI30 * share)
    assert (r.rio.crs, r.units) == ("EPSG:4326", "MJ mm ha-1 h-1 yr-1")
    np.testing.assert_array_equal(given.isel(member=0), rain.transpose(*order))


def test_a_lazily_opened_file_stays_unloaded(tmp_path):
    rain, share = cube()
    rain.rename("rain").to_netcdf(tmp_path / "rain.nc")
    with xr.open_dataarray(tmp_path / "rain.nc") as opened:
        np.testing.assert_allclose(r_factor(opened)[0], EI30 * share, rtol=1e-6)
        assert not opened.variable._in_memory


@pytest.mark.parametrize(("stamp", "by_year"), [("end", [EI30, 0]), ("start", [0, EI30])])
def test_a_storm_belongs_to_the_year_in_which_it_starts(stamp, by_year):
    assert r_factor(point("2001-12-31T14:00"), stamp=stamp).values == pytest.approx(by_year)


def test_a_first_stamp_at_new_year_makes_no_year_before_it():
    r = r_factor(point("2001-01-01T00:00", 8760, at=4000))
    assert (r.year.values.tolist(), r.complete.item()) == ([2001], True)


def test_a_partial_year_says_so():
    rain = years_of_showers([2001, 2002])
    with pytest.warns(DataWarning, match="2002 is a partial year"):
        r = r_factor(rain.where(rain.time < np.datetime64("2002-07-02T12:30")))
    assert r.complete.values.tolist() == [True, False]
    assert r.data_share.values == pytest.approx([1, 0.5])
    assert "partial" in r.notes


def test_an_exports_zeros_are_missing_unless_trusted():
    rain = years_of_showers([2001, 2002, 2003])
    rain.loc["2003-07-01":"2003-09-10"] = 0
    with pytest.warns(DataWarning, match="Those zeros count as missing"):
        assert r_factor(rain).complete.values.tolist() == [True, True, False]
    assert r_factor(rain, trust=[2003]).complete.all()


@pytest.mark.parametrize(("factor", "note"), [(0, "0 in all of 2001"), (0.001, "Check the units")])
def test_a_year_without_real_rain_is_named(factor, note):
    with pytest.warns(DataWarning, match=note):
        assert r_factor(years_of_showers([2001]) * factor, units="mm").item() == 0


def test_fill_values_are_missing():
    rain = point()
    rain[[1, 40]] = [-9999, 9999]
    with pytest.warns(DataWarning, match="count as missing"):
        r = r_factor(rain)
    assert (r.item(), r.data_share.item()) == pytest.approx((EI30, 46 / 8760))


def test_settings_are_the_configs():
    rusle2 = 20 * (0.29 * (1 - 0.72 * np.exp(-0.082 * STORM_MM)) * STORM_MM).sum()
    assert r_factor(point(), definition="rusle2").item() == pytest.approx(rusle2)
    assert storms(point(), min_depth_mm=np.float32(30)).empty


def test_snow_is_left_out_by_the_temperature_of_the_place():
    rain, _ = cube()
    days = pd.date_range("2001-05-31", periods=4)
    # A coarser grid in another order, which freezes in the west.
    kelvin = xr.DataArray(np.tile([[265.0], [290]], (4, 1, 2)), {"time": days, "x": [49.0, 49.3], "y": [55.3, 55.0]})
    on_own_cells = xr.DataArray(np.tile([-8.0, 17, 17], (4, 1)), {"time": days, "lon": rain.lon})
    for temperature in kelvin.rio.write_crs(4326), on_own_cells:
        np.testing.assert_allclose(r_factor(rain, temperature=temperature)[0], [[0, 0, 0], [0, np.nan, EI30]], 1e-6)
    assert r_factor(point(), temperature=point().copy(data=np.full(48, -3.0)).to_series()).item() == 0
    with pytest.raises(InputError, match="cannot be matched"):
        r_factor(rain, temperature=kelvin)


def half_hours_then_hours():
    times = pd.date_range("2001-06-01", periods=96, freq="30min").append(point("2001-06-03").indexes["time"])
    return xr.DataArray(np.ones(144), {"time": times}, attrs={"units": "mm"})


REFUSED = {
    "nothing states its units": lambda: r_factor(point().drop_attrs()),
    "not a depth or rate": lambda: r_factor(point(), units="K"),
    "world's greatest": lambda: r_factor(point(), units="m"),
    "too coarse": lambda: r_factor(point(hours=96).resample(time="D").sum()),
    "occurs twice": lambda: r_factor(xr.concat([point(), point()], "time")),
    "off the steps": lambda: r_factor(xr.concat([point(), point("2001-07-01T00:20")], "time")),
    "mostly 30 minutes apart": lambda: r_factor(half_hours_then_hours()),
    "one time": lambda: r_factor(point()[:1]),
    "no times": lambda: r_factor(point()[:0]),
    "no cells": lambda: r_factor(cube()[0].sel(lat=slice(56, 55))),
    "holds dates": lambda: r_factor(point().drop_vars("time")),
    "calendar is 'noleap'": lambda: r_factor(point().convert_calendar("noleap")),
    "as running totals do": lambda: r_factor(accumulated(years_of_showers([2001]))),
    "adds up through each day in ERA5-Land": lambda: r_factor(point().rename("tp")),
    "its variables: rain": lambda: r_factor(point().to_dataset(name="rain")),
    "Did you mean 'energy'": lambda: r_factor(point(), enrgy="usle"),
    "stamp: Input should be": lambda: r_factor(point(), stamp="middle"),
    "not K or °C": lambda: r_factor(point(), temperature=point().assign_attrs(units="degF")),
    "for one series": lambda: storms(cube()[0]),
}


@pytest.mark.parametrize("message", REFUSED)
def test_what_would_give_a_wrong_number_is_refused(message):
    with pytest.raises(rainfactor.InputError, match=message):
        REFUSED[message]()
