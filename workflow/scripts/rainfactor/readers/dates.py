"""Dates and times as programs and spreadsheets spell them."""

import datetime
import re
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from rainfactor.core.errors import InputError
from rainfactor.core.timeline import DAY_MINUTES
from rainfactor.readers.tables import distinct, number_of

FIRST_YEAR, LAST_YEAR = 1800, 2200
CENTURY_PIVOT = 50
SERIAL_OF_1970 = 25569
SERIAL_RANGE = (3654, 109575)  # from 1910, so that a bare year is not taken for a serial number
MONTHS = (
    "jan янв ene", "feb фев fev", "mar мар mär", "apr апр abr", "may май мая mai", "jun июн",
    "jul июл", "aug авг ago", "sep сен set", "oct окт okt out", "nov ноя", "dec дек dez dic",
)  # fmt: skip
MONTH_NUMBERS = {name: number for number, names in enumerate(MONTHS, start=1) for name in names.split()}
DATE_AND_CLOCK = r"(?s)^\s*(?P<date>.*?)(?:[T_,\s]+(?P<clock>\d{1,2}:\d\d.*))?\s*$"
CLOCK = re.compile(
    r"(\d{1,2}):(\d\d)(?::(\d\d(?:[.,]\d+)?))?\s*(?:([ap])\.?m\.?)?\s*(z|utc|gmt)?\s*(?:([+-])(\d\d):?(\d\d)?)?"
)
DAY_AND_MONTH = re.compile(r"(\d{1,2})([./-])\s?(\d{1,2})\2\s?(\d{4}|\d\d)\.?")
YEAR_FIRST = re.compile(r"(\d{4})[./-](\d{1,2})[./-](\d{1,2})(?:[T ](\d{1,2}))?()")
COMPACT = re.compile(r"(\d{4})(\d\d)(\d\d)[T_ ]?(\d\d)?(\d\d)?(?:00)?(?:[.,]0)?")


class UndecidedError(InputError):
    """The file can be read in two ways, and only a config key can say which."""


@dataclass(frozen=True)
class Times:
    """Minutes since 1970, to the second, and NaN where a cell is no date. `in_utc` marks cells that name a zone."""

    minutes: np.ndarray
    in_utc: np.ndarray
    dates_only: bool


def parse_times(cells: pa.Array, where: object, day_first: bool | None = None) -> Times:
    """Each distinct date and each distinct clock time is parsed once."""
    coded = cells.dictionary_encode()
    parts = pc.extract_regex(coded.dictionary, DATE_AND_CLOCK)
    (dates, date_index), (clocks, clock_index) = distinct(parts.field("date")), distinct(parts.field("clock"))
    if day_first is None:
        day_first = _day_comes_first(dates, where)
    day = np.array([_date_minutes(date, day_first) for date in dates], float)[date_index]
    clock = np.array([clock_minutes(text) for text in clocks], float).reshape(-1, 2)[clock_index]
    minutes, index = np.round((day + clock[:, 0]) * 60) / 60, np.from_dlpack(coded.indices)
    dates_only = not any(clocks) and not np.nansum(minutes % DAY_MINUTES)
    return Times(minutes[index], clock[index, 1] > 0, dates_only)


def clock_minutes(text: str) -> tuple[float, bool]:
    """Minutes since midnight, and whether a zone in the text has made them UTC. An empty text is midnight."""
    match = CLOCK.fullmatch(text.lower())
    if not match:
        return (np.nan if text else 0), False
    hour, minute, second, half, utc, sign, zone_hours, zone_minutes = match.groups()
    minutes = (int(hour) % 12 + 12 * (half == "p") if half else int(hour)) * 60 + int(minute)
    if minutes > DAY_MINUTES or int(minute) > 59:
        return np.nan, False
    ahead = int(sign + "1") * (int(zone_hours) * 60 + int(zone_minutes or 0)) if sign else 0
    return minutes + number_of(second or "0") / 60 - ahead, bool(utc or sign)


def calendar_minutes(year: np.ndarray, month: np.ndarray, day: np.ndarray) -> np.ndarray:
    """Midnight of each date in minutes since 1970; NaN where there is no such date."""
    valid = (year >= FIRST_YEAR) & (year <= LAST_YEAR) & (month >= 1) & (month <= 12) & (day >= 1)
    valid &= (year == np.floor(year)) & (month == np.floor(month)) & (day == np.floor(day))
    months = np.where(valid, (year - FIRST_YEAR) * 12 + month - 1, 0).astype(int)
    firsts = np.arange(f"{FIRST_YEAR}-01", f"{LAST_YEAR + 1}-02", dtype="datetime64[M]").astype("datetime64[D]")
    days = firsts.astype(int)[months] + day - 1
    return np.where(valid & (days < firsts.astype(int)[months + 1]), days * DAY_MINUTES, np.nan)


def _day_comes_first(dates: list[str], where: object) -> bool:
    matches = [match for date in dates if (match := DAY_AND_MONTH.fullmatch(date))]
    day_first = [match[0] for match in matches if int(match[1]) > 12 >= int(match[3])]
    month_first = [match[0] for match in matches if int(match[3]) > 12 >= int(match[1])]
    remedy = "Set day_first to true or false in the config, or write dates as YYYY-MM-DD."
    if min(len(day_first), len(month_first)) > 0.02 * len(matches):
        raise UndecidedError(where, f"{day_first[0]} has the day first, but {month_first[0]} the month", remedy)
    if day_first or month_first:
        return len(day_first) > len(month_first)
    # Nobody writes the month first with dots.
    if unclear := [match[0] for match in matches if match[2] != "." and int(match[1]) != int(match[3])]:
        raise UndecidedError(where, f"day and month are ambiguous in {unclear[0]} and in every other date", remedy)
    return True


def _date_minutes(text: str, day_first: bool) -> float:
    if SERIAL_RANGE[0] <= (serial := number_of(text)) <= SERIAL_RANGE[1]:
        return (serial - SERIAL_OF_1970) * DAY_MINUTES
    try:
        moment = _moment(text, day_first)
    except (ValueError, KeyError):
        return np.nan
    if not FIRST_YEAR <= moment.year <= LAST_YEAR:
        return np.nan
    return (moment - datetime.datetime(1970, 1, 1)).total_seconds() / 60


def _moment(text: str, day_first: bool) -> datetime.datetime:
    if match := YEAR_FIRST.fullmatch(text) or COMPACT.fullmatch(text):
        year, month, day, hour, minute = (int(part or 0) for part in match.groups())
        return datetime.datetime(year, month, day, hour, minute)
    if match := DAY_AND_MONTH.fullmatch(text):
        day, month = (int(match[1]), int(match[3])) if day_first else (int(match[3]), int(match[1]))
        return datetime.datetime(_full_year(match[4]), month, day)
    words = [word[:3] for word in re.findall(r"[^\W\d_]+", text.lower())]
    month = MONTH_NUMBERS[next((word for word in words if word in MONTH_NUMBERS), "")]
    day_text, year_text = sorted(re.findall(r"\d+", text), key=len)
    return datetime.datetime(_full_year(year_text), month, int(day_text))


def _full_year(text: str) -> int:
    year = int(text)
    return year if len(text) > 2 else year + (1900 if year >= CENTURY_PIVOT else 2000)
