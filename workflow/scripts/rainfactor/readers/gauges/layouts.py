"""A gauge file's provider, shape, columns and stations, recognised from its content."""

import re
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from rainfactor.config.gauges import Columns, TableFormat, units_spelt
from rainfactor.core.errors import InputError
from rainfactor.core.wording import some_of
from rainfactor.readers.gauges import aisori, ghcn, providers
from rainfactor.readers.gauges.columns import (
    NAME_RAIN,
    TIME_ROLES,
    Roles,
    flag_columns,
    gauge_columns,
    length_columns,
    name_and_units,
    names_weather,
    other_gauges,
    roles_in,
    start_and_end,
)
from rainfactor.readers.gauges.crosstabs import unfolded
from rainfactor.readers.gauges.providers import RAIN_WORD, Provider
from rainfactor.readers.gauges.reports import Site
from rainfactor.readers.gauges.station_ids import clean_id
from rainfactor.readers.gauges.stations import site_in, site_of_facts
from rainfactor.readers.sources import Source, read_utf8
from rainfactor.readers.tables import (
    MOST_SUBHEADINGS,
    Table,
    distinct,
    is_blank,
    key_of,
    number_of,
    numbers,
    parse_tables,
)

NO_VALUE = re.compile(r"\D*|\d+[sdn]")
MAX_STATIONS = 50_000
ROW_NUMBERS_FROM_IDS = 100
OTHER_SENSOR_FROM_SHARE = 0.9


class _NoRainError(InputError):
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
    notes: list[str] = field(default_factory=list)

    @property
    def depths(self) -> list[int]:
        """The positions of the columns of rain."""
        return [int(at[0]) for at in self.rows.values()] if self.is_wide else [self.roles["precip_mm"]]

    @property
    def is_wide(self) -> bool:
        return "precip_mm" not in self.roles


def stem_of(source: Source) -> str:
    return re.sub(r"(\.(csv|tsv|txt|dat|dly|rdb|xlsx|gz))+$", "", source.name, flags=re.IGNORECASE)


def open_gauge_file(source: Source, settings: TableFormat, text: bytes | None = None) -> list[GaugeTable]:
    """Its tables, with no time or depth parsed yet. A file that only describes another has none."""
    text = read_utf8(source, settings.encoding) if text is None else text
    if aisori.is_companion(text):
        return []
    if aisori.is_data(text) and (settings.header_line is None or aisori.companions(source)):
        table, station_names = aisori.read_export(source, text)
        found = _opened(_only_rows(table, settings), providers.AISORI, Columns())
        return [replace(found, sites={key: Site(station_names.get(key, "")) for key in found.rows})]
    if (of_ghcn := ghcn.read_headerless(source, text)) is not None:
        return [_opened(of_ghcn, providers.GHCN, Columns())]
    is_header = providers.is_providers_header
    if settings.header_line is None:
        is_header = partial(_is_header, settings.columns)
    tables = [table for table in parse_tables(source, text, is_header, settings.header_line) if len(table)]
    if not tables:
        raise InputError(source, "the file has no rows below its header", "Restore it, or leave it out.")
    opened, without_rain = [], []
    for table in tables:
        try:
            opened.append(_recognised(table, settings))
        except _NoRainError as error:
            without_rain.append(error)
    if not opened:
        raise without_rain[0]
    return opened


def _is_header(columns: Columns, keys: list[str]) -> bool:
    times = {*providers.TIME, *providers.YEAR, key_of(columns.time or "time"), key_of(columns.year or "year")}
    # A title such as "Date: 2020-05-01" names a time too, but then gives it.
    gives_a_date = len(keys) == 2 and re.fullmatch(r"\d{8,}", keys[1])
    return (bool(times & set(keys)) and not gives_a_date) or providers.is_providers_header(keys)


def _recognised(table: Table, settings: TableFormat) -> GaugeTable:
    table, columns = _only_rows(table, settings), settings.columns
    if ghcn.has_elements(table):
        return _opened(ghcn.of_elements(table), providers.GHCN, Columns())
    if ghcn.has_a_column_an_element(table):
        return _opened(*ghcn.with_flags_applied(table), Columns())
    if provider := providers.provider_of(table.keys, table.title):
        return _opened(table, provider, columns)
    table, is_rain = _rows_of_rain(table)
    if not (columns.gauges or table.find(columns.precip_mm or "precip_mm") is not None) and (
        found := unfolded(table, settings)
    ):
        provider = replace(providers.LONG_TABLE, layout=found.layout)
        opened = _opened(found.table, provider, columns.model_copy(update=found.columns))
        return replace(opened, notes=opened.notes + found.notes)
    values = [name for name in table.names if name_and_units(name)[0] in providers.VALUE_WORDS]
    if (is_rain or settings.only_rows) and len(values) == 1 and not (columns.precip_mm or columns.gauges):
        columns = columns.model_copy(update={"precip_mm": values[0]})
    return _opened(table, providers.LONG_TABLE, columns)


def _only_rows(table: Table, settings: TableFormat) -> Table:
    for name, wanted in settings.only_rows.items():
        if (cells := table.find(name)) is None:
            problem = f"there is no column '{name}', which only_rows names, among {table.listing}"
            raise InputError(table.source, problem, "Correct only_rows.")
        texts, index = distinct(cells)
        kept = np.array([clean_id(text).casefold() == wanted.casefold() for text in texts])
        if not kept.any():
            problem = f"its column '{name}' never holds '{wanted}', only {some_of(texts)}"
            raise _NoRainError(table.source, problem, "Correct only_rows, or leave the file out.")
        table = table.take(np.flatnonzero(kept[index]))
    return table


def _rows_of_rain(table: Table) -> tuple[Table, bool]:
    """Where a column names each row's quantity and just one of these is rain, its rows and True."""
    if (cells := table.find(*providers.QUANTITY)) is not None:
        texts, index = distinct(cells)
        if len(rain := [row for row, text in enumerate(texts) if RAIN_WORD.search(text)]) == 1:
            return table.take(np.flatnonzero(index == rain[0])), True
    return table, False


def _opened(table: Table, provider: Provider, columns: Columns) -> GaugeTable:
    roles, facts = roles_in(table, provider, columns), provider.facts_in(table.title)
    times = {role: position for role, position in roles.items() if role in TIME_ROLES}
    is_wide = "precip_mm" not in roles or (columns.gauges and table.find(*columns.gauges) is not None)
    if is_wide and provider not in (providers.LONG_TABLE, providers.ROSHYDROMET):
        problem = f"this {provider.layout} has no precipitation column, only {table.listing}"
        raise _NoRainError(table.source, problem, "Export it again with precipitation, or leave it out.")
    if is_wide:
        return _wide(table, roles, facts, columns)
    table = _without_subheadings(table, times, roles["precip_mm"], facts[""])
    if not provider.columns:
        table = _without_other_sensors(table, roles)
    if "station" in roles:
        rows = _rows_by_station(table, roles)
    else:
        rows = {facts[""].get("id", stem_of(table.source)): np.arange(len(table))}
    sites = {key: _site(table, own, provider, facts[""] | facts.get(key, {})) for key, own in rows.items()}
    opened = GaugeTable(table, provider, roles, rows, sites, facts, "station" not in roles and "id" not in facts[""])
    if not provider.columns:
        opened.notes.extend(_doubts(opened, columns))
    return _with_numbers_named(opened) if provider is providers.OPEN_METEO and "station" in roles else opened


def _wide(table: Table, roles: Roles, facts: dict[str, dict[str, str]], columns: Columns) -> GaugeTable:
    """A lone column that is called `Value` or the like is the gauge that its file is named after."""
    positions = gauge_columns(table, roles, columns.gauges)
    roles = {role: position for role, position in roles.items() if role not in ("station", "precip_mm")}
    name, first = next(iter(positions.items()))
    table = _without_subheadings(table, {role: roles[role] for role in TIME_ROLES if role in roles}, first, facts[""])
    is_nameless = len(positions) == 1 and not columns.gauges and _names_no_gauge(name)
    rows = {stem_of(table.source) if is_nameless else key: np.array([at]) for key, at in positions.items()}
    sites = dict.fromkeys(rows, site_in(table, -1) if is_nameless else Site())
    return GaugeTable(table, providers.WIDE_TABLE, roles, rows, sites, facts, is_nameless)


def _names_no_gauge(name: str) -> bool:
    base = name_and_units(name)[0]
    return base in providers.VALUE_WORDS or bool(RAIN_WORD.fullmatch(base))


def _without_other_sensors(table: Table, roles: Roles) -> Table:
    """A logger of events gives each sensor rows of its own, in which the other's cell is empty but not missing."""
    blank = is_blank(table.columns[roles["precip_mm"]])
    if blank.any() and not blank.all():
        for position in set(range(len(table.names))) - {*roles.values(), *flag_columns(table, [roles["precip_mm"]])}:
            filled = ~is_blank(table.columns[position])
            if min(filled[blank].mean(), 1 - filled[~blank].mean()) >= OTHER_SENSOR_FROM_SHARE:
                values = numbers(table.columns[position])[blank]
                if len(np.unique(values[~np.isnan(values)])) > 1 or names_weather(table.names[position]):
                    return table.take(np.flatnonzero(~(blank & filled)))
    return table


def _doubts(opened: GaugeTable, columns: Columns) -> list[str]:
    """Notes on columns that are not used, but may change what the depths mean."""
    table, roles, notes = opened.table, opened.roles, []
    if not {"hours", "start"} & roles.keys():
        notes += [
            f"{table.source}: its column '{table.names[position]}' is not used. If it is the length of each report, "
            "name it in columns.hours, and set length_units unless it is in hours."
            for position in length_columns(table, roles.values())
        ]
        if pair := start_and_end(table, roles):
            start, end = table.names[pair["start"]], table.names[pair["time"]]
            notes.append(
                f"{table.source}: its columns '{start}' and '{end}' are not used. If they are each report's start and "
                "end, name them in columns.start and columns.time."
            )
    is_a_word = not columns.precip_mm and opened.is_named_after_file and table.keys[roles["precip_mm"]] in ("rain", "p")
    if is_a_word and (others := other_gauges(table, roles.values())):
        notes.append(
            f"{table.source}: only '{table.names[roles['precip_mm']]}' is read, but {some_of(others)} may be rain "
            f"too. {NAME_RAIN}"
        )
    return notes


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
    _refuse_row_numbers(table, roles, len(texts))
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


def _refuse_row_numbers(table: Table, roles: Roles, ids: int) -> None:
    """One reading of a whole network also has an id for each row, but few times."""
    is_each_rows = ids >= max(ROW_NUMBERS_FROM_IDS, 0.9 * len(table))
    if is_each_rows:
        times = zip(*(table.top(roles[role], 1000) for role in TIME_ROLES if role in roles), strict=False)
        is_each_rows = len(set(times)) > min(len(table), 1000) / 2
    if is_each_rows or ids > MAX_STATIONS:
        name, limit = table.names[roles["station"]], f", beyond the limit of {MAX_STATIONS:,}" * (ids > MAX_STATIONS)
        raise InputError(
            table.source,
            f"its column '{name}' gives {ids:,} stations for {len(table):,} rows{limit}, so it may number the rows",
            f"Name the station's column in columns.station, or delete '{name}'. Its columns are {table.listing}.",
        )


def _site(table: Table, rows: np.ndarray, provider: Provider, facts: dict[str, str]) -> Site:
    """Where a station has moved, its last row counts."""
    if provider.facts:
        return site_of_facts(facts)
    last = site_in(table, rows[-1])
    return last if last.located else site_in(table, rows[0])
