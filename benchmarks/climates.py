"""Recording gauges by climate: the reference sets that docs/accuracy.md names, or any others.

For your own, give each climate a subfolder with:

    gauges/            files in any layout that rainfactor reads, with steps of an hour or less
    stations.csv       id, lon, lat and elevation, unless the files hold them
    settings.yaml      any keys of the config's `gauges` that the files need, such as `utc_offset_hours`
    temperature.csv    optional: `time` (UTC, the end of each hour or day) and `temperature_c`
"""

from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path

import numpy as np
import pandas as pd
import yaml

import rainfactor
from rainfactor.core.record import GaugeRecord, Station, recording_step
from rainfactor.core.record import as_series as on_steps
from rainfactor.core.timeline import MINUTE, Series, TimeAxis
from rainfactor.erosivity.climate import Climate

# What each climate weighs in a fit: less where the record is short or has no temperature.
WEIGHTS = {
    "Netherlands": 1.0,
    "Porto Alegre": 1.0,
    "Florida": 0.7,
    "Rio de Janeiro": 0.7,
    "South Brazil": 0.5,
    "Piura": 0.3,
    "Fukushima": 0.15,
    "Wisconsin": 0.15,
}


@dataclass(frozen=True, eq=False)
class Recorder:
    station: Station
    rain: Series
    celsius: Series | None = None

    @property
    def climate(self) -> Climate:
        return Climate.at(self.station, self.celsius)

    @cached_property
    def record(self) -> GaugeRecord:
        starts, axis = self.rain.axis.starts, self.rain.axis
        depth_mm = self.rain.depth_mm.astype(float)
        return GaugeRecord(starts, starts + axis.step_minutes * MINUTE, depth_mm, np.zeros(axis.size, np.uint8))


def read_table(path: Path) -> pd.DataFrame:
    return pd.read_csv(path, index_col="time", parse_dates=True).tz_localize(None)


def as_series(values: pd.Series, step_minutes: int) -> Series:
    """From values stamped at their steps' ends."""
    values = values.asfreq(f"{step_minutes}min")
    start = (values.index.to_numpy().astype("datetime64[m]") - step_minutes * MINUTE)[0]
    return Series(TimeAxis(start, step_minutes, len(values)), values.to_numpy(np.float32))


def daily_means(celsius: pd.Series) -> Series:
    return as_series(celsius.resample("24h", closed="right", label="right").mean(), 1440)


@cache
def load_climates(data: Path) -> dict[str, list[Recorder]]:
    if own := sorted(gauges.parent for gauges in data.glob("*/gauges") if gauges.is_dir()):
        return {folder.name: _own_climate(folder) for folder in own}
    dutch_celsius = daily_means(read_table(data / "netherlands/series.csv.gz").temperature_c)
    pair = read_table(data / "hourly_pairs/porto_alegre.csv.gz")
    porto_alegre = Station("porto_alegre", "", -51.2, -30.05, 40)
    florida, rio = (read_table(data / f"recorders/{name}.csv.gz") for name in ("florida_hourly", "rio_15min"))
    # Three of Rio's gauges have a longer and finer record, which stands in for their half hours.
    in_rio = {each.station.id: each for each in load_rio(data)}
    in_rio = {name: Recorder(in_rio.pop(name).station, as_series(rio[name], 15)) for name in rio} | in_rio
    return {
        "Netherlands": _network(data / "netherlands", "gauges_hourly.csv.gz", 60, celsius=dutch_celsius),
        "Porto Alegre": [Recorder(porto_alegre, as_series(pair.gauge_mm, 60), daily_means(pair.temperature_c))],
        # The station is not stated, so it stands in the middle of the state.
        "Florida": [Recorder(Station("florida", "", -81.5, 28), as_series(florida.gauge_mm, 60))],
        "Rio de Janeiro": list(in_rio.values()),
        "South Brazil": _network(data / "south_brazil", "gauges_hourly.csv", 60),
        "Piura": _network(data / "piura", "gauges_30min_mm.csv", 30, utc_offset_hours=-5),
        "Fukushima": [_fukushima(data / "fukushima/JMA_precipitation_Fukushima_2011.csv")],
        "Wisconsin": [_wisconsin(data / "cases/usgs_inches/data/05408480.csv.gz")],
    }


@cache
def load_rio(data: Path) -> list[Recorder]:
    """26 half-hourly gauges of Rio de Janeiro, 1997–2002."""
    return _network(data / "rio", "gauges_30min.csv.gz", 30)


def _own_climate(folder: Path) -> list[Recorder]:
    settings, stations, temperature = (folder / name for name in ("settings.yaml", "stations.csv", "temperature.csv"))
    keys = yaml.safe_load(settings.read_text(encoding="utf-8")) if settings.exists() else {}
    table = rainfactor.read_gauges(folder / "gauges", stations=stations if stations.exists() else None, **keys)
    celsius = daily_means(read_table(temperature).temperature_c) if temperature.exists() else None
    recorders = []
    for name, rows in table.groupby("station", observed=True):
        start, end = rows[["start", "end"]].to_numpy().T.astype("datetime64[m]")
        record = GaugeRecord(start, end, rows.depth_mm.to_numpy(), rows.flag.to_numpy())
        if step_minutes := recording_step(record):
            station = Station(str(name), str(name), *rows[["lon", "lat", "elevation_m"]].iloc[0])
            recorders.append(Recorder(station, on_steps(record, step_minutes), celsius))
    return recorders


def _network(
    folder: Path, file: str, step_minutes: int, utc_offset_hours: int = 0, celsius: Series | None = None
) -> list[Recorder]:
    table = read_table(folder / file).shift(-utc_offset_hours, freq="h")
    places = pd.read_csv(folder / "stations.csv", dtype={"id": str}, index_col="id")
    heights_m = places.filter(like="elev").max(axis=1)
    stations = (Station(name, name, places.lon[name], places.lat[name], heights_m[name]) for name in table)
    return [Recorder(station, as_series(table[station.id], step_minutes), celsius) for station in stations]


def _fukushima(path: Path) -> Recorder:
    table = pd.read_csv(path, sep=";", dtype=str)
    times = pd.to_datetime(table["Date.Time"], format="%d/%m/%Y %H:%M", errors="coerce")
    table.index = pd.DatetimeIndex(times.fillna(times.shift() + pd.Timedelta("10min")) - pd.Timedelta("9h"))
    rain_mm = pd.to_numeric(table.Precipitation_mm.replace("--", "0"), errors="coerce")
    rain_mm = rain_mm[~rain_mm.index.duplicated()].sort_index().asfreq("10min", fill_value=0)
    celsius = daily_means(pd.to_numeric(table.Temperature_C, errors="coerce").sort_index())
    return Recorder(Station("fukushima", "", 140.47, 37.76, 67), as_series(rain_mm, 10), celsius)


def _wisconsin(path: Path) -> Recorder:
    inches = pd.read_csv(path, index_col="dateTime", parse_dates=True).rain.shift(6, freq="h")
    rain_mm = 25.4 * inches.resample("15min", closed="right", label="right").sum(min_count=1)
    return Recorder(Station("wisconsin", "", -90.6, 43.6, 300), as_series(rain_mm, 15))
