"""Which column of a table holds what: by the config, by the provider's description, or by name and content."""

import re
from collections.abc import Collection, Sequence

import numpy as np
import pyarrow as pa

from rainfactor.config.base import nearest_of
from rainfactor.config.gauges import Columns
from rainfactor.config.units import units_spelt
from rainfactor.core.errors import InputError
from rainfactor.core.timeline import DAY_MINUTES
from rainfactor.readers.gauges import providers
from rainfactor.readers.gauges.providers import Provider
from rainfactor.readers.gauges.station_ids import clean_id
from rainfactor.readers.tables import Table, key_of

USUAL = {
    "station": providers.STATION + providers.NAME,
    "time": providers.TIME,
    "year": providers.YEAR,
    "month": providers.MONTH,
    "day": providers.DAY,
    "hour": providers.HOUR + providers.CLOCK,
    "minute": providers.MINUTE,
    "hours": providers.HOURS,
    "zone": providers.ZONE,
}
TIME_ROLES = ("time", "year", "month", "day", "hour", "minute")
LOOKS_LIKE_DATE = re.compile(r"\s*\d{1,4}[./-]\w{1,3}[./-]\d{1,4}")
BRACKETED = re.compile(r"(.*?)\s*[(\[]([^()\[\]]*)[)\]]\W*")
# As in P3H_mm and P_mm_30min; and the `Tot` of Campbell loggers.
LENGTH_IN_NAME = re.compile(r"(?<![\d.])(\d+)_?(h|min)(?![a-z])|_tot$", re.IGNORECASE)

# Positions by role. The roles are the keys of the config's `columns`, and `zone`.
Roles = dict[str, int]

NAME_COLUMNS = "Name the columns in the config, as in columns: {station: …, time: …, precip_mm: …}."
NAME_RAIN = "Name the rain's column in columns.precip_mm. If several columns are gauges, list them in columns.gauges."
WEATHER = (
    r"temp(erat\w*)?|t(air|max|min|avg|mean|dew)|airt[cf]?|dew(point)?|humid\w*|rh|relh|wind(speed|dir\w*|gusts?)?|"
    r"wspd|wdir|gusts?|press\w*|baro\w*|slp|radiation|srad|solar|sunshine|cloud(s|cover)?|visibility|snow(fall|depth)?|"
    r"snwd|evap\w*|batt(ery|v)?|volt\w*|discharge|moisture|flag|quality|qc|record|umidade|vento|"
    r"темп\w*|влажность|ветер|ветра|давление|облачность|видимость"
)
QUALIFIER = (
    r"air|soil|surface|relative|rel|mean|avg|average|max|min|maximum|minimum|speed|direction|dir|point|cover|depth|"
    r"sea|level|msl|code|deg|[cfkmsv]|ms|cm|mm|pct|hpa|mb|воздуха|почвы|скорость|направление|средняя|относительная"
)
OTHER_UNITS = re.compile(r"°|%|\b(hpa|kpa|mbar|mmhg|m/s|km/h|mph|knots|[wj]/c?m|deg ?[cf]|м/с|гпа)", re.IGNORECASE)
OF_ALL_GAUGES = re.compile(r"total|sum|mean|average|итого|всего|сумма|среднее", re.IGNORECASE)
SMOOTH_FROM_ROWS, SMOOTH_FROM_DAYS = 20, 1
# One odd gauge among many is left to the checks of its own record.
WEATHER_FROM_SHARE = 0.2


def roles_in(table: Table, provider: Provider, columns: Columns) -> Roles:
    """Stated names need not be in every file, since files of the usual layouts may be mixed with others."""
    stated = {role: name for role, name in vars(columns).items() if isinstance(name, str)}
    found = {role: table.position(name) for role, name in stated.items()}
    roles = {role: position for role, position in found.items() if position is not None}
    if provider.columns:
        found = {role: _matching(table, patterns) for role, patterns in provider.columns.items()}
        return {role: position for role, position in found.items() if position is not None} | roles
    found = {role: table.position(*usual) for role, usual in USUAL.items() if role not in roles}
    found["precip_mm"] = None if "precip_mm" in roles else depth_column(table)
    usual = {role: position for role, position in found.items() if position is not None}
    for role, name in stated.items():
        if role not in roles | usual and not (role in TIME_ROLES and provider.header) and not _is_spared(role, usual):
            problem = f"there is no column '{name}', which columns.{role} names"
            raise InputError(table.source, problem, nearest_of(name, table.names[:20]))
    return _with_one_time(table, usual | roles, is_stated="time" in roles)


def name_and_units(name: str) -> tuple[str, str | None]:
    """`Rain (inch)`, `rain_in` and `P_mm_3h` as the key of the name alone, and the units that follow it."""
    if (match := BRACKETED.fullmatch(name)) and (units := units_spelt(match[2].removeprefix("in "))):
        return key_of(match[1]), units
    bare = LENGTH_IN_NAME.sub("", name).strip("_ ")
    for mark in re.finditer(r"[\s_,.-]+|(?<=[a-zа-я])(?=mm$|мм$|In$)", bare.replace("MM", "mm").replace("Mm", "mm")):
        if mark.start() and (units := units_spelt(bare[mark.end() :])):
            return key_of(bare[: mark.start()]), units
    return key_of(name), None


def minutes_in_name(name: str) -> int | None:
    match = LENGTH_IN_NAME.search(name)
    return int(match[1]) * (60 if match[2].lower() == "h" else 1) if match and match[1] else None


def _matching(table: Table, patterns: str) -> int | None:
    for pattern in patterns.split(">"):
        found = [position for position, key in enumerate(table.keys) if re.fullmatch(pattern, key)]
        if len(found) > 1:
            both = " and ".join(f"'{table.names[position]}'" for position in found[:2])
            raise InputError(table.source, f"the columns {both} hold the same quantity", "Delete one.")
        if found:
            return found[0]
    return None


def depth_column(table: Table) -> int | None:
    """Of two columns of one name, that in mm comes first."""
    ranked = []
    for position, (name, key) in enumerate(zip(table.names, table.keys, strict=True)):
        base, units = name_and_units(name)
        if not units and key.endswith(("mm", "мм")):
            base, units = key[:-2], "mm"
        if base in providers.DEPTH and (base not in providers.RAIN_ONLY_IN_MM or (units or "").startswith("mm")):
            ranked.append((providers.DEPTH.index(base), units != "mm", position))
    if not ranked:
        return None
    first, *others = sorted(ranked)
    if others and others[0][:2] == first[:2]:
        both = f"'{table.names[first[2]]}' and '{table.names[others[0][2]]}'"
        raise InputError(table.source, f"two columns, {both}, may be the rain", "Name one in columns.precip_mm.")
    return first[2]


def _is_spared(role: str, usual: Roles) -> bool:
    """Whether the table gives its date in the other of the two ways."""
    return "year" in usual if role == "time" else role in ("year", "month", "day") and "time" in usual


def _with_one_time(table: Table, roles: Roles, is_stated: bool) -> Roles:
    """`time`, or `year`, `month` and `day`; then `hour` and `minute`, if any. None of them where there is no time."""
    times = {role: roles.pop(role) for role in TIME_ROLES if role in roles}
    hour, date = times.get("hour"), times.get("time")
    if hour is not None and _is_date(table.columns[hour]):
        has_clock = date is not None and ":" in "".join(table.columns[date][:3].to_pylist())
        return roles | {"time": times["time"] if has_clock else hour}
    if hour is not None and hour == date and not is_stated:
        date = table.position(*(name for name in providers.TIME if name != table.keys[hour]))
    clock = {role: times[role] for role in ("hour", "minute") if role in times and hour is not None}
    if {"year", "month", "day"} <= times.keys() and not is_stated and (date is None or clock):
        return roles | {role: times[role] for role in ("year", "month", "day")} | clock
    if date is None:
        date = 0 if _is_date(table.columns[0]) else times.get("time")
    return roles if date is None else roles | {"time": date} | (clock if hour != date else {})


def _is_date(cells: pa.Array) -> bool:
    """Rows of units may come first."""
    return any(LOOKS_LIKE_DATE.match(text) for text in cells[:3].to_pylist())


def gauge_columns(table: Table, time_positions: Collection[int], stated: Sequence[str]) -> dict[str, int]:
    """Each gauge's position, by its id."""
    if not time_positions or (not stated and table.find(*providers.ONLY_IN_LONG_TABLES) is not None):
        lacking = "precipitation" if time_positions else "time"
        raise InputError(table.source, f"no column of {', '.join(table.names[:12])} is the {lacking}", NAME_COLUMNS)
    wanted, positions = set(map(key_of, stated)), {}
    for position, (name, key) in enumerate(zip(table.names, table.keys, strict=True)):
        if not name or key.startswith("unnamed") or position in time_positions or (stated and key not in wanted):
            continue
        if clean_id(name) in positions:
            raise InputError(table.source, f"two columns are called '{name}'", "Rename or delete one.")
        if not stated and _names_weather(name):
            raise InputError(table.source, f"its column '{name}' is no gauge, and none is known as the rain", NAME_RAIN)
        positions[clean_id(name)] = position
    totals = [name for name in positions if OF_ALL_GAUGES.fullmatch(name)]
    if totals and len(positions) > 2 and not stated:
        problem = f"its column '{totals[0]}' seems to be made from the others, and is no gauge"
        raise InputError(table.source, problem, "Delete it, or list the gauges in columns.gauges.")
    if not positions and stated:
        raise InputError(table.source, "it has none of columns.gauges", nearest_of(stated[0], table.names[:20]))
    if not positions:
        raise InputError(table.source, "there is no column beside the time", NAME_COLUMNS)
    return positions


def refuse_weather(table: Table, ids: Sequence[str], time: np.ndarray, values: np.ndarray) -> None:
    """`values` has a row for each column."""
    if len(time) < SMOOTH_FROM_ROWS or np.nanmax(time) - np.nanmin(time) < SMOOTH_FROM_DAYS * DAY_MINUTES:
        return
    odd = [name for name, column in zip(ids, values, strict=True) if _is_never_rain(column[~np.isnan(column)])]
    if len(odd) >= WEATHER_FROM_SHARE * len(ids):
        problem = f"the values of its column '{odd[0]}' are not those of a rain gauge, and none is known as the rain"
        raise InputError(table.source, problem, NAME_RAIN)


def _names_weather(name: str) -> bool:
    """Only a name that is all weather: Wind River and Snow Hill are places."""
    words = re.findall(r"[^\W\d_]+", re.sub(r"[(\[].*", "", name).casefold())
    own = [word for word in words if not re.fullmatch(QUALIFIER, word)]
    return bool(OTHER_UNITS.search(name) or (own and all(re.fullmatch(WEATHER, word) for word in own)))


def _is_never_rain(values: np.ndarray) -> bool:
    """Many different negative values; or hardly a zero and small steps both ways, whereas rain comes in bursts."""
    if len(values) < SMOOTH_FROM_ROWS:
        return False
    if len(np.unique(values[values < -0.5])) > 5 and np.mean(values < 0) > 0.1:
        return True
    changes = np.diff(values)
    if np.mean(values == 0) > 0.05 or min(np.mean(changes > 0), np.mean(changes < 0)) < 0.1:
        return False
    # The smallest depth of a table of wet rows, one tip, is also its commonest.
    is_varied = np.mean(values == values.min()) < 0.2
    return bool(is_varied and np.median(np.abs(changes)) < 0.25 * np.median(np.abs(values)))
