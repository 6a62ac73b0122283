"""Synthetic gauge reports, and the files that hold them."""

import numpy as np

from rainfactor.config.gauges import GaugeFormat
from rainfactor.core.record import GaugeRecord
from rainfactor.core.timeline import Series, TimeAxis
from rainfactor.gauges.network import read_network
from rainfactor.readers.sources import find_sources

HEADER = ["Index", "Year", "Month", "Day", "Hour", "Precipitation", "StationName", "X", "Y", "H"]
FOUR_TERMS, TWO_TERMS = (3, 6, 15, 18), (3, 15)


def at(text):
    return np.datetime64(text, "m")


def hourly_rain(first_day, days, seed=0, showers_a_day=0.5):
    """Showers of one to six hours."""
    rng = np.random.default_rng(seed)
    depth_mm = np.zeros(days * 24)
    for start in rng.integers(0, days * 24, round(days * showers_a_day)):
        shower = depth_mm[start : start + rng.integers(1, 7)]
        shower += rng.exponential(1.2, len(shower)) + 0.1
    return Series(TimeAxis(at(first_day), 60, days * 24), depth_mm.round(1))


def record_of(rain, terms):
    """What a gauge read at these hours would hold."""
    times = rain.axis.starts
    times = times[np.isin(times.astype(int) // 60 % 24, terms)]
    depth_mm = rain.totals(times[:-1], times[1:]).round(1)
    return GaugeRecord(times[:-1], times[1:], depth_mm, np.zeros(len(depth_mm), np.uint8))


def station_rows(record, station="27595", x=55.73, y=49.23):
    """A Roshydromet station table, in which dry readings have no row."""
    listed = record[record.depth_mm != 0]
    rows = [
        [station, time.year, time.month, time.day, time.hour, "" if np.isnan(mm) else mm, "Казань", x, y, 116]
        for time, mm in zip(listed.end.tolist(), listed.depth_mm.tolist(), strict=True)
    ]
    return [HEADER, *rows]


def as_text(rows, delimiter=";"):
    return "".join(delimiter.join(map(str, row)) + "\n" for row in rows)


def write(path, content, encoding="utf-8"):
    """`content` is rows, text or bytes."""
    content = as_text(content) if isinstance(content, list) else content
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content.encode(encoding) if isinstance(content, str) else content)
    return path


def sources(*paths):
    return find_sources([str(path) for path in paths if path], "files")


def read(path, station_list=None, grids=(), sample=None, **settings):
    given = GaugeFormat(**settings)
    return read_network(sources(path), sources(station_list), given, grids, need_coordinates=False, sample=sample)


def only_record(network):
    (record,) = network.records.values()
    return record


def table_of(record):
    """Rows of start, end and depth, with None for missing."""
    rows = zip(record.start, record.end, record.depth_mm.tolist(), strict=True)
    return [(str(start), str(end), None if np.isnan(mm) else mm) for start, end, mm in rows]


def from_first_to_last_rain(record):
    wet = np.flatnonzero(record.depth_mm > 0)
    return record[wet[0] : wet[-1] + 1]
