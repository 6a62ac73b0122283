"""Station lists, and the coordinates in any table's columns."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np

from rainfactor.core.errors import InputError
from rainfactor.readers.gauges import providers
from rainfactor.readers.gauges.reports import Site
from rainfactor.readers.gauges.station_ids import clean_id
from rainfactor.readers.sources import Source
from rainfactor.readers.tables import Table, key_of, number_of, read_table, words_of

POINT_UP_TO_DEGREES = 0.5
METRES_A_FOOT = 0.3048
# What may stand around the name of a coordinate, as in `Longitude (x)` or `station_lat_dd`.
AROUND_A_COORDINATE = re.compile(r"[xyznem]|deg(rees?)?|dd|dec(imal)?|wgs|north|east|station|site|ft|feet|a?m?sl|va")


@dataclass
class StationList:
    """`cells` holds each row by lower-case header, and `places` its file and line."""

    sites: dict[str, Site] = field(default_factory=dict)
    cells: dict[str, dict[str, str]] = field(default_factory=dict)
    places: dict[str, str] = field(default_factory=dict)


def site_in(table: Table, row: int) -> Site:
    """Named longitude and latitude come before X and Y, which may be projected."""

    def cell(*known: str) -> str:
        column = table.find(*known)
        return "" if column is None else column[row].as_py().strip()

    lon, lat, height = _coordinate_columns(tuple(table.names))
    named = bool(lon and lat)
    first, second = (cell(lon), cell(lat)) if named else (cell("x"), cell("y"))
    offset_hours, reading_hour = number_of(cell(*providers.UTC_OFFSET)), number_of(cell("reading_hour"))
    return Site(
        " ".join(cell(*providers.NAME).split()),
        number_of(first.removesuffix("°")),
        number_of(second.removesuffix("°")),
        named,
        _elevation_m(cell(height), height, first + second) if height else np.nan,
        None if np.isnan(offset_hours) else offset_hours,
        None if np.isnan(reading_hour) else reading_hour,
    )


@lru_cache(maxsize=16)
def _coordinate_columns(names: tuple[str, ...]) -> list[str]:
    """The names of those of longitude, latitude and elevation, or ''."""
    keys = {key_of(name): name for name in names}
    bare = {
        "".join(
            word for word in words_of(re.sub(r"[(\[].*", "", name)) if not AROUND_A_COORDINATE.fullmatch(word)
        ): name
        for name in reversed(names)
        if not {"west", "south"} & set(words_of(name))  # these count the other way
    }
    usual = providers.LONGITUDE, providers.LATITUDE, providers.ELEVATION
    return [next((found[key] for found in (keys, bare) for key in known if key in found), "") for known in usual]


def _elevation_m(text: str, name: str, coordinates: str) -> float:
    """A sign before three digits parts the thousands, unless the coordinates have it as their decimal sign."""
    in_feet = {"ft", "feet"} & {*words_of(name), *words_of(text)}
    text = re.sub(r"\s*(m|м|ft|feet)$", "", text)
    grouped = re.fullmatch(r"[1-8]\d?([.,])\d{3}" if in_feet else r"[1-8]([.,])\d{3}", text)
    if grouped and grouped[1] not in coordinates and (grouped[1] == "," or "," in coordinates):
        text = text.replace(grouped[1], "")
    return number_of(text) * (METRES_A_FOOT if in_feet else 1)


def site_of_facts(facts: Mapping[str, str]) -> Site:
    """From a file's title. A small box stands at its centre, and a mean over a large one has no place."""
    lon, lat, elevation_m = (number_of(facts.get(name, "")) for name in ("lon", "lat", "elevation"))
    if len(box := [number_of(text) for text in facts.get("box", "").split(",")]) == 4:
        west, south, east, north = box
        if max(east - west, north - south) <= POINT_UP_TO_DEGREES:
            lon, lat = (west + east) / 2, (south + north) / 2
    return Site(facts.get("name", ""), lon, lat, elevation_m=elevation_m)


def read_station_lists(sources: Sequence[Source], encoding: str | None = None) -> StationList:
    listed = StationList()
    for source in sources:
        table = read_table(source, _has_coordinates, encoding)
        ids = table.find("id", *providers.STATION, *providers.NAME)
        if ids is None or not _has_coordinates(table.names):
            problem = f"a station list needs id, lon and lat, but its columns are {table.listing}"
            raise InputError(source, problem, "Rename the columns to id, lon and lat.")
        columns = [column.to_pylist() for column in table.columns]
        for row, station_id in enumerate(map(clean_id, ids.to_pylist())):
            site = site_in(table, row)
            if not station_id:  # a row of units
                continue
            if not 0 <= (site.reading_hour or 0) <= 24:
                raise InputError(table.place(row), "reading_hour is not an hour", "Give a number from 0 to 24.")
            earlier = listed.sites.setdefault(station_id, site)
            if not np.allclose((earlier.first, earlier.second), (site.first, site.second), equal_nan=True):
                problem = f"station {station_id} has other coordinates in {listed.places[station_id]}"
                raise InputError(table.place(row), problem, "Keep one of the two rows.")
            cells = {name.lower(): column[row].strip() for name, column in zip(table.names, columns, strict=True)}
            listed.cells.setdefault(station_id, cells)
            listed.places.setdefault(station_id, table.place(row))
    return listed


def _has_coordinates(names: list[str]) -> bool:
    return all(_coordinate_columns(tuple(names))[:2]) or {"x", "y"} <= set(map(key_of, names))
