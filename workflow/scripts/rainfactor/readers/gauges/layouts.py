"""A gauge file's provider, columns and stations, recognised from its content."""

import re
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from rainfactor.config.gauges import Columns, TableFormat
from rainfactor.config.units import units_spelt
from rainfactor.core.errors import InputError
from rainfactor.readers.gauges import aisori, ghcn, providers
from rainfactor.readers.gauges.columns import TIME_ROLES, Roles, gauge_columns, roles_in
from rainfactor.readers.gauges.providers import Provider
from rainfactor.readers.gauges.reports import Site
from rainfactor.readers.gauges.station_ids import clean_id
from rainfactor.readers.gauges.stations import site_in, site_of_facts
from rainfactor.readers.sources import Source, read_utf8
from rainfactor.readers.tables import Table, distinct, key_of, number_of, parse_tables

# Under a header may stand rows of units, of a logger's processing, or of USGS's field widths.
MOST_SUBHEADINGS = 2
NO_VALUE = re.compile(r"\D*|\d+[sdn]")


class NoRainError(InputError):
    """A provider's table that was ordered without precipitation."""


@dataclass(frozen=True)
class GaugeTable:
    """`rows` are each station's rows, or its one column in a wide table. `facts` are those of `Provider.facts_in`."""

    table: Table
    provider: Provider
    roles: Roles
    rows: dict[str, np.ndarray]
    sites: dict[str, Site]
    facts: dict[str, dict[str, str]]
    is_named_after_file: bool = False

    @property
    def is_wide(self) -> bool:
        return self.provider is providers.WIDE_TABLE


def stem_of(source: Source) -> str:
    return re.sub(r"(\.(csv|tsv|txt|dat|dly|rdb|xlsx|gz))+$", "", source.name, flags=re.IGNORECASE)


def open_gauge_file(source: Source, settings: TableFormat, text: bytes | None = None) -> list[GaugeTable]:
    """Its tables, with no time or depth parsed yet. A file that only describes another has none."""
    text = read_utf8(source, settings.encoding) if text is None else text
    if aisori.is_companion(text):
        return []
    if aisori.is_data(text) and (settings.header_line is None or aisori.companions(source)):
        table, station_names = aisori.read_export(source, text)
        found = _opened(table, providers.AISORI, Columns())
        return [replace(found, sites={key: Site(station_names.get(key, "")) for key in found.rows})]
    if (unfolded := ghcn.read_headerless(source, text)) is not None:
        return [_opened(unfolded, providers.GHCN, Columns())]
    is_header = providers.is_providers_header
    if settings.header_line is None:
        is_header = partial(_is_header, settings.columns)
    tables = [table for table in parse_tables(source, text, is_header, settings.header_line) if len(table)]
    if not tables:
        raise InputError(source, "the file has no rows below its header", "Restore it, or leave it out.")
    opened, without_rain = [], []
    for table in tables:
        try:
            opened.append(_recognised(table, settings.columns))
        except NoRainError as error:
            without_rain.append(error)
    if not opened:
        raise without_rain[0]
    return opened


def _is_header(columns: Columns, keys: list[str]) -> bool:
    times = {*providers.TIME, *providers.YEAR, key_of(columns.time or "time"), key_of(columns.year or "year")}
    # A title such as "Date: 2020-05-01" names a time too, but then gives it.
    gives_a_date = len(keys) == 2 and re.fullmatch(r"\d{8,}", keys[1])
    return (bool(times & set(keys)) and not gives_a_date) or providers.is_providers_header(keys)


def _recognised(table: Table, columns: Columns) -> GaugeTable:
    if ghcn.has_elements(table):
        return _opened(ghcn.of_elements(table), providers.GHCN, Columns())
    if ghcn.has_a_column_an_element(table):
        table, units = ghcn.with_flags_applied(table)
        return _opened(table, replace(providers.GHCN, units=None, usual_units=units), Columns())
    return _opened(table, providers.provider_of(table.keys, table.title) or providers.LONG_TABLE, columns)


def _opened(table: Table, provider: Provider, columns: Columns) -> GaugeTable:
    roles, facts = roles_in(table, provider, columns), provider.facts_in(table.title)
    times = {role: position for role, position in roles.items() if role in TIME_ROLES}
    is_wide = "precip_mm" not in roles or (columns.gauges and table.find(*columns.gauges) is not None)
    if is_wide and provider not in (providers.LONG_TABLE, providers.ROSHYDROMET):
        problem = f"this {provider.layout} has no precipitation column, only {', '.join(table.names[:20])}"
        raise NoRainError(table.source, problem, "Export it again with precipitation, or leave it out.")
    if is_wide:
        positions = gauge_columns(table, times.values(), columns.gauges)
        table = _without_subheadings(table, times, next(iter(positions.values())), facts[""])
        rows = {key: np.array([position]) for key, position in positions.items()}
        return GaugeTable(table, providers.WIDE_TABLE, times, rows, dict.fromkeys(rows, Site()), facts)
    table = _without_subheadings(table, times, roles["precip_mm"], facts[""])
    if "station" in roles:
        rows = _rows_by_station(table, roles)
    else:
        rows = {facts[""].get("id", stem_of(table.source)): np.arange(len(table))}
    sites = {key: _site(table, own, provider, facts[""] | facts.get(key, {})) for key, own in rows.items()}
    opened = GaugeTable(table, provider, roles, rows, sites, facts, "station" not in roles and "id" not in facts[""])
    return _with_numbers_named(opened) if provider is providers.OPEN_METEO and "station" in roles else opened


def _with_numbers_named(opened: GaugeTable) -> GaugeTable:
    """Open-Meteo numbers the places of each file anew."""
    ids = {key: f"{stem_of(opened.table.source)}_{key}" for key in opened.rows}
    return replace(
        opened,
        rows={ids[key]: rows for key, rows in opened.rows.items()},
        sites={ids[key]: site for key, site in opened.sites.items()},
        facts={ids.get(key, key): facts for key, facts in opened.facts.items()},
        is_named_after_file=True,
    )


def _without_subheadings(table: Table, times: Roles, depth: int, facts: dict[str, str]) -> Table:
    """Units that stand in them go to `facts`."""
    count = 0
    while times and count < min(MOST_SUBHEADINGS, len(table) - 1):
        time, value = (table.columns[position][count].as_py().strip() for position in (min(times.values()), depth))
        if not NO_VALUE.fullmatch(time) or np.isfinite(number_of(value)):
            break
        if units_spelt(value.strip("()[]")):
            facts["units"] = value.strip("()[]")
        count += 1
    return table.take(np.arange(count, len(table))) if count else table


def _rows_by_station(table: Table, roles: Roles) -> dict[str, np.ndarray]:
    ids, depth = table.columns[roles["station"]], table.columns[roles["precip_mm"]]
    texts, index = distinct(ids)
    if len(texts) == 1 and texts[0]:
        return {clean_id(texts[0]): np.arange(len(table))}
    station_ids, position = np.unique([clean_id(text) for text in texts], return_inverse=True)
    index = position[index]
    groups = np.split(np.argsort(index, kind="stable"), np.cumsum(np.bincount(index))[:-1])
    rows = dict(sorted(zip(map(str, station_ids), groups, strict=True), key=lambda pair: pair[1][0]))
    if "" in rows and len(rows) == 2:  # the id stands in the first row only
        return {max(rows): np.arange(len(table))}
    for row in rows.pop("", ()):
        if not np.isnan(number_of(depth[row].as_py())):
            raise InputError(table.place(row), "the row has no station id", "Fill it in, or delete the row.")
    # A footer, such as "Total", has a text where the id belongs and no time.
    time = table.columns[roles.get("time", roles.get("year", roles["station"]))]
    return {key: own for key, own in rows.items() if len(own) > 1 or time[own[0]].as_py().strip()}


def _site(table: Table, rows: np.ndarray, provider: Provider, facts: dict[str, str]) -> Site:
    """Where a station has moved, its last row counts."""
    if provider.facts:
        return site_of_facts(facts)
    last = site_in(table, rows[-1])
    return last if last.located else site_in(table, rows[0])
