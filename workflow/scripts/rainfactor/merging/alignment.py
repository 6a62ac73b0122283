"""From a gauge network to an event's gauges: their rhythm, their depths on the merged steps, and the splits."""

import json
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from rainfactor.config.gauges import GaugeFormat
from rainfactor.config.merge import Merge
from rainfactor.core.errors import InputError
from rainfactor.core.grid import Grid
from rainfactor.core.record import GaugeRecord
from rainfactor.core.timeline import MINUTE, minutes_of
from rainfactor.gauges.network import Network, read_network
from rainfactor.geostatistics.distance import COINCIDENT_KM, distances_km, unit_vectors
from rainfactor.merging.gauges import EventGauges, fold_splits
from rainfactor.merging.timing import Rhythm
from rainfactor.readers.sources import Source

MARK_COLUMNS = ("evaluation", "evaluate", "eval", "validation", "withheld", "role", "use")
MARKED = ("1", "1.0", "true", "yes", "y", "x", "evaluation", "evaluate", "eval", "validation", "validate", "test")
UNMARKED = ("", "0", "0.0", "false", "no", "n", "training", "train", "fit", "calibration", "merge")
NAMED_AT_MOST = 10


def network_rhythm(
    gauges: Sequence[Source], station_lists: Sequence[Source], settings_json: str, lone_minutes: int
) -> dict[str, Any]:
    """The commonest of the stations' own rhythms, as a description for the inventory."""
    settings = GaugeFormat(**json.loads(settings_json))
    network = read_network(gauges, station_lists, settings, default_minutes=lone_minutes, need_coordinates=False)
    rhythm, _ = Counter(map(_rhythm, network.records.values())).most_common(1)[0]
    return {"rhythm": list(rhythm), "gauges": len(network.stations)}


def _rhythm(record: GaugeRecord) -> Rhythm:
    step = int(np.bincount(record.minutes).argmax())
    return Rhythm(step, int(np.bincount(minutes_of(record.end[record.minutes == step]) % step).argmax()))


def align(
    network: Network, grid: Grid, starts: np.ndarray, step_minutes: int, settings: Merge, where: str
) -> EventGauges:
    """A gauge's step is missing unless whole reports fill it."""
    ids, lon, lat = (np.array([getattr(station, key) for station in network.stations]) for key in ("id", "lon", "lat"))
    ends = starts + step_minutes * MINUTE
    depth_mm = np.column_stack([network.records[station_id].totals(starts, ends) for station_id in ids])
    silent, on_grid = np.isnan(depth_mm).all(axis=0), grid.cells_of(lon, lat)[2]
    if not on_grid.any():
        raise InputError(where, f"no gauge lies on the radar's grid ({grid})", "Check lon, lat and the radar's CRS.")
    if silent.all():
        problem = f"no gauge has a value in the radar's steps, from {starts[0]} to {ends[-1]} UTC"
        raise InputError(where, problem, "Give gauges and radar of the same time, and check `utc_offset_hours`.")
    notes = [
        *network.notes,
        *_naming(ids[~on_grid], "Off the radar's grid, and so kriged but neither screened nor scored"),
        *_naming(ids[_coincident(lon, lat)], "Averaged with another gauge at the same place"),
        *_naming(ids[silent], f"Without a value in any of the event's steps of {step_minutes} minutes"),
    ]
    if all(len(record) == 1 for record in network.records.values()) and not settings.interval_hours:
        notes.append(f"The gauges have one time only. The step is taken to be {step_minutes} minutes long.")
    withheld, scheme = _splits(ids, network.listed, settings, where)
    return EventGauges(ids, lon, lat, starts, depth_mm, withheld, step_minutes, scheme, notes)


def _coincident(lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
    places = unit_vectors(lon, lat)
    return (distances_km(places, places) < COINCIDENT_KM).sum(axis=1) > 1


def _naming(ids: np.ndarray, what: str) -> Iterator[str]:
    more = f" and {len(ids) - NAMED_AT_MOST} more" if len(ids) > NAMED_AT_MOST else ""
    if len(ids):
        yield f"{what}: {', '.join(ids[:NAMED_AT_MOST])}{more}."


def _splits(
    ids: np.ndarray, listed: Mapping[str, Mapping[str, str]], settings: Merge, where: str
) -> tuple[np.ndarray, str]:
    if marked := _marked(listed, settings.evaluation_column, where):
        withheld = np.isin(ids, marked)
        if withheld.all():
            raise InputError(where, "every gauge is marked for evaluation", "Leave some unmarked, to merge with.")
        return withheld[None], f"the {withheld.sum()} gauges marked for evaluation, which the merged field leaves out"
    # Gauges that no list holds follow the listed ones, in the order of their files.
    row_of = {station_id: row for row, station_id in enumerate(dict.fromkeys([*listed, *ids]))}
    withheld = fold_splits(np.array([row_of[station_id] for station_id in ids]), settings.folds)
    return withheld, f"{settings.folds} folds of the gauges, each withheld in turn; the merged field uses them all"


def _marked(listed: Mapping[str, Mapping[str, str]], named: str | None, where: str) -> list[str]:
    columns = {column for cells in listed.values() for column in cells}
    if named and named.lower() not in columns:
        raise InputError(where, f"no station list has the column '{named}'", "Correct `evaluation_column`.")
    for column in [named.lower()] if named else MARK_COLUMNS:
        marks = {station_id: cells.get(column, "").lower() for station_id, cells in listed.items()}
        marked = [station_id for station_id, mark in marks.items() if mark in MARKED]
        unclear = [station_id for station_id, mark in marks.items() if mark not in MARKED + UNMARKED]
        if unclear and (marked or named or column == MARK_COLUMNS[0]):
            problem = f"station {unclear[0]} has '{marks[unclear[0]]}' under '{column}' in the station list"
            raise InputError(where, problem, "Write yes for a gauge that is only for scoring, and no for the others.")
        if marked:
            return marked
    return []
