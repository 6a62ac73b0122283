"""Which column of a table holds what: by the config, by the provider's description, or by the usual names."""

import re

import pyarrow as pa

from rainfactor.config.base import nearest_of
from rainfactor.config.gauges import Columns
from rainfactor.config.units import units_spelt
from rainfactor.core.errors import InputError
from rainfactor.readers.gauges import names
from rainfactor.readers.gauges.providers import Provider
from rainfactor.readers.tables import Table, key_of

USUAL = {
    "station": names.STATION + names.NAME,
    "time": names.TIME,
    "year": names.YEAR,
    "month": names.MONTH,
    "day": names.DAY,
    "hour": names.HOUR + names.CLOCK,
    "minute": names.MINUTE,
    "hours": names.HOURS,
    "zone": names.ZONE,
}
TIME_ROLES = ("time", "year", "month", "day", "hour", "minute")
LOOKS_LIKE_DATE = re.compile(r"\s*\d{1,4}[./-]\w{1,3}[./-]\d{1,4}")
BRACKETED = re.compile(r"(.*?)\s*[(\[]([^()\[\]]*)[)\]]\W*")
# As in P3H_mm and P_mm_30min; and the `Tot` of Campbell loggers.
LENGTH_IN_NAME = re.compile(r"(?<![\d.])(\d+)_?(h|min)(?![a-z])|_tot$", re.IGNORECASE)

# Positions by role. The roles are the keys of the config's `columns`, and `zone`.
Roles = dict[str, int]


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
        if base in names.DEPTH and (base not in names.RAIN_ONLY_IN_MM or (units or "").startswith("mm")):
            ranked.append((names.DEPTH.index(base), units != "mm", position))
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
        date = table.position(*(name for name in names.TIME if name != table.keys[hour]))
    clock = {role: times[role] for role in ("hour", "minute") if role in times and hour is not None}
    if {"year", "month", "day"} <= times.keys() and not is_stated and (date is None or clock):
        return roles | {role: times[role] for role in ("year", "month", "day")} | clock
    if date is None:
        date = 0 if _is_date(table.columns[0]) else times.get("time")
    return roles if date is None else roles | {"time": date} | (clock if hour != date else {})


def _is_date(cells: pa.Array) -> bool:
    """Rows of units may come first."""
    return any(LOOKS_LIKE_DATE.match(text) for text in cells[:3].to_pylist())
