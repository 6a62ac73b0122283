"""Between gauge files, gauge records and a DataFrame."""

from functools import partial
from types import SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from rainfactor.api.calls import Paths, checked, patterns, warned
from rainfactor.api.weather import HowToRead, Rain
from rainfactor.config.gauges import GaugeFormat
from rainfactor.core.errors import InputError
from rainfactor.core.record import GaugeRecord, Station, greatest_depth_mm
from rainfactor.core.timeline import DAY_MINUTES, MINUTE, Series
from rainfactor.core.wording import some_of
from rainfactor.gauges.intervals import with_dry_gaps
from rainfactor.gauges.neighbours import flag_outages
from rainfactor.gauges.network import read_network
from rainfactor.gauges.quality_control import History, implausible_totals, screened
from rainfactor.readers.gauges.files import lists_wet_rows
from rainfactor.readers.sources import find_sources

NAME = "gauges"
REQUIRED_COLUMNS = ("station", "start", "end", "depth_mm")
DAYS_TO_SETTLE_AXES = 550


def read_gauges(
    files: Paths, *, stations: Paths | None = None, over: xr.DataArray | None = None, **settings: Any
) -> pd.DataFrame:
    """Read gauge files in any layout that the workflow reads, with its quality control.

    Args:
        files: A file, glob, folder or ZIP, or a list of them.
        stations: A list of `id, lon, lat [, name, elevation]`, where the files hold no coordinates.
        over: Rasters of the same region from `open_rasters`. They settle whether a column X is the latitude.
        **settings: Keys of the config's `gauges`, such as `utc_offset_hours` or `x_is`.

    Returns:
        A row a report: `station`; `start` and `end` in UTC; `depth_mm`, the total between them, NaN where missing
        or rejected; `flag`; and the station's `name`, `lon`, `lat` and `elevation_m`. Time without a row is missing.
    """
    keywords = checked(GaugeFormat, settings, "read_gauges")
    sources, lists = find_sources(patterns(files), "files"), find_sources(patterns(stations or []), "stations")
    rain = None if over is None else Rain(over, HowToRead())
    grids, sample = ([rain.grid], partial(_sample, rain)) if rain else ([], None)
    network = read_network(sources, lists, keywords, grids, need_coordinates=bool(grids), sample=sample)
    table = pd.concat([_rows(station, network.records[station.id]) for station in network.stations], ignore_index=True)
    table = table.astype({"station": "category", "name": "category"})
    table.attrs = {"notes": warned(network.notes)}
    return table


def _rows(station: Station, record: GaugeRecord) -> pd.DataFrame:
    reports = {"start": record.start, "end": record.end, "depth_mm": record.depth_mm, "flag": record.flag}
    place = {"name": station.name, "lon": station.lon, "lat": station.lat, "elevation_m": station.elevation_m}
    return pd.DataFrame({"station": station.id, **reports, **place})


def _sample(rain: Rain, lon: np.ndarray, lat: np.ndarray) -> list[Series | None]:
    start, cells = rain.axis.start, rain.cells_of(lon, lat)
    axis = rain.axis.between(start, min(start + DAYS_TO_SETTLE_AXES * DAY_MINUTES * MINUTE, rain.axis.end))
    rows = zip(cells, rain.at_cells(cells, axis), strict=True)
    return [Series(axis, depth_mm) if cell >= 0 else None for cell, depth_mm in rows]


def records_of(table: pd.DataFrame) -> tuple[list[Station], dict[str, GaugeRecord], list[str]]:
    """The inverse of `read_gauges`, with notes. A user may have cut, changed or made the table, so it is checked."""
    if not isinstance(table, pd.DataFrame) or not len(table):
        raise InputError(NAME, "it is not a DataFrame with rows", "Give the table that read_gauges returns.")
    if lacking := [name for name in REQUIRED_COLUMNS if name not in table]:
        raise InputError(NAME, f"it lacks the columns {', '.join(lacking)}", "Give a table as read_gauges returns it.")
    if table[["station", "start", "end"]].isna().any(axis=None):
        raise InputError(NAME, "some rows have no station, start or end", "Fill them in, or drop those rows.")
    groups = [(str(station), rows) for station, rows in table.groupby("station", observed=True, sort=False)]
    stations, records = [_station(*group) for group in groups], {key: _record(key, rows) for key, rows in groups}
    histories = {key: History() for key in records}
    if "flag" not in table:  # else it comes from `read_gauges`, which has screened it under the user's settings
        for key, record in records.items():
            origin: Any = SimpleNamespace(file=NAME, station_id=key)
            records[key] = screened(record, origin, GaugeFormat(), histories[key])
    notes = [note for history in histories.values() for note in history.notes]
    if wet_only := [key for key, record in records.items() if _lacks_dry_rows(record)]:
        records |= {key: with_dry_gaps(records[key]) for key in wet_only}
        notes.append(
            f"The table lists only wet reports of {some_of(wet_only)}, so the time between them counts as dry. "
            "If it is missing, give it rows with a depth of NaN."
        )
        notes += flag_outages(stations, records)
    return stations, records, notes + implausible_totals(records, histories)


def _lacks_dry_rows(record: GaugeRecord) -> bool:
    has_gaps = np.count_nonzero(record.start[1:] > record.end[:-1]) > len(record) / 10
    return bool(has_gaps and lists_wet_rows(record.depth_mm[~np.isnan(record.depth_mm)] > 0))


def _station(station_id: str, rows: pd.DataFrame) -> Station:
    places = rows.reindex(columns=["lon", "lat"]).astype(float).drop_duplicates()
    lon, lat = places.iloc[0]
    if len(places) > 1 or abs(lat) > 90 or not -180 <= np.nan_to_num(lon) <= 360:
        problem = "its lon and lat are not one place in degrees"
        raise InputError(f"{NAME}, station {station_id}", problem, "Correct them, or give each place its own id.")
    first = rows.iloc[0]
    return Station(station_id, str(first.get("name", station_id)), lon, lat, float(first.get("elevation_m", np.nan)))


def _record(station_id: str, rows: pd.DataFrame) -> GaugeRecord:
    where = f"{NAME}, station {station_id}"
    if not all(pd.api.types.is_datetime64_any_dtype(rows[name]) for name in ("start", "end")):
        raise InputError(where, "start and end do not hold dates", "Convert them with pandas.to_datetime.")
    in_utc = (pd.to_datetime(rows[name], utc=True).dt.tz_localize(None) for name in ("start", "end"))
    start, end = (times.dt.round("min").to_numpy().astype("datetime64[m]") for times in in_utc)
    flag = rows["flag"].fillna(0).to_numpy(np.uint8) if "flag" in rows else np.zeros(len(rows), np.uint8)
    record = GaugeRecord(start, end, rows["depth_mm"].to_numpy(float, na_value=np.nan), flag)
    record = record[np.argsort(record.end, kind="stable")]
    faults = {
        "does not end after its start": record.end <= record.start,
        "overlaps the one before it": np.append(False, record.start[1:] < record.end[:-1]),
        "has an impossible depth": (record.depth_mm < 0) | (record.depth_mm > greatest_depth_mm(record.minutes / 60)),
    }
    for fault, is_faulty in faults.items():
        if is_faulty.any():
            problem = f"the report that ends at {record.end[is_faulty.argmax()]} {fault}"
            raise InputError(where, problem, "Correct or drop the row. A missing depth is NaN.")
    return record
