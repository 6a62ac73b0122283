"""Which column of a table holds what: by the config, by the provider's description, or by name and content."""

import re
from collections.abc import Collection, Sequence

import numpy as np

from rainfactor.config.base import nearest_of
from rainfactor.config.gauges import Columns, rain_units
from rainfactor.core.errors import InputError
from rainfactor.core.timeline import DAY_MINUTES
from rainfactor.readers.dates import parse_times
from rainfactor.readers.gauges import providers
from rainfactor.readers.gauges.providers import RAIN_WORD, Provider
from rainfactor.readers.gauges.station_ids import clean_id
from rainfactor.readers.tables import Table, key_of, numbers, words_of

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
OPTIONAL_ROLES = ("start", "flag")
LOOKS_LIKE_DATE = re.compile(r"\d{1,4}[./-]\w{1,3}[./-]\d{1,4}|(18|19|20)\d\d(0\d|1[012])[0-3]\d(\d\d){0,3}(?!\d)")
LOOKS_LIKE_CLOCK = re.compile(r"\d\d?:\d\d.*")
BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
START_WORD = re.compile(
    r"(date|time)*(start|begin\w*|from|von|van|d[eé]but|in[ií]cio|desde|fra|från|начало)(date|time)*"
)
END_WORD = re.compile(r"(date|time)*(end|ende|stop|to|until|bis|tot|fi[nm]|hasta|till?|конец|окончание)(date|time)*")
PERIOD_WORD = re.compile(r"period[eo]?|interval|accum\w*|timestep|период")
DURATION_WORD = re.compile(r"duration|length|dauer|dur[eé]e|span|n?days|nhours|продолжительность")
OF_OTHER_TIMES = re.compile(r"days of rain|(rain|wet|dry).?(days|hours)|sun", re.IGNORECASE)
ID_WORD = re.compile(r"(sta(tion)?s?|sou)?(id|nr|no|num|code|kod)|stations?|stasjon|poste|esta[cç]\w+")
SPAN_WORDS = {"seconds": "s|secs?|seconds", "minutes": "mins?|minutes", "hours": "h|hrs?|n?hours?", "days": "d|n?days?"}
FLAG_WORD = re.compile(
    r"[qm]?flags?|qual|qualit\w+|qualifiers?|q[acfn]?|qaqc|status|cd|attributes|symbol|grade|remarks?|validity|"
    r"kvalitet|kwaliteit|[cq]u?alidade?|качеств\w|характеристика|флаг"
)
BESIDE_A_FLAG = re.compile(r"codes?|data|measurement|level|control|mark|indicator|of|признак|дополнительная|к")
# As in P3H_mm and P_mm_30min; and the `Tot` of Campbell loggers.
LENGTH_IN_NAME = re.compile(r"(?<![\d.])(\d+)_?(h|min)(?![a-z])|_tot$", re.IGNORECASE)

# Positions by role. The roles are the keys of the config's `columns`, `zone`, and `start_hour`.
Roles = dict[str, int]

NAME_COLUMNS = (
    "Name the columns in the config, as in columns: {station: …, time: …, precip_mm: …}. "
    "If this is not the header, set header_line."
)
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
            if role in OPTIONAL_ROLES:
                continue
            problem = f"there is no column '{name}', which columns.{role} names, among {table.listing}"
            remedy = f"{nearest_of(name, table.names[:20])} If this is not the header, set header_line."
            raise InputError(table.source, problem, remedy)
    roles = _with_start_and_end(table, _with_one_time(table, usual | roles, roles.keys()), roles.keys())
    periods = [position for position, sure in length_columns(table, roles.values()).items() if sure]
    return roles | {"hours": periods[0]} if len(periods) == 1 and not {"hours", "start"} & roles.keys() else roles


def name_and_units(name: str) -> tuple[str, str | None]:
    """`Rain (inch)`, `rain_in` and `P_mm_3h` as the key of the name alone, and the units that follow it."""
    for match in BRACKETS.finditer(name):
        for part in match[1], *match[1].split(", "):
            if units := units_in_heading(part.removeprefix("in ")):
                return key_of(name[: match.start()]), units
    bare = BRACKETS.sub("", name)
    bare = (bare if "/" in bare else LENGTH_IN_NAME.sub("", bare)).strip("_ ")
    for mark in re.finditer(r"[\s_,.-]+|(?<=[a-zа-я])(?=mm$|мм$|In$)", bare.replace("MM", "mm").replace("Mm", "mm")):
        if mark.start() and (units := units_in_heading(bare[mark.end() :])):
            return key_of(bare[: mark.start()].removesuffix(" in")), units
    return key_of(name), None


def units_in_heading(text: str) -> str | None:
    """A number before the unit must make it a part of a mm or an inch: `2 m` is a height, and `5 mm` a threshold."""
    units = rain_units(text)
    if units and (not text.strip()[0].isdigit() or re.match(r"0\.\d+ (mm|in)", units.name)):
        return units.name
    return None


def length_columns(table: Table, taken: Collection[int]) -> dict[int, bool]:
    """Those that may hold each report's length, and whether the name leaves no doubt. A duration may be the rain's."""
    found = {}
    for position, name in enumerate(table.names):
        words = words_of(name)
        span, is_count = span_in_name(name), bool({"count", "cnt", "number", "num"} & set(words))
        is_period = (is_count and span in ("hours", "days")) or any(map(PERIOD_WORD.fullmatch, words))
        if position in taken or not (is_period or any(map(DURATION_WORD.fullmatch, words))):
            continue
        # `accum_24h` and `rain_accum` are depths.
        is_depth = name_and_units(name)[1] or re.search(r"\d", name) or ("accum" in name.lower() and span is None)
        if is_depth or OF_OTHER_TIMES.search(name) or any(re.fullmatch(WEATHER, word) for word in words):
            continue
        if (lengths := (values := numbers(table.columns[position]))[values > 0]).size:
            found[position] = is_period and span is not None and not (lengths * 4 % 1).any()
    return found


def span_in_name(name: str) -> str | None:
    """A key of `SPAN_WORDS`."""
    words = words_of(name)[::-1]
    return next((span for word in words for span, spelt in SPAN_WORDS.items() if re.fullmatch(spelt, word)), None)


def flag_columns(table: Table, depths: Collection[int]) -> dict[int, list[int]]:
    """The columns of quality codes, each with those of `depths` that it speaks of, by its name or by its place."""
    subjects = [_subject_of_flag(name) for name in table.names]
    by_name = {name_and_units(table.names[at])[0]: at for at in depths if subjects[at] is None or len(depths) == 1}
    own, found, before = set(by_name.values()), {}, 0
    for position, (key, subject) in enumerate(zip(table.keys, subjects, strict=True)):
        if len(own) == 1 and key[:1] == "q" and key[1:] in by_name:
            found[position] = list(own)
        elif subject is None or position in own:
            before = position
        elif subject in by_name:
            found[position] = [by_name[subject]]
        elif not subject and table.keys.count(key) == 1:
            found[position] = list(own)
        elif subject in table.keys[before] or subject.isdecimal():
            found[position] = [before] if before in own else []
        elif len(own) == 1 and RAIN_WORD.search(subject):
            found[position] = list(own)
    return found


def _subject_of_flag(name: str) -> str | None:
    """The key of what a column of flags is said to be of, which may be ''. None for any other column."""
    words = re.findall(r"[^\W\d_]+|\d+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", BRACKETS.sub("", name)).casefold())
    if not any(map(FLAG_WORD.fullmatch, words)) or words_of(name) == ["q"]:
        return None
    return "".join(word for word in words if not (FLAG_WORD.fullmatch(word) or BESIDE_A_FLAG.fullmatch(word)))


def other_gauges(table: Table, taken: Collection[int]) -> list[str]:
    """The columns beside the rain whose names say nothing and whose values look like rain too."""
    found = []
    for position, name in enumerate(table.names):
        if position in taken or not table.keys[position] or RAIN_WORD.search(name) or names_weather(name):
            continue
        values = numbers(table.columns[position][:5000])
        values = values[values >= 0]
        if len(np.unique(values)) > 3 and np.mean(values == 0) > 0.3 and (values % 1).any():
            found.append(name)
    return found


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


def _with_one_time(table: Table, roles: Roles, stated: Collection[str]) -> Roles:
    """`time`, or `year`, `month` and `day`; then `hour` and `minute`, if any. None of them where there is no time."""
    times = {role: roles.pop(role) for role in TIME_ROLES if role in roles}
    hour, date = times.get("hour"), times.get("time")
    if hour is not None and _is_date(table, hour):
        return roles | {"time": date if date is not None and _has_clock(table, date) else hour}
    if hour is not None and hour == date and "time" not in stated:
        date = table.position(*(name for name in providers.TIME if name != table.keys[hour]))
    clock = {role: times[role] for role in ("hour", "minute") if role in times and hour is not None}
    dated = [at for at in range(min(len(table.names), 100)) if _is_date(table, at) and at not in roles.values()]
    if {"year", "month", "day"} <= times.keys() and "time" not in stated:
        parts = {role: times[role] for role in ("year", "month", "day")} | clock
        if "year" in stated or (hour is not None and table.keys[hour] in providers.IN_UTC):
            return roles | parts
        # A full time wins by its name, or by telling rows apart that the parts do not.
        for at in (at for at in dated if _has_clock(table, at)):
            told_apart = set(zip(*(table.top(part, 500) for part in parts.values()), strict=False))
            if at == date or len(set(table.top(at, 500))) > len(told_apart):
                return roles | {"time": at}
        if date is None or clock:
            return roles | parts
    if date is None:
        date = dated[0] if len(dated) == 1 or 0 in dated else times.get("time")
    return roles if date is None else roles | {"time": date} | (clock if hour != date else {})


def start_and_end(table: Table, roles: Roles) -> Roles:
    """The roles of such a pair of columns, if there is one.

    Each of the two may be a date, a time, both in two columns, or a time of day on a date that they share.
    """
    sides = []
    for word in START_WORD, END_WORD:
        named = [at for at, name in enumerate(table.names) if any(map(word.fullmatch, words_of(name)))]
        # The years of a station's service are the same in all its rows.
        clocks = [at for at in named if any(map(LOOKS_LIKE_CLOCK.fullmatch, table.top(at, 3)))]
        dates = [at for at in named if _is_date(table, at) or _parses_as_time(table, at)]
        dates = [at for at in dates if clocks or len(set(table.top(at, 5000))) > 1]
        date = dates[0] if dates else roles.get("time") if clocks else None
        if date is None or len(dates) > 1 or len(clocks) > 1:
            return {}
        sides.append((date, clocks))
    (start, start_clock), (end, end_clock) = sides
    clocks_of = {"start_hour": start_clock, "hour": end_clock}
    return {"start": start, "time": end} | {role: own[0] for role, own in clocks_of.items() if own}


def _with_start_and_end(table: Table, roles: Roles, stated: Collection[str]) -> Roles:
    """The pair comes before other columns of times, unless these are stated or finer."""
    pair = {} if {"start", "year"} & set(stated) else start_and_end(table, roles)
    is_finer = pair and ("hour" in pair or _has_clock(table, pair["time"]))
    if not pair or (
        roles.get("time", roles.get("year", pair["time"])) not in pair.values() and ("time" in stated or not is_finer)
    ):
        return roles
    return {role: position for role, position in roles.items() if role not in TIME_ROLES} | pair


def _is_date(table: Table, position: int) -> bool:
    """Rows of units may come first."""
    return any(map(LOOKS_LIKE_DATE.match, table.top(position, 3)))


def _parses_as_time(table: Table, position: int) -> bool:
    return bool(np.isfinite(parse_times(table.columns[position][:3], table.source, True).minutes).any())


def _has_clock(table: Table, position: int) -> bool:
    return ":" in "".join(table.top(position))


def gauge_columns(table: Table, roles: Roles, stated: Sequence[str]) -> dict[str, int]:
    """Each gauge's position in a wide table, by its id."""
    has_time = "time" in roles or "year" in roles
    if not has_time or (not stated and table.find(*providers.ONLY_IN_LONG_TABLES) is not None):
        lacking = "precipitation" if has_time else "time"
        raise InputError(table.source, f"no column of {table.listing} is the {lacking}", NAME_COLUMNS)
    taken = {position for role, position in roles.items() if role not in ("station", "precip_mm")}
    if not stated:
        times = {key for role in TIME_ROLES for key in USUAL[role]}
        taken |= {position for position, key in enumerate(table.keys) if key in times or _is_date(table, position)}
        taken |= flag_columns(table, [at for at in range(len(table.names)) if at not in taken]).keys()
    wanted, positions = set(map(key_of, stated)), {}
    for position, (name, key) in enumerate(zip(table.names, table.keys, strict=True)):
        if not key or key.startswith("unnamed") or position in taken or (stated and key not in wanted):
            continue
        if clean_id(name) in positions:
            raise InputError(table.source, f"two columns are called '{name}'", "Rename or delete one.")
        if not stated and (names_weather(name) or _is_an_id(table, position)):
            problem = f"its column '{name}' is no gauge, and none of {table.listing} is known as the rain"
            raise InputError(table.source, problem, NAME_RAIN)
        positions[clean_id(name)] = position
    of_rain = [name for name in positions if RAIN_WORD.match(name) and not re.match("[Rr]ain(?!fall)[a-z]", name)]
    if len(of_rain) == 1 < len(positions) and not stated:
        problem = f"of {table.listing}, '{of_rain[0]}' seems to be the rain, and the others no gauges"
        raise InputError(table.source, problem, NAME_RAIN)
    totals = [name for name in positions if OF_ALL_GAUGES.fullmatch(name)]
    if totals and len(positions) > 2 and not stated:
        problem = f"its column '{totals[0]}' seems to be made from the others, and is no gauge"
        raise InputError(table.source, problem, "Delete it, or list the gauges in columns.gauges.")
    if not positions and stated:
        raise InputError(
            table.source, f"none of columns.gauges is among {table.listing}", nearest_of(stated[0], table.names[:20])
        )
    if not positions:
        raise InputError(table.source, f"there is no column beside the time, only {table.listing}", NAME_COLUMNS)
    return positions


def refuse_weather(table: Table, ids: Sequence[str], time: np.ndarray, values: np.ndarray) -> None:
    """`values` has a row for each column."""
    if len(time) < SMOOTH_FROM_ROWS or np.nanmax(time) - np.nanmin(time) < SMOOTH_FROM_DAYS * DAY_MINUTES:
        return
    odd = [name for name, column in zip(ids, values, strict=True) if _is_never_rain(column[~np.isnan(column)])]
    if len(odd) >= WEATHER_FROM_SHARE * len(ids):
        problem = f"the values of its column '{odd[0]}' are not those of a rain gauge, "
        problem += f"and none of {table.listing} is known as the rain"
        raise InputError(table.source, problem, NAME_RAIN)


def names_weather(name: str) -> bool:
    """Only a name that is all weather: Wind River and Snow Hill are places."""
    words = re.findall(r"[^\W\d_]+", re.sub(r"[(\[].*", "", name).casefold())
    own = [word for word in words if not re.fullmatch(QUALIFIER, word)]
    return bool(OTHER_UNITS.search(name) or (own and all(re.fullmatch(WEATHER, word) for word in own)))


def _is_an_id(table: Table, position: int) -> bool:
    if not any(map(ID_WORD.fullmatch, words_of(table.names[position]))):
        return False
    cells = set(table.top(position))
    return len(cells) == 1 and len(table) > 2 and not re.fullmatch(r"-.*|0+([.,]\d*)?|9{3,}.*|\D{0,4}", cells.pop())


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
