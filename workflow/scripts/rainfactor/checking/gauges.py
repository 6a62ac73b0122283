"""What `rainfactor check` says of the gauges: what was understood, and every problem at once."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from rainfactor.config.gauges import GaugeFormat
from rainfactor.core.errors import InputError
from rainfactor.core.grid import Grid
from rainfactor.core.timeline import MINUTE
from rainfactor.core.wording import some_of
from rainfactor.gauges import axes
from rainfactor.gauges.network import Network, locate, read_records
from rainfactor.gauges.quality_control import mm_a_year
from rainfactor.readers.sources import Source

SCHEDULES_SHOWN = 6
FEWEST_DAYS_FOR_A_RATE = 60


@dataclass
class Inspection:
    """`errors` would stop a run; `network.notes` would not."""

    network: Network
    understood: list[str] = field(default_factory=list)
    errors: list[str] = field(default_factory=list)


def inspect_gauges(
    sources: Sequence[Source],
    station_lists: Sequence[Source],
    settings: GaugeFormat,
    grids: Sequence[Grid] = (),
    *,
    default_minutes: int | None = None,
    sample: axes.Sampler | None = None,
) -> Inspection:
    """`read_network` that never raises for bad input, and keeps what it could read."""
    errors = []
    try:
        network = read_records(sources, station_lists, settings, default_minutes)
    except InputError as error:  # from a station list; the data files can still be checked
        errors.append(str(error))
        data_files = [source for source in sources if source not in station_lists]
        network, grids = read_records(data_files, [], settings, default_minutes), ()
    found = Inspection(network, errors=errors + [str(error) for error in network.undecided])
    try:
        locate(network, settings, grids, bool(grids), sample)
    except axes.BothWaysError:
        found.understood.append(
            "X and Y lie on the rasters both ways round. The run picks the one that agrees with them."
        )
    except InputError as error:
        found.errors.append(str(error))
    if not network.records and not found.errors:
        found.errors.append("gauge files: there is no usable station. Mend the files or the config.")
    found.understood[:0] = _summary(network, grids)
    return found


def _summary(network: Network, grids: Sequence[Grid]) -> list[str]:
    lines = [
        f"{count} file{'s' * (count > 1)}: {layout}" for layout, count in Counter(network.layouts.values()).items()
    ]
    records = list(network.records.values())
    if not records:
        return lines
    first, last = min(record.start[0] for record in records), max(record.end[-1] for record in records)
    files: dict[str, dict[str, None]] = {}
    for history in network.histories.values():
        for file, origins in history.origins.items():
            files.setdefault(origins, {})[Path(file).name] = None
    lines += [f"{some_of(names)}: {origins}" for origins, names in files.items()]
    lines.append(f"{len(records)} usable and {len(network.set_aside)} set aside, from {first} to {last} UTC")
    schedules = [network.histories[station_id].schedule for station_id in network.records]
    latest = Counter(schedule[-1][1] for schedule in schedules).most_common(SCHEDULES_SHOWN)
    lines.append("Latest schedules: " + "; ".join(f"{label} at {count}" for label, count in latest))
    if changing := sum(len(schedule) > 1 for schedule in schedules):
        lines.append(f"The schedule changes at {changing} of them")
    if last - first >= np.timedelta64(FEWEST_DAYS_FOR_A_RATE, "D"):
        rate = np.median([mm_a_year(record) for record in records])
        lines.append(f"Median rain over the known time: {rate:.0f} mm a year")
    if network.x_is:
        lines.append(f"X is the {network.x_is.x_is}: {network.x_is.reason}")
    if grids and network.stations:
        lon, lat = np.array([(station.lon, station.lat) for station in network.stations]).T
        lines.append(f"{axes.on_rasters(lon, lat, grids).sum()} of {len(lon)} stations lie on the rasters")
    return lines + _station_lines(network)


def _station_lines(network: Network) -> list[str]:
    """A table. Completeness is the known share of the time from a station's first report to its last."""
    rows = [("Station", "Column", "Schedule", "From", "To", "Total mm", "mm a year", "Complete")]
    for station_id, record in network.records.items():
        history, span = network.histories[station_id], (record.end[-1] - record.start[0]) / MINUTE
        labels = list(dict.fromkeys(label for _, label in history.schedule))
        schedule = "; ".join(labels[-2:]) + (f"; {len(labels) - 2} more" if len(labels) > 2 else "")
        days = str(record.start[0])[:10], str(record.end[-1] - MINUTE)[:10]
        complete = record.minutes[~np.isnan(record.depth_mm)].sum() / span
        figures = f"{np.nansum(record.depth_mm):.1f}", f"{mm_a_year(record):.0f}", f"{complete:.1%}"
        rows.append((station_id, "; ".join(history.columns), schedule, *days, *figures))
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  ".join(map(format, row, map("{}{}".format, "<<<<<>>>", widths))) for row in rows]
