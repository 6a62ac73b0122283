"""What the names of files and bands say."""

import re
from collections.abc import Sequence
from datetime import date
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from rainfactor.core.errors import InputError
from rainfactor.core.timeline import DAY_MINUTES, Quarter, minutes_of, year_start

# P_20200131_2330, with anything before or after it.
LABELLED_BAND = re.compile(r"([A-Za-z][A-Za-z0-9]*)_(\d{8})_(\d\d)(\d\d)(?:00)?(?!\d)")
# toBands() puts the image's id first: 20200131233000_precipitation, 20200131T23_total_precipitation, 20200131_tmean.
EARTH_ENGINE_BAND = re.compile(r"(?:\d{1,5}_)*(\d{8})(?:[T_]?(\d\d)(\d\d)?(?:\d\d)?)?_([A-Za-z].*)")
ANY_DAY = re.compile(r"(?<!\d)(\d{4})[-_.]?(\d\d)[-_.]?(\d\d)(?=(?:\d\d){0,3}(?!\d))")
TIME_OF_DAY = re.compile(
    r"(?:[-_. ]?[Tt]|-S|[-_. ])?(\d\d)(?:[:h]?(\d\d)(?::?\d\d)?|[-_.](\d\d)([-_.]00)?)?(?=(?i:z|utc)?(?![A-Za-z\d]))"
)
GRANULE = re.compile(r"3B-HHR(?:-[EL])?\.MS\.MRG\.3IMERG\.(\d{8})-S(\d\d)(\d\d)00-E[^/]*\.(?:HDF5|RT-H5|nc4?)$")
NOT_RASTERS = (
    *(".txt", ".md", ".pdf", ".csv", ".xml", ".json", ".html", ".log", ".png", ".md5"),
    *(".prj", ".tfw", ".tifw", ".wld", ".msk", ".qml"),
)
PROVISIONAL = re.compile(r"(?<![a-z])(?:(early|hhr-e)|provisional|late|hhr-l)(?![a-z])")
EPOCH = date(1970, 1, 1).toordinal()


class BandTimes(NamedTuple):
    """Each band's stamp and variable. `without_hour` is one of the names, if none of them gives an hour."""

    stamps: np.ndarray
    variables: list[str]
    earth_engine: bool
    without_hour: str


def holds_time(name: str) -> bool:
    return bool(ANY_DAY.search(name))


def band_stamps(names: Sequence[str], where: object) -> BandTimes:
    stamps, variables, earth_engine, has_hours = [], [], False, False
    for number, name in enumerate(names, start=1):
        place = where if len(names) == 1 else f"{where}, band {number}"
        if match := LABELLED_BAND.search(name):
            variable, day, hour, minute = match.groups()
        elif match := EARTH_ENGINE_BAND.fullmatch(name):
            (day, hour, minute, variable), earth_engine = match.groups(), True
        elif match := ANY_DAY.search(name):
            variable, day, (hour, minute) = "", "".join(match.groups()), _time_of_day(name, match.end(), place)
        else:
            raise InputError(
                f"{where}, band {number}",
                f"its name '{name}' holds no time",
                "Name each band P_YYYYMMDD_HHMM, or keep the names that Earth Engine's toBands() gives.",
            )
        try:
            stamps.append(_minutes(day, hour, minute))
        except ValueError:
            raise InputError(place, f"'{name}' is not a date and time", "Rename it.") from None
        variables.append(variable)
        has_hours |= hour is not None
    return BandTimes(np.array(stamps, np.int64), variables, earth_engine, "" if has_hours else names[0])


def unclear_hour(where: object, name: str) -> InputError:
    return InputError(
        where,
        f"the name '{name}' does not clearly give a time of day",
        "Put the time in UTC into each name, as in rain_20140728_1500, and set `stamp` to the moment that it names.",
    )


def _time_of_day(name: str, after_day: int, where: object) -> tuple[str | None, str | None]:
    """The hour and minute that follow a date. `14-15` may be a span of hours, and `24h` a duration."""
    if not (match := TIME_OF_DAY.match(name, after_day)):
        return None, None
    hour, joined_minute, parted_minute, seconds = match.groups()
    is_span = parted_minute and not seconds and (0 < int(parted_minute) <= 24 or int(parted_minute) % 5)
    if is_span or (not (joined_minute or parted_minute) and re.match(r"[-_. ]\d+(?![\dA-Za-z])", name[match.end() :])):
        raise unclear_hour(where, name)
    return hour, joined_minute or parted_minute


def granule_stamp(name: str) -> int | None:
    """The start of a native half-hourly IMERG granule."""
    match = GRANULE.search(name)
    try:
        return _minutes(*match.groups()) if match else None
    except ValueError:
        return None


def span_in_name(name: str) -> tuple[int, int] | None:
    """The start and end, in minutes, of the quarter, month or year that a file's name gives."""
    year = r"(?<!\d)((?:19|20)\d\d)"
    if match := re.search(year + r"[-_]?Q([1-4])", name, re.IGNORECASE):
        quarter = Quarter(int(match[1]), int(match[2]))
        start, end = quarter.start, quarter.end
    elif match := re.search(year + r"[-_]?(0[1-9]|1[0-2])(?:\d\d)*(?!\d)", name):
        start = np.datetime64(f"{match[1]}-{match[2]}")
        end = start + np.timedelta64(1, "M")
    elif years := re.findall(year + r"(?!\d)", name):
        start, end = year_start(int(min(years))), year_start(int(max(years)) + 1)
    else:
        return None
    return int(minutes_of(start)), int(minutes_of(end))


def units_in_name(name: str) -> str | None:
    name = name.lower()
    if re.search(r"_mmh[_.-]", name):
        return "mm/h"
    return "mm" if re.search(r"_p\d+(?:h|min)_mm[_.-]", name) else None


def step_in_name(name: str) -> int | None:
    """The minutes that `_P1h_` or `_P30min_` gives."""
    match = re.search(r"_p(\d+)(h|min)_", name.lower())
    return int(match[1]) * (60 if match[2] == "h" else 1) if match else None


def rank_of(name: str) -> int:
    """0 for a permanent file, 1 for a provisional one or IMERG Late, 2 for IMERG Early. The lowest counts."""
    match = None if name.startswith("3B-HHR.") else PROVISIONAL.search(name.lower())  # spares most granules the search
    return 0 if not match else 2 if match[1] else 1


def _minutes(day: str, hour: str | None, minute: str | None) -> int:
    hours, minutes = int(hour or 0), int(minute or 0)
    if minutes > 59 or hours * 60 + minutes > DAY_MINUTES:
        raise ValueError
    return _days(day) * DAY_MINUTES + hours * 60 + minutes


@lru_cache(maxsize=512)
def _days(day: str) -> int:
    return date(int(day[:4]), int(day[4:6]), int(day[6:])).toordinal() - EPOCH
