"""All gauge files of a project read into stations and their records."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from rainfactor.config.gauges import GaugeFormat
from rainfactor.core.errors import InputError
from rainfactor.core.grid import Grid
from rainfactor.core.record import GaugeRecord, Station
from rainfactor.gauges import coordinates
from rainfactor.gauges.neighbours import flag_outages
from rainfactor.gauges.quality_control import History, implausible_totals
from rainfactor.gauges.records import make_record
from rainfactor.readers.dates import UndecidedError
from rainfactor.readers.gauges.files import read_gauge_file
from rainfactor.readers.gauges.layouts import stem_of
from rainfactor.readers.gauges.reports import Reports, Site
from rainfactor.readers.gauges.station_ids import is_safe_id, listed_as, no_usable_station, spelling_of
from rainfactor.readers.gauges.stations import StationList, read_station_lists
from rainfactor.readers.sources import Source

EXCLUDED = "The config excludes it."


@dataclass
class Network:
    """`set_aside` has a reason for each unusable station, or for each unreadable file under its name.

    `listed` is the station list, row by row. `undecided` are the questions that only the config can answer.
    """

    stations: list[Station] = field(default_factory=list)
    records: dict[str, GaugeRecord] = field(default_factory=dict)
    set_aside: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    listed: dict[str, dict[str, str]] = field(default_factory=dict)
    histories: dict[str, History] = field(default_factory=dict)
    layouts: dict[str, str] = field(default_factory=dict)
    sites: dict[str, Site] = field(default_factory=dict)
    undecided: list[InputError] = field(default_factory=list)
    x_is: coordinates.AxisOrder | None = None

    def reject_station(self, station_id: str, reason: object) -> None:
        self.records.pop(station_id, None)
        self.set_aside[station_id] = str(reason)
        if reason != EXCLUDED:
            self.notes.append(f"Station {station_id} is set aside. {reason}")

    def about(self) -> dict[str, Any]:
        """What is stored beside the records."""
        histories = {station_id: self.histories[station_id] for station_id in self.records}
        return {
            "units": "mm",
            "set_aside": self.set_aside,
            "notes": self.notes,
            "x_is": self.x_is[:2] if self.x_is else None,
            "schedules": {station_id: history.schedule for station_id, history in histories.items()},
            "findings": {station_id: history.findings for station_id, history in histories.items() if history.findings},
        }


def read_network(
    sources: Sequence[Source],
    station_lists: Sequence[Source],
    settings: GaugeFormat,
    grids: Sequence[Grid] = (),
    *,
    default_minutes: int | None = None,
    need_coordinates: bool = True,
    sample: coordinates.Sampler | None = None,
) -> Network:
    """Bad stations are set aside; none left, or a question that only the config can answer, is an `InputError`.

    `default_minutes` is the length of a station's only report. Without `need_coordinates`, a network that has none
    is kept, with NaN for them. `sample` settles X and Y where the grids alone do not.
    """
    network = read_records(sources, station_lists, settings, default_minutes)
    if network.undecided:
        raise network.undecided[0]
    locate(network, settings, grids, need_coordinates, sample)
    if not network.stations:
        raise no_usable_station(list(network.set_aside.values()))
    return network


def read_records(
    sources: Sequence[Source], station_lists: Sequence[Source], settings: GaugeFormat, default_minutes: int | None
) -> Network:
    """The records and sites, with no `stations` yet."""
    listed = read_station_lists(station_lists, settings.encoding)
    network = Network()
    reports = _read_files([source for source in sources if source not in station_lists], settings, network)
    matches = listed_as(reports, listed.sites)
    spelt = {listed_id: spelling_of(station_id, matches) for station_id, listed_id in matches.items()}
    network.listed = {spelt.get(listed_id, listed_id): cells for listed_id, cells in listed.cells.items()}
    rank = {listed_id: index for index, listed_id in enumerate(listed.sites)}
    for own_id in sorted(reports, key=lambda key: rank[matches[key]] if key in matches else len(rank)):
        station_id = spelling_of(own_id, matches)
        parts = [replace(part, station_id=station_id) for part in reports.pop(own_id)]
        network.sites[station_id] = _site(parts, listed, matches.get(own_id))
        _add_record(network, parts, settings, default_minutes)
    named = {key for stretch in (*settings.exclude, *settings.schedule) for key in stretch.station_ids}
    if unknown := sorted(named - network.sites.keys() - network.set_aside.keys()):
        problem = f"exclude or schedule names {', '.join(unknown)}, but no gauge file has such a station"
        network.undecided.append(InputError("config", problem, "Correct the id; quote it if it has leading zeros."))
    network.notes = list(dict.fromkeys(network.notes)) + implausible_totals(network.records, network.histories)
    return network


def locate(
    network: Network,
    settings: GaugeFormat,
    grids: Sequence[Grid],
    need_coordinates: bool,
    sample: coordinates.Sampler | None,
) -> None:
    """Fill in `stations`, set aside those that have no place on Earth, and let neighbours judge silences."""
    sites = {station_id: network.sites[station_id] for station_id in network.records}
    unordered = {station_id: site for station_id, site in sites.items() if site.located and not site.axes_known}
    if unordered:
        xy = np.array([(site.first, site.second) for site in unordered.values()])
        network.x_is = _settle_axes(xy, [network.records[key] for key in unordered], settings, grids, sample)
        if not (grids or settings.x_is):
            network.notes.append(f"X is read as the {network.x_is.x_is}: {network.x_is.reason}.")
    suspects = [list(unordered)[row] for row in network.x_is.swapped_rows] if network.x_is else []
    placeless = not need_coordinates and not any(site.located for site in sites.values())
    for station_id, site in sites.items():
        swapped = station_id in unordered and network.x_is is not None and network.x_is.x_is == coordinates.LATITUDE
        lon, lat = (site.second, site.first) if swapped else (site.first, site.second)
        if station_id in suspects:
            network.reject_station(
                station_id, "Its X and Y fit the rasters the other way round than the rest. Swap them."
            )
        elif not site.located and not placeless:
            network.reject_station(
                station_id, f"{station_id} has no coordinates. Add its id, lon and lat to `stations`."
            )
        elif site.located and not coordinates.on_earth(np.array(lon), np.array(lat)):
            network.reject_station(station_id, f"Longitude {lon:g} and latitude {lat:g} are no place. Correct them.")
        else:
            network.stations.append(Station(station_id, site.name or station_id, lon, lat, site.elevation_m))
    network.notes += _swap_notes(network.stations, grids, stated=bool(settings.x_is))
    network.notes += flag_outages(network.stations, network.records)


def _read_files(sources: Sequence[Source], settings: GaugeFormat, network: Network) -> dict[str, list[Reports]]:
    reports: dict[str, list[Reports]] = {}
    unreadable: dict[Source, InputError] = {}
    for source in sources:
        try:
            parts = read_gauge_file(source, settings)
        except UndecidedError as error:
            network.undecided.append(error)
        except InputError as error:
            unreadable[source] = error
        else:
            for part in parts:
                reports.setdefault(part.station_id, []).append(part)
                network.layouts[str(source)] = part.layout
                network.notes += part.notes
    for source, reason in unreadable.items():
        name = stem_of(source)
        network.reject_station(str(source) if name in reports or name in network.set_aside else name, reason)
    return reports


def _site(parts: Sequence[Reports], listed: StationList, listed_id: str | None) -> Site:
    """The station list comes before what the data files say."""
    sites = [*([listed.sites[listed_id]] if listed_id is not None else []), *(part.site for part in reversed(parts))]
    return replace(
        next((site for site in sites if site.located), sites[0]),
        name=next((site.name for site in sites if site.name), ""),
        elevation_m=next((site.elevation_m for site in sites if np.isfinite(site.elevation_m)), np.nan),
        utc_offset_hours=sites[0].utc_offset_hours,
        reading_hour=sites[0].reading_hour,
    )


def _add_record(network: Network, parts: list[Reports], settings: GaugeFormat, default_minutes: int | None) -> None:
    station_id = parts[0].station_id
    if settings.excludes(station_id):
        network.reject_station(station_id, EXCLUDED)
        return
    try:
        if not is_safe_id(station_id):
            raise InputError(parts[0].place(0), f"the id {station_id!r} cannot be a file's name", "Change the id.")
        record, history = make_record(parts, settings, network.sites[station_id], default_minutes)
    except UndecidedError as error:
        network.undecided.append(error)
    except InputError as error:
        network.reject_station(station_id, error)
    else:
        network.records[station_id], network.histories[station_id] = record, history
        network.notes += history.notes


def _settle_axes(
    xy: np.ndarray,
    records: list[GaugeRecord],
    settings: GaugeFormat,
    grids: Sequence[Grid],
    sample: coordinates.Sampler | None,
) -> coordinates.AxisOrder:
    if settings.x_is:
        return coordinates.AxisOrder(settings.x_is, "the config says so")
    if verdict := coordinates.by_geometry(xy, grids):
        return verdict
    if sample is None:
        raise coordinates.undecided("stations lie on the rasters either way", coordinates.BothWaysError)
    return coordinates.by_agreement(xy, records, sample)


def _swap_notes(stations: Sequence[Station], grids: Sequence[Grid], stated: bool) -> list[str]:
    """In a network that reaches far beyond the rasters, a few stations mirror onto them by chance."""
    lon, lat = np.array([(station.lon, station.lat) for station in stations]).reshape(-1, 2).T
    off = ~coordinates.on_rasters(lon, lat, grids)
    mirrored = off & coordinates.on_rasters(lat, lon, grids)
    if not mirrored.any() or mirrored.sum() < off.sum() / 2:
        return []
    if off.all() and not stated:
        problem = f"no station lies on the rasters, but {mirrored.sum()} would with lon and lat swapped"
        raise InputError("station coordinates", problem, "Swap the names of the two columns.")
    ids = ", ".join(station.id for station, suspect in zip(stations, mirrored, strict=True) if suspect)
    return [f"Stations {ids} lie off the rasters, but on them with longitude and latitude swapped. Check them."]
