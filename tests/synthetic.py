"""Series, records and fitted models with known properties, built in memory."""

import numpy as np

from rainfactor.calibration.chain import correct_series
from rainfactor.calibration.fit import fit_station
from rainfactor.calibration.guards import anchor_ratios
from rainfactor.calibration.model import Model, places_of
from rainfactor.calibration.training import Archive, Training
from rainfactor.config.methods import PRESETS, Method
from rainfactor.core.record import GaugeRecord, Station
from rainfactor.core.timeline import MINUTE, Series, TimeAxis, minutes_of, year_start
from rainfactor.core.windows import network_windows

EIGHT_TERMS = tuple(range(0, 24, 3))


def series(values, start="2001-06-01T00:00", step_minutes=60):
    return Series(TimeAxis(np.datetime64(start, "m"), step_minutes, len(values)), np.array(values, np.float32))


def showers(years, seed=0, shape=(0.1, 0.2, 0.4, 0.2, 0.1)):
    """Hourly rain over whole years, about 900 mm in each."""
    axis = TimeAxis(year_start(years[0]), 60, 1).between(year_start(years[0]), year_start(years[-1] + 1))
    random = np.random.default_rng(seed)
    bursts = random.exponential(5, axis.size) * (random.random(axis.size) < 0.02)
    return Series(axis, np.convolve(bursts, shape, "same").astype(np.float32))


def scaled(rain, factor):
    return Series(rain.axis, (rain.depth_mm * factor).astype(np.float32))


def read_at(rain, hours):
    """The record of an observer who reads at these UTC hours."""
    times = np.append(rain.axis.starts, rain.axis.end)
    readings = times[np.isin(minutes_of(times) % 1440 / 60, hours)]
    return record(readings[:-1], readings[1:], rain.totals(readings[:-1], readings[1:]))


def record(starts, ends, depth_mm):
    times = (np.array(times, "datetime64[m]") for times in (starts, ends))
    return GaugeRecord(*times, np.array(depth_mm, float), np.zeros(len(depth_mm), np.uint8))


def consecutive(start, hours, depth_mm):
    edges = np.datetime64(start, "m") + np.cumsum([0, *hours]) * 60 * MINUTE
    return record(edges[:-1], edges[1:], depth_mm)


def archive(*sites):
    """Each site is (record, product). They stand 0.5° apart, west to east, and are called 0, 1, …"""
    stations = [Station(str(n), str(n), 49 + n / 2, 55, 100 + 50 * n) for n in range(len(sites))]
    windows = network_windows(gauge for gauge, _ in sites)
    return Archive(stations, lambda n: sites[int(n)][0], lambda n: sites[int(n)][1], lambda n: None, windows)


def preset(name, **changes):
    return Method(**PRESETS[name] | changes)


def fitted(data, method, years, table_years=None):
    training = Training(data, method, years)
    fits = [fit_station(station, training, table_years or years) for station in data.stations]
    return Model(method, data.windows_of(method), fits)


def corrected(data, model, rain=None, station=0):
    ratios = anchor_ratios(data) if model.method.guards.anchor else {}
    place = places_of([data.stations[station]])
    return correct_series(rain or data.at_station(str(station)), place, model, ratios)
