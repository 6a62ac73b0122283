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
CLOCK = re.compile(r"(\d{1,2}):(\d\d)(?::(\d\d(?:[.,]\d+)?))?\s*(?:([ap])\.?m\.?)?\s*(.*)")
OFFSET = re.compile(r"(?:UTC|GMT|Z)? ?([+-])(\d\d?)(?::?(\d\d)|([.,]\d+))?")
# Hours ahead of UTC. AST, CST and GST are the American ones, as USGS uses them.
ZONE_CODES = {
    "Z": 0, "UTC": 0, "GMT": 0, "AST": -4, "ADT": -3, "EST": -5, "EDT": -4, "CST": -6, "CDT": -5, "MST": -7, "MDT": -6,
    "PST": -8, "PDT": -7, "AKST": -9, "AKDT": -8, "HST": -10, "HDT": -9, "GST": 10, "WET": 0, "WEST": 1, "BST": 1,
    "CET": 1, "CEST": 2, "MEZ": 1, "MESZ": 2, "EET": 2, "EEST": 3, "JST": 9, "KST": 9, "AWST": 8, "ACST": 9.5,
    "ACDT": 10.5, "AEST": 10, "AEDT": 11, "NZST": 12, "NZDT": 13,
}  # fmt: skip
UNIX_TIME = re.compile(r"(\d{9,10})(\d{3})?(\.\d+)?")
SHORT_YEAR = re.compile(r"(\d\d)([./-])(\d\d)\2(\d\d)")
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
    if not any(clocks) and _are_unix_times(dates[:200]):
        seconds = np.array([_unix_seconds(text) for text in dates])[date_index][np.from_dlpack(coded.indices)]
        return Times(np.round(seconds) / 60, np.ones(len(cells), bool), dates_only=False)
    if day_first is None:
        dates = _with_years_first(dates) or dates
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
    hour, minute, second, half, zone = match.groups()
    minutes = (int(hour) % 12 + 12 * (half == "p") if half else int(hour)) * 60 + int(minute)
    if minutes > DAY_MINUTES or int(minute) > 59:
        return np.nan, False
    return minutes + number_of(second or "0") / 60 - (minutes_ahead_of_utc(zone) if zone else 0), bool(zone)


def minutes_ahead_of_utc(zone: str) -> float:
    """Of a code such as CET or an offset such as UTC+3 or -05:00. NaN for any other text."""
    if (match := OFFSET.fullmatch(zone.upper())) and int(match[2]) <= 14:
        return int(match[1] + "1") * (number_of(match[2] + (match[4] or "")) * 60 + int(match[3] or 0))
    return ZONE_CODES.get(zone.upper(), np.nan) * 60


def calendar_minutes(year: np.ndarray, month: np.ndarray, day: np.ndarray) -> np.ndarray:
    """Midnight of each date in minutes since 1970; NaN where there is no such date."""
    valid = (year >= FIRST_YEAR) & (year <= LAST_YEAR) & (month >= 1) & (month <= 12) & (day >= 1)
    valid &= (year == np.floor(year)) & (month == np.floor(month)) & (day == np.floor(day))
    months = np.where(valid, (year - FIRST_YEAR) * 12 + month - 1, 0).astype(int)
    firsts = np.arange(f"{FIRST_YEAR}-01", f"{LAST_YEAR + 1}-02", dtype="datetime64[M]").astype("datetime64[D]")
    days = firsts.astype(int)[months] + day - 1
    return np.where(valid & (days < firsts.astype(int)[months + 1]), days * DAY_MINUTES, np.nan)


def _unix_seconds(text: str) -> float:
    match = UNIX_TIME.fullmatch(text)
    return float(text) / (1000 if match[2] else 1) if match else np.nan


def _are_unix_times(texts: list[str]) -> bool:
    """Seconds or milliseconds since 1970, unless the digits also spell dates, with or without their century."""
    texts = [text for text in texts if UNIX_TIME.fullmatch(text)]
    seconds = np.array([_unix_seconds(text) for text in texts])
    if not texts or not ((seconds >= 1e9) | (seconds % 60 == 0)).all():
        return False
    return all(np.isnan([_date_minutes(century + text, True) for text in texts]).mean() > 0.5 for century in ("", "20"))


def _with_years_first(dates: list[str]) -> list[str] | None:
    """Dates such as 21-06-15 with their years in full, if only that reading makes each follow the one before."""
    if len(dates) < 3 or not SHORT_YEAR.fullmatch(dates[len(dates) // 2]):
        return None
    spelt = [f"{_full_year(date[:2])}{date[2:]}" if SHORT_YEAR.fullmatch(date) else date for date in dates]

    def usual_gap(texts: list[str], day_first: bool) -> float:
        gaps = np.abs(np.diff([_date_minutes(text, day_first) for text in texts[:400]]))
        return float(np.median(np.nan_to_num(gaps, nan=1e9)))

    return spelt if 5 * usual_gap(spelt, True) < min(usual_gap(dates, True), usual_gap(dates, False)) else None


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
