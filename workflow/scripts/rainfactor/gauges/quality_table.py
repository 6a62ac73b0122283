"""The quality table: a row for each station and year, and the warnings that a reader must not miss."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from rainfactor.core.record import Flag, GaugeRecord, Station
from rainfactor.core.timeline import DAY_MINUTES, MINUTE, Series, minutes_of, year_of, year_start
from rainfactor.gauges.comparison import Comparison, Offset, compare, disagreements, factor_of, network_warnings, pooled
from rainfactor.gauges.outages import without_outages
from rainfactor.gauges.quality_control import repeating
from rainfactor.readers.gauges import running_totals

COUNTED_FLAGS = (Flag.CONFLICT, Flag.STUCK, Flag.OFF_SCHEDULE)
STATIONS_NAMED = 10
# A station this far below the network's median correlation is probably somewhere else.
POOR_SHARE_OF_CORRELATION, POOR_FROM_WET_WINDOWS = 0.4, 100
UNITS = {
    "year": "UTC; a report belongs to the year in which it ends, up to and with midnight",
    "completeness": "share of the year with a known depth",
    "total_mm": "mm",
    "inferred_dry": "share of the year taken as dry because the file has no row",
    "product_ratio": "the first product's total over the gauge's, over their common time",
    "offset_hours": "the gauge's clock minus the product's, where one fits clearly better than 0",
}

# A product at the station with this id, if it has one.
SeriesOf = Callable[[str], Series | None]


class QualityRow(NamedTuple):
    station: str
    year: int | str = ""
    schedule: str = ""
    completeness: float = np.nan
    total_mm: float = np.nan
    flags: str = ""
    name: str = ""
    inferred_dry: float = np.nan
    product_ratio: float = np.nan
    offset_hours: int | str = ""


@dataclass
class Quality:
    rows: list[QualityRow] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class _Checked:
    """One station without its record, which is too large to keep for all."""

    station: Station
    rows: list[QualityRow]
    comparisons: dict[str, Comparison]
    outage_days: float


def assess(
    stations: Sequence[Station],
    record_of: Callable[[str], GaugeRecord],
    about: Mapping[str, Any],
    products: Mapping[str, SeriesOf],
    utc_offset_hours: float = 0,
) -> Quality:
    """`about` is `Network.about()`, as stored with the records."""
    checked = [_check(station, record_of(station.id), about, products) for station in stations]
    notes, offsets = [], {}
    for name in products:
        comparisons = [each.comparisons[name] for each in checked if name in each.comparisons]
        notes += network_warnings(name, comparisons, utc_offset_hours)
        if comparisons:
            network = pooled(comparisons)
            offsets[name] = network.offset
            notes += _station_warnings(name, checked, network, utc_offset_hours)
    outages = [f"{each.station.id} ({each.outage_days:.0f} days)" for each in checked if each.outage_days]
    if outages:
        notes.append(f"Long silences are taken as outages, not droughts, at {_some(outages)}.")
    rows = [_with_products(row, each, offsets) for each in checked for row in each.rows]
    rows += [QualityRow(key, flags=f"set_aside: {reason}") for key, reason in about.get("set_aside", {}).items()]
    return Quality(rows, notes)


def _check(
    station: Station, record: GaugeRecord, about: Mapping[str, Any], products: Mapping[str, SeriesOf]
) -> _Checked:
    series = {name: found for name, series_of in products.items() if (found := series_of(station.id))}
    # The longest product covers most silences.
    longest = max(series.values(), key=lambda found: found.axis.size * found.axis.step_minutes, default=None)
    record = without_outages(record, longest)
    comparisons = {name: sums for name, product in series.items() if (sums := compare(record, product))}
    rows = _year_rows(station, record, about, ["running_total"] * bool(running_totals.suspicion(record.depth_mm)))
    outage_days = record.minutes[record.flag & Flag.OUTAGE > 0].sum() / DAY_MINUTES
    return _Checked(station, rows, comparisons, outage_days)


def _year_rows(station: Station, record: GaugeRecord, about: Mapping[str, Any], flags: list[str]) -> list[QualityRow]:
    years = range(int(year_of(record.end[0] - MINUTE)), int(year_of(record.end[-1] - MINUTE)) + 1)
    edges = np.array([year_start(year) for year in range(years.start, years.stop + 1)])
    firsts = np.searchsorted(record.end, edges, side="right")
    schedule, findings = about.get("schedules", {}).get(station.id, []), about.get("findings", {}).get(station.id, {})
    lengths = record.minutes

    def by_year(values: np.ndarray) -> np.ndarray:
        return np.diff(np.append(0, np.cumsum(values))[firsts])

    known = ~np.isnan(record.depth_mm)
    shares = [
        by_year(lengths * rows) / np.diff(minutes_of(edges)) for rows in (known, record.flag == Flag.INFERRED_DRY)
    ]
    total_mm = np.where(shares[0] > 0, by_year(np.nan_to_num(record.depth_mm)).round(2), np.nan)
    counts = {str(flag.name).lower(): by_year(record.flag & flag.value > 0) for flag in COUNTED_FLAGS}
    counts["maybe_stuck"] = by_year(repeating(record))
    counts["outage_days"] = np.ceil(by_year(lengths * (record.flag & Flag.OUTAGE > 0)) / DAY_MINUTES)
    rows = []
    for index, year in enumerate(years):
        found = Counter(findings.get(str(year), {})) + Counter({kind: int(n[index]) for kind, n in counts.items()})
        completeness, inferred_dry = (round(min(share[index], 1.0), 4) for share in shares)
        text = "; ".join([*flags, *(f"{kind}={count}" for kind, count in found.items())])
        label = _schedule_in(schedule, year)
        rows.append(
            QualityRow(station.id, year, label, completeness, total_mm[index], text, station.name, inferred_dry)
        )
    return rows


def _schedule_in(schedule: Sequence[Sequence[str]], year: int) -> str:
    first_day = f"{year}-01-01"
    opening = [label for day, label in schedule if day <= first_day][-1:]
    changes = [(day, label) for day, label in schedule if first_day < day <= f"{year}-12-31"]
    labels = opening + [
        f"{label} from {day}" if opening or index else label for index, (day, label) in enumerate(changes)
    ]
    return "; ".join(labels)


def _with_products(row: QualityRow, checked: _Checked, shared: Mapping[str, Offset | None]) -> QualityRow:
    """An offset is the year's own if it has one, else the station's, else the network's where that helps here too."""
    flags = [row.flags] if row.flags else []
    for name, whole in checked.comparisons.items():
        year = whole.in_year(int(row.year))
        if not len(year.years):
            continue
        offsets = (found for found in (year.offset, whole.offset, shared[name]) if found)
        offset = next((found for found in offsets if year.fits_better(found.hours)), None)
        if offset:
            flags.append(f"{'day' if abs(offset.hours) >= 18 else 'clock'}_offset={offset.hours:+d} h ({name})")
            row = row._replace(offset_hours=row.offset_hours or offset.hours)
        if year.suggests_wrong_units():
            flags.append(f"units_factor={factor_of(year.ratio) or f'{max(year.ratio, 1 / year.ratio):.2g}'} ({name})")
        if np.isnan(row.product_ratio):
            row = row._replace(product_ratio=round(year.ratio, 4))
    return row._replace(flags="; ".join(flags))


def _station_warnings(
    name: str, checked: Sequence[_Checked], network: Comparison, utc_offset_hours: float
) -> list[str]:
    """Stations that differ from the rest. What all share is said once, of the network."""
    comparisons = {each.station.id: each.comparisons[name] for each in checked if name in each.comparisons}
    best = {station_id: float(own.correlations.max()) for station_id, own in comparisons.items()}
    usual = np.median(list(best.values()))
    found = []
    for station_id, own in comparisons.items():
        found += [(station_id, sentence) for sentence in disagreements(own, network, utc_offset_hours)]
        if best[station_id] < POOR_SHARE_OF_CORRELATION * usual and own.wet_windows.sum() >= POOR_FROM_WET_WINDOWS:
            problem = f"the correlation is {best[station_id]:.2f}, against the network's {usual:.2f}"
            found.append((station_id, f"{problem}. Check its coordinates and dates"))
    notes = [f"Station {station_id} against {name}: {sentence}." for station_id, sentence in found[:STATIONS_NAMED]]
    if rest := list(dict.fromkeys(station_id for station_id, _ in found[STATIONS_NAMED:])):
        notes.append(f"More stations disagree with {name}: {_some(rest)}.")
    return notes


def _some(names: Sequence[str]) -> str:
    more = f" and {len(names) - STATIONS_NAMED} more (see quality.csv)" if len(names) > STATIONS_NAMED else ""
    return ", ".join(names[:STATIONS_NAMED]) + more
