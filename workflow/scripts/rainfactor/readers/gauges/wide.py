"""A table with a column for each gauge, and how to tell it from one station's table of weather."""

import re
from collections.abc import Collection, Sequence

import numpy as np

from rainfactor.config.base import nearest_of
from rainfactor.core.errors import InputError
from rainfactor.core.timeline import DAY_MINUTES
from rainfactor.readers.gauges import names
from rainfactor.readers.gauges.ids import clean_id
from rainfactor.readers.tables import Table, key_of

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


def gauge_columns(table: Table, time_positions: Collection[int], stated: Sequence[str]) -> dict[str, int]:
    """Each gauge's position, by its id."""
    if not time_positions or (not stated and table.find(*names.ONLY_IN_LONG_TABLES) is not None):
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
