"""Stations as the config and the reader name them."""

import pandas as pd

from rainfactor import paths
from rainfactor.config.base import nearest_of
from rainfactor.core.errors import InputError
from rainfactor.core.record import Station
from rainfactor.storage.gauge_store import GaugeStore

MOST_SUGGESTED = 12


def find_station(gauges: GaugeStore, wanted: str, key: str) -> Station:
    """By its id, or else by its name in any case. `key` is the config key, for errors."""
    if wanted in gauges:
        return gauges.station(wanted)
    where = f"config, {key}"
    if wanted in gauges.set_aside:
        raise InputError(where, f"station {wanted} is set aside: {gauges.set_aside[wanted]}", "Name another.")
    named = [station for station in gauges.stations if station.name.casefold() == wanted.casefold()]
    if len(named) > 1:
        raise InputError(where, f"'{wanted}' names {' and '.join(station.id for station in named)}", "Give its id.")
    if not named:
        hint = nearest_of(wanted, [text for station in gauges.stations for text in (station.id, station.name) if text])
        if len(gauges.stations) > MOST_SUGGESTED and hint.startswith("Choose"):
            hint = f"{paths.gauges.QUALITY} lists the stations."
        raise InputError(where, f"no station has the id or name '{wanted}'", f"{hint} Quote an id with leading zeros.")
    return named[0]


def station_label(station: Station) -> str:
    return f"{station.name} ({station.id})" if station.name and station.name != station.id else station.id


def station_years_of(quality: pd.DataFrame) -> pd.DataFrame:
    """The quality table's station-years, each with the schedule that it ended on."""
    years = quality.dropna(subset="year").astype({"year": int})
    last = years.schedule.fillna("").str.split("; ").str[-1].str.split(" from ").str[0]
    return years.assign(schedule=last.replace("", "irregular"))
