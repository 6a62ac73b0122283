"""The gauges beside the product over chosen years, read one station at a time, and borrowing among them."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import lru_cache
from typing import Any

import numpy as np

from rainfactor.calibration.pairing import Pairs, pair
from rainfactor.config.methods import Method
from rainfactor.core.errors import InputError
from rainfactor.core.record import GaugeRecord, Station
from rainfactor.core.timeline import MINUTE, Series, year_of
from rainfactor.core.windows import TERM_WINDOWS, Windows
from rainfactor.erosivity.peak_law import LAW, PeakLaw
from rainfactor.gauges.outages import without_outages
from rainfactor.geostatistics.distance import unit_vectors
from rainfactor.storage.stations import GaugeStore, SeriesStore, TemperatureStore
from rainfactor.storage.tables import read_json

MOST_LENDERS = 20
OWN_BIAS_WET_PAIRS = 10  # at which a station's own bias weighs as much as its lenders'


class UnusableStation(Exception):
    """The message is the reason."""


@dataclass(frozen=True)
class Archive:
    """`at_station` gives the product's series that tables are fitted on; `on_raster`, that of the station's cell;
    and `celsius`, its daily mean temperature."""

    stations: Sequence[Station]
    record: Callable[[str], GaugeRecord]
    at_station: Callable[[str], Series | None]
    on_raster: Callable[[str], Series | None]
    windows: Windows
    set_aside: Mapping[str, str] = field(default_factory=dict)
    celsius: Callable[[str], Series | None] = lambda _: None

    def station(self, station_id: str) -> Station:
        for station in self.stations:
            if station.id == station_id:
                return station
        raise UnusableStation(self.set_aside.get(station_id, "no gauge file holds it").rstrip("."))

    def windows_of(self, method: Method) -> Windows:
        return self.windows if method.pairing == "intervals" else TERM_WINDOWS


def in_years(record: GaugeRecord, years: Collection[int]) -> GaugeRecord:
    return record[np.isin(year_of(record.start), list(years)) & np.isin(year_of(record.end - MINUTE), list(years))]


class Training:
    """Nothing of a gauge outside `years` can reach a fit through this."""

    def __init__(self, archive: Archive, method: Method, years: Collection[int], law: PeakLaw = LAW) -> None:
        self.archive, self.method, self.years, self.law = archive, method, years, law
        self.site = lru_cache(maxsize=2)(self._site)
        self.pairs = lru_cache(maxsize=4 * MOST_LENDERS)(self._pairs)
        self._places = unit_vectors(*np.array([(station.lon, station.lat) for station in archive.stations]).T)
        if len(archive.stations) > 1 and np.isnan(self._places).any():
            raise InputError(
                "config, gauges", "calibrating needs each station's place", "Name a list in gauges.stations."
            )

    def _site(self, station_id: str) -> tuple[GaugeRecord, Series] | None:
        series = self.archive.at_station(station_id)
        if series is None:
            return None
        record = in_years(self.archive.record(station_id), self.years)
        return without_outages(record, series), series

    def _pairs(self, station_id: str) -> Pairs | None:
        site = self.site(station_id)
        if site is None:
            return None
        pairs = pair(*site, self.method.pairing, self.archive.windows)
        return pairs.bounded() if self.method.mapping == "erosive" else pairs  # the others are as documented

    def neighbours(self, station: Station) -> list[str]:
        """The nearest first."""
        order = np.argsort(-self._places @ unit_vectors(station.lon, station.lat)[0], kind="stable")
        ids = (self.archive.stations[index].id for index in order)
        return [other for other in ids if other != station.id]


def wet_pairs(pairs: Pairs, wet_mm: float) -> int:
    return int(np.count_nonzero(np.minimum(pairs.gauge_mm, pairs.product_mm) >= wet_mm))


def borrow(own: Pairs, neighbours: Iterable[tuple[str, Pairs]], wanted: int, wet_mm: float) -> tuple[Pairs, list[str]]:
    """A station's pairs, joined by whole neighbours until `wanted` are wet; and who lent them.

    Neighbours lend the table's shape, not their bias: their gauge totals are scaled toward the station's own
    gauge / product ratio, the further the more wet pairs it has.
    """
    own_wet = found = wet_pairs(own, wet_mm)
    lent: dict[str, Pairs] = {}
    remaining = iter(neighbours)
    while found < wanted and len(lent) < MOST_LENDERS and (neighbour := next(remaining, None)):
        lent[neighbour[0]] = neighbour[1]
        found += wet_pairs(neighbour[1], wet_mm)
    if not lent:
        return own, []
    borrowed = _joined(list(lent.values()))
    if 0 < own_wet < found:
        bias = (own.gauge_mm.sum() / own.product_mm.sum()) / (borrowed.gauge_mm.sum() / borrowed.product_mm.sum())
        borrowed = replace(borrowed, gauge_mm=borrowed.gauge_mm * bias ** (own_wet / (own_wet + OWN_BIAS_WET_PAIRS)))
    return _joined([own, borrowed]), list(lent)


def _joined(parts: Sequence[Pairs]) -> Pairs:
    return Pairs(*(np.concatenate([getattr(part, column.name) for part in parts]) for column in fields(Pairs)))


def open_archive(inputs: Any) -> Archive:
    """From a job's inputs `gauges`, `windows`, `at_stations`, `sampled` and any `temperatures`."""
    store = GaugeStore(inputs.gauges)
    series = SeriesStore(inputs.at_stations).series, SeriesStore(inputs.sampled).series
    windows, temperature = (
        Windows(**read_json(inputs.windows)["windows"]),
        TemperatureStore(inputs.get("temperatures", [])),
    )
    return Archive(store.stations, store.record, *series, windows, store.set_aside, temperature.series)
