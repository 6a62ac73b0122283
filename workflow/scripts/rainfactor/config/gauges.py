"""How gauge files and other tables are read, and the spellings of their units."""

import datetime
import re
import unicodedata
import zoneinfo
from functools import lru_cache
from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from rainfactor.config.base import Files, Section

# By the usual spelling: the size in mm or in minutes, and all spellings.
DEPTHS = {
    "mm": (1, r"mm|мм|mill?imet(?:er|re|ro)s?|(?:kg|l)(?:m-2|(?:/|per)m2)"),
    "cm": (10, r"cm|см|centimet(?:er|re)s?"),
    "m": (1000, r"m|met(?:er|re)s?"),
    "in": (25.4, r'in|inch(?:es)?|"'),
}
SPANS = {
    "s": (1 / 60, r"s|secs?|seconds?"),
    "min": (1, r"mins?|mn|minutes?|мин"),
    "h": (60, r"h|hrs?|hours?|ч|час"),
    "day": (1440, r"d|dy|days?|сут|сутки"),
}
IN_WORDS = {
    r"^(tenths?|0\.1)(of)?(an?)?(mm)?$": "0.1mm",
    r"^hundredths$": "0.01in",
    r"^tenths?(of)?(an?)?": "0.1",
    r"^hundredths?(of)?(an?)?": "0.01",
    r"half-?(an)?hour": "30min",
    r"ofwaterequivalent|(/|per)?(time)?step$|(/|per)tip$": "",
}
NUMBER = r"\d+(?:\.\d+)?(?:e-?\d+)?"
# `mm*10` is left out: it is 10 mm to UDUNITS, and tenths of a mm to those who write it.
GRAMMAR = re.compile(
    rf"(?:(?P<scale>{NUMBER})(?:/(?P<parts>10+))?\*?)?(?P<depth>{'|'.join(each for _, each in DEPTHS.values())})"
    rf"(?:/(?P<divisor>10+)|\*(?P<factor>0\.\d+)|(?P<per>/|per)?\*?(?:(?P<count>{NUMBER})[-*]?)?"
    rf"(?P<span>{'|'.join(each for _, each in SPANS.values())})(?P<inverse>-1)?)?"
)

Hour = Annotated[float, Field(ge=0, le=24)]
FlagMeaning = Literal["good", "missing", "trace", "dry", "accumulated"]


class RainUnits(NamedTuple):
    """A value of 1 is `mm` of rain. For a rate, that falls in `minutes`, which is 0 for a depth."""

    name: str
    mm: float
    minutes: float


@lru_cache(maxsize=4096)
def rain_units(text: str) -> RainUnits | None:
    """None for anything else. A number before a span belongs to it: `mm 3h-1` is mm in three hours."""
    bare = unicodedata.normalize("NFKC", text).casefold().replace("−", "-").replace(",", ".")
    bare = re.sub(r"(?<!\d)(\*\*|\^)|(?<=[^\W\d])\.|(?<=m-2)\.|(?<!\d)\s|\s(?!\d)|[_()·]", "", bare).replace(
        "m-2 ", "m-2"
    )
    for words, short in IN_WORDS.items():
        bare = re.sub(words, short, bare)
    if not (match := GRAMMAR.fullmatch(bare)):
        return None
    scale = float(match["scale"] or 1) * float(match["factor"] or 1) / float(match["parts"] or match["divisor"] or 1)
    depth, count = _usual(match["depth"], DEPTHS), float(match["count"] or 1)
    if not (0 < scale < 1e9 and 0 < count < 1e9):
        return None
    name, mm = depth if scale == 1 else f"{scale:.10g} {depth}", round(scale * DEPTHS[depth][0], 15)
    if not match["span"]:
        return RainUnits(name, mm, 0)
    if depth != "mm" and not match["per"] and (not match["inverse"] or (match["count"] and depth != "in")):
        return None  # `ms` and `m3 s-1` are no rain
    span = _usual(match["span"], SPANS)
    return RainUnits(f"{name}/{'' if count == 1 else f'{count:g}'}{span}", mm, count * SPANS[span][0])


def units_spelt(text: str) -> str | None:
    """The usual spelling, such as `mm`, `0.2 mm` or `mm/3h`."""
    return units.name if (units := rain_units(text)) else None


def _usual(spelling: str, known: dict[str, Any]) -> str:
    return next(name for name, (_, pattern) in known.items() if re.fullmatch(pattern, spelling))


def _known_units(given: Any) -> str:
    if name := units_spelt(str(given)):
        return name
    raise ValueError(f"'{given}' is neither a depth nor a rate of rain. Give units such as mm, in, 0.2 mm or mm/h")


Units = Annotated[str, BeforeValidator(_known_units)]


class Columns(Section):
    """Names in the header, where they are not the usual ones. Letter case and spaces do not matter."""

    station: str | None = None
    """The station's id. A table without one is wide, or holds the one station that its file is named after."""
    time: str | None = None
    """The date and time, or the date alone."""
    year: str | None = None
    """With `month` and `day`, where the date takes three columns."""
    month: str | None = None
    """The month's number."""
    day: str | None = None
    """The day of the month."""
    hour: str | None = None
    """The time of day, where it has a column of its own: `15`, `1500` or `15:00`."""
    minute: str | None = None
    """The minute, where `hour` holds whole hours."""
    precip_mm: str | None = None
    """The precipitation, in mm unless `units` or the column's name says otherwise."""
    hours: str | None = None
    """The length of each report, in hours unless `length_units` or the column's name says otherwise."""
    start: str | None = None
    """The start of each report, where `time` is its end."""
    flag: str | None = None
    """The quality code of each depth. `flags` says what the codes mean."""
    gauges: tuple[str, ...] = ()
    """The columns of a wide table that are gauges. Default: all but the time."""


class Stretch(Section):
    """Some stations' reports from one UTC day to another."""

    station: str | list[str] | None = None
    """Ids. Default: every station."""
    first_day: datetime.date | None = Field(default=None, alias="from")
    """The first day, as in 1986-01-01. Default: the record's start."""
    last_day: datetime.date | None = Field(default=None, alias="to")
    """The last day. Default: the record's end."""

    def covers(self, station_id: str) -> bool:
        return self.station is None or station_id in self.station_ids

    @property
    def station_ids(self) -> list[str]:
        return [self.station] if isinstance(self.station, str) else self.station or []

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.first_day and self.last_day and self.first_day > self.last_day:
            raise ValueError("'from' is later than 'to'. Swap them")
        return self


class StatedSchedule(Stretch):
    hours: list[Hour] = Field(min_length=1)
    """The UTC hours of the readings, as in [3, 15]."""


class TableFormat(Section):
    """How to read a table of rain: that of a gauge, or of a product at a point."""

    utc_offset_hours: float | None = Field(default=None, ge=-48, le=48)
    """The files' clock minus UTC. Default: 0, but rp5.ru archives need this or `time_zone`."""
    time_zone: str | None = None
    """The files' clock as a zone such as Europe/Moscow, where it follows summer time."""
    columns: Columns = Columns()
    """Column names, where they are not the usual ones."""
    only_rows: dict[str, str] = Field(default_factory=dict)
    """Read only the rows with these cells, as in `{parameter: RR}`, where a table holds other quantities too."""
    flags: dict[str, FlagMeaning] = Field(default_factory=dict)
    """What each quality code means, as in `{3: missing, A: accumulated}`. `accumulated` covers the gap before it."""
    header_line: int | None = Field(default=None, ge=0, le=2000)
    """The number of the header's line. With 0 there is none, and columns are called 1, 2, 3. Default: recognised."""
    encoding: str | None = None
    """The code page, such as cp1251. Default: recognised."""
    day_first: bool | None = None
    """Whether 01/02/2020 is 1 February. Needed only where no date in a file settles it."""
    # `merge` has these two under their full names, since there `units` and `accumulated` are the radar's.
    gauge_units: Units | None = Field(default=None, alias="units")
    """Such as `mm`, `in`, `0.1 mm`, `mm/h`, or `0.2 mm` for tips. Default: the file's; for gauges, else mm."""
    gauge_accumulated: bool | None = Field(default=None, alias="accumulated")
    """Whether the values are running totals, which may restart. Default: no, but an obvious counter is refused."""
    interval_hours: float | None = Field(default=None, gt=0, le=744)
    """The length of every report. Default: the time since the previous reading."""
    length_units: Literal["seconds", "minutes", "hours", "days"] | None = None
    """The units of `columns.hours`. Default: those in the column's name, else hours."""
    time_marks: Literal["start", "centre", "end"] | None = None
    """The moment of a report that its time names. Default: the provider's, else the end."""
    reading_hour: Hour = 24
    """For dates alone: the hour, on the files' clock, at which its total ends, or with `time_marks: start` begins."""
    dry_values: tuple[str, ...] = ()
    """Further cell contents that mean 0 mm."""
    missing_values: tuple[str, ...] = ()
    """Further cell contents that mean no measurement."""

    @property
    def states_clock(self) -> bool:
        return self.utc_offset_hours is not None or bool(self.time_zone)

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str | None) -> str | None:
        try:
            "a".encode(name or "utf-8")
        except LookupError:
            raise ValueError(f"'{name}' is not an encoding. Give one such as utf-8, cp1251 or cp866") from None
        return name

    @model_validator(mode="after")
    def _one_clock(self) -> Self:
        if self.time_zone and self.utc_offset_hours is not None:
            raise ValueError("time_zone and utc_offset_hours both set the clock. Keep one")
        if self.time_zone and self.time_zone not in zoneinfo.available_timezones():
            raise ValueError(f"'{self.time_zone}' is not a time zone. Give one such as Europe/Moscow")
        return self


class GaugeFormat(TableFormat):
    """How to read gauge files. `gauges`, `merge` and `generator` share these keys."""

    stations: Files | None = None
    """A list of `id, lon, lat [, name, elevation, utc_offset_hours, reading_hour]`, where the files hold no places."""
    x_is: Literal["latitude", "longitude"] | None = None
    """What the column X holds. Default: the reading that lies on the rasters and agrees with them."""
    schedule: tuple[StatedSchedule, ...] = ()
    """UTC reading hours, as in [3, 15], or a list of `{hours, station, from, to}`. Default: inferred."""
    absent_rows: Literal["dry", "missing"] | None = None
    """What a reading without a row means. Default: dry in files that list wet readings only, else missing."""
    repeated_times: Literal["once", "sum"] = "once"
    """Whether rows of a file with the same time are copies, or add up, as single tips of a bucket do."""
    max_daily_mm: float = Field(default=1000, gt=0)
    """More than this in 24 hours is impossible. The limit for other lengths goes with their 0.4th power."""
    stuck_readings: int = Field(default=10, ge=0)
    """So many equal wet readings in a row, over a day or more, are a stuck gauge. 0 turns the check off."""
    exclude: tuple[Stretch, ...] = ()
    """Station ids to leave out, or `{station, from, to}` for a part of a record."""

    def format_params(self) -> dict[str, Any]:
        """The keys of this class alone, as a rule's params. `GaugeFormat(**params)` restores them."""
        return {key.removeprefix("gauge_"): value for key, value in self.params(*GaugeFormat.model_fields).items()}

    def excludes(self, station_id: str) -> bool:
        """Whether the station's whole record is left out."""
        return any(part.covers(station_id) and not (part.first_day or part.last_day) for part in self.exclude)

    @field_validator("schedule", mode="before")
    @classmethod
    def _short_schedules(cls, given: Any) -> Any:
        """`[3, 15]` holds for all stations, and `{27595: [3, 15]}` for one."""
        if isinstance(given, dict):
            return [given] if "hours" in given else [{"station": key, "hours": hours} for key, hours in given.items()]
        if isinstance(given, list) and given and all(isinstance(hour, int | float) for hour in given):
            return [{"hours": given}]
        return given

    @field_validator("exclude", mode="before")
    @classmethod
    def _bare_ids(cls, given: Any) -> Any:
        entries = given if isinstance(given, list) else [given]
        return [{"station": entry} if isinstance(entry, str | int) else entry for entry in entries]

    @model_validator(mode="after")
    def _one_length(self) -> Self:
        if self.schedule and self.interval_hours:
            raise ValueError("schedule and interval_hours both set the reports' lengths. Keep one")
        return self


class Gauges(GaugeFormat):
    files: Files
    """The gauge files."""
