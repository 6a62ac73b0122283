"""Screening a product's cubes or station series, and wording what is found."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rainfactor.core.errors import InputError
from rainfactor.core.record import GaugeRecord, Station
from rainfactor.core.timeline import DAY_MINUTES, Quarter, Series, minutes_of, year_start
from rainfactor.core.wording import some_of
from rainfactor.readers.rasters.depths import Changes
from rainfactor.screening.daily_rain import DailyRain, adjoining_cells, gauge_days, nearest_stations
from rainfactor.screening.false_zeros import broken_zeros
from rainfactor.screening.wrong_units import other_units
from rainfactor.storage.screening import EVERYWHERE, BadStretches, StoredDays, day_classes, days_of
from rainfactor.storage.stations import GaugeStore, SeriesStore


class Gauges(NamedTuple):
    """The stations, and each one's record by its id."""

    stations: Sequence[Station]
    record: Callable[[str], GaugeRecord]


NO_GAUGES = Gauges((), dict[str, GaugeRecord]().__getitem__)


@dataclass(frozen=True)
class Scope:
    """What to screen: the quarters by name, such as `2019_Q3`, and the product's settings.

    `key` is the product's in the config. `trust` are its years and quarters that stay as they are. With `gauges_only`,
    as in a desert, nothing else speaks against zeros. `follows` are the quarters that are screened together with the
    one before them.
    """

    key: str
    quarters: Sequence[str]
    follows: Sequence[str] = ()
    references: Sequence[str] = ()
    trust: Sequence[str] = ()
    gauges_only: bool = False

    def trusts(self, quarter: Quarter) -> bool:
        return str(quarter) in self.trust or str(quarter.year) in self.trust


def open_gauges(path: str | list[str]) -> Gauges:
    """From a rule's optional input, which Snakemake gives as an empty list when absent."""
    if not path:
        return NO_GAUGES
    store = GaugeStore(path)
    return Gauges(store.stations, store.record)


def screen_cubes(stored: Sequence[StoredDays], gauges: Gauges, scope: Scope) -> BadStretches:
    """`stored` holds the quarters to screen, those before them and the references."""
    grid, lag_minutes = stored[0].grid, stored[0].lag_minutes
    product = {days.quarter: days.classes.reshape(grid.height * grid.width, -1) for days in stored}
    stations = gauges.stations
    rows, columns, on_grid = grid.cells_of([s.lon for s in stations], [s.lat for s in stations])
    records = [gauges.record(stations[index].id) for index in np.flatnonzero(on_grid).tolist()]
    at_gauges = gauge_days(records, list(product), lag_minutes), (rows * grid.width + columns)[on_grid]
    rain = DailyRain(product, adjoining_cells(grid), *at_gauges, _among(scope.references, product))

    def name_cells(cells: np.ndarray) -> str:
        lon, lat = (degrees.ravel()[cells] for degrees in grid.lon_lat())
        return f"in {len(cells):,} cell(s) around {np.median(lon):.2f}° E, {np.median(lat):.2f}° N"

    return screen(rain, scope, lag_minutes, f"{scope.key}.rasters", name_cells)


def screen_series(store: SeriesStore, gauges: Gauges, scope: Scope) -> BadStretches:
    """`store` holds the point tables of the quarters to screen, of those before them and of the references."""
    ids, key = store.station_ids, f"{scope.key}.at_stations"
    if not ids:
        return BadStretches.joined([])
    names = {
        *scope.quarters,
        *scope.references,
        *(str(Quarter.parse(name).shifted(-1)) for name in scope.follows),
    }
    quarters = sorted(map(Quarter.parse, names))
    # A table that is cut by its stamps begins one step before midnight.
    step = store.axis.step_minutes % DAY_MINUTES
    lag_minutes = step if (minutes_of(store.axis.start) + step) % DAY_MINUTES == 0 else 0
    first, last = days_of(quarters[0], lag_minutes), days_of(quarters[-1], lag_minutes)
    days, axis = first.between(first.start, last.end), store.axis.between(first.start, last.end)
    classes, changes = np.empty((len(ids), days.size), np.int8), Changes.none(axis)
    for row, station in enumerate(ids):
        depth_mm = (store.series(station) or Series(axis, np.full(axis.size, np.nan))).on(axis).depth_mm
        classes[row] = day_classes(depth_mm, axis, days)
        changes += Changes.of(depth_mm[None], axis)
    _refuse_running_totals(changes, scope, key)
    product = {quarter: classes[:, days.overlap(days_of(quarter, lag_minutes))[0]] for quarter in quarters}
    places = {station.id: (station.lon, station.lat) for station in gauges.stations}
    gauged = [row for row, station in enumerate(ids) if station in places]
    records = [gauges.record(ids[row]) for row in gauged]
    at_gauges = gauge_days(records, quarters, lag_minutes), np.array(gauged, int)
    neighbours = nearest_stations(*np.array([places.get(station, (np.nan, np.nan)) for station in ids]).T)
    rain = DailyRain(product, neighbours, *at_gauges, _among(scope.references, product))
    bad = screen(rain, scope, lag_minutes, key, lambda rows: f"at {some_of(ids[row] for row in rows)}")
    return BadStretches.joined([bad], ids)


def screen(
    rain: DailyRain, scope: Scope, lag_minutes: int, where: str, name_places: Callable[[np.ndarray], str]
) -> BadStretches:
    """Find the stretches of false zeros and of wrong units, with a note on each.

    Args:
        rain: The daily depths of the product and the gauges.
        scope: The quarters to screen.
        lag_minutes: How long before midnight the product's days begin.
        where: The product's name in notes.
        name_places: Words for some of its cells or stations, given their numbers.
    """
    found = _Findings(rain, scope, lag_minutes, where, name_places)
    quarters = [quarter for quarter in _among(scope.quarters, rain.product) if not scope.trusts(quarter)]
    return BadStretches.joined([part for one in quarters for part in (*found.zeros(one), *found.units(one))])


def _among(names: Iterable[str], held: Iterable[Quarter]) -> list[Quarter]:
    return sorted(set(map(Quarter.parse, names)).intersection(held))


def _refuse_running_totals(changes: Changes, scope: Scope, key: str) -> None:
    quarters = [quarter for quarter in map(Quarter.parse, scope.quarters) if not scope.trusts(quarter)]
    for year in sorted({quarter.year for quarter in quarters}):
        if found := changes.between(year_start(year), year_start(year + 1)).running_totals():
            raise InputError(
                f"config, {key}",
                f"from {found.first} to {found.last} the values only rise{found.until}, as running totals do",
                f"Give the depth of each step. If they are such depths, add {year} to {scope.key}.trust.",
            )


@dataclass(frozen=True)
class _Findings:
    rain: DailyRain
    scope: Scope
    lag_minutes: int
    where: str
    name_places: Callable[[np.ndarray], str]

    def zeros(self, quarter: Quarter) -> Iterable[BadStretches]:
        before = quarter.shifted(-1)
        follows = str(quarter) in self.scope.follows and not self.scope.trusts(before)
        quarters = [before, quarter] if follows else [quarter]
        blanks = broken_zeros(self.rain, quarters, self.scope.gauges_only)
        # Scattered cells make one note, and a blank of all places its own.
        groups = [[blank] for blank in blanks if EVERYWHERE in blank.spells.row]
        groups.append([blank for blank in blanks if EVERYWHERE not in blank.spells.row])
        for group in filter(None, groups):
            places, first, stop = map(np.concatenate, zip(*(blank.spells for blank in group), strict=True))
            where = "everywhere" if EVERYWHERE in places else self.name_places(np.unique(places))
            controls = " and ".join(dict.fromkeys(blank.control for blank in group))
            note = (
                f"{self.where} is 0 {where} {self._dates(quarters[0], first.min(), stop.max())}, although {controls} "
                f"had rain. Those zeros count as missing. {self._remedy(quarter)}"
            )
            yield BadStretches(self._stretches(quarters[0], places, first, stop), [note])

    def units(self, quarter: Quarter) -> Iterable[BadStretches]:
        for days, factor, control, is_certain in other_units(self.rain, quarter):
            times = f"{factor:.2g}" if factor < 10 else f"{factor:,.0f}"
            dates = self._dates(quarter, days.start, days.stop)
            finding = f"{self.where} holds, {dates}, about {times} times as much rain as {control}."
            stretch = self._stretches(quarter, [EVERYWHERE], np.array([days.start]), np.array([days.stop]))
            if is_certain:
                outcome = (
                    "Those values seem to be in other units, and count as missing. "
                    f"{self._remedy(quarter)} If all files are so, correct the product's units."
                )
                yield BadStretches(stretch, [f"{finding} {outcome}"])
            else:
                yield BadStretches(
                    stretch[:0], [f"{finding} The values are used. Check their units, such as mm for mm/h."]
                )

    def _remedy(self, quarter: Quarter) -> str:
        return f"Export that time again or, if the values are right, add {quarter} to {self.scope.key}.trust."

    def _stretches(self, origin: Quarter, places: Iterable[int], first: np.ndarray, stop: np.ndarray) -> np.ndarray:
        minutes = minutes_of(days_of(origin, self.lag_minutes).start) + DAY_MINUTES * np.array([first, stop], np.int64)
        return np.column_stack([np.asarray(places), *minutes])

    @staticmethod
    def _dates(origin: Quarter, first: int, stop: int) -> str:
        day = origin.start.astype("datetime64[D]")
        return f"from {day + int(first)} to {day + int(stop) - 1}"
