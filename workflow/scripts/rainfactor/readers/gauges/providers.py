"""What the names of columns usually mean, and what each provider's files mean.

To add a provider, describe it as a `Provider` and list it in `BY_HEADER`.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from rainfactor.config.gauges import FlagMeaning
from rainfactor.readers.gauges.reports import Mark, Marks

STATION = (
    "index", "stationid", "station", "id", "wmoid", "wmo", "wmoindex", "gaugeid", "gauge", "siteid", "site", "code",
    "синоптическийиндексстанции", "индексвмо", "индексстанции", "индекс", "станция", "stid", "stn", "stnid", "siteno",
    "stationno", "stationnumber", "stationcode", "locationid",
)  # fmt: skip
NAME = ("stationname", "name", "название", "названиестанции")
TIME = (
    "timeutc", "datetimeutc", "datetime", "timestamp", "timestamputc", "date", "yyyymmdd", "дата", "датаивремя",
    "датавремя", "time", "время", "unixtime", "unixtimestamp", "unix", "epoch", "epochtime",
)  # fmt: skip
CLOCK = ("time", "время", "timeutc", "hhmm", "hora", "horautc", "heure", "uhrzeit")
YEAR = ("годпогринвичу", "year", "год")
MONTH = ("месяцпогринвичу", "month", "месяц")
DAY = ("деньпогринвичу", "day", "день")
HOUR = ("срокпогринвичу", "hour", "hourutc", "срок", "час")
MINUTE = ("minute", "минута")
# Each may be followed by its units.
DEPTH = (
    "precipitation", "precip", "precipitationsum", "totalprecipitation", "precipitationtotal", "depth", "gauge",
    "rainfall", "rain", "rainsum", "prcp", "p", "rrr", "суммаосадков", "количествоосадков", "осадки", "product",
    "totalprecip", "precipitationamount", "precipamount", "rainfallamount", "totalrain", "rr",
)  # fmt: skip
RAIN_ONLY_IN_MM = ("depth", "gauge", "p", "product")
HOURS = ("hours", "intervalhours", "durationhours", "tr")
ZONE = ("tzcd", "tz", "timezone", "tzone", "tzname", "utcoffsethours", "utcoffset", "gmtoffset", "tzoffset")
QUANTITY = ("parameter", "variable", "element", "quantity", "sensor", "measure", "param", "datatype", "sensortype")
RAIN_WORD = re.compile(
    r"rain|precip|prcp|осадк|niederschlag|neerslag|pluie|chuva|lluvia|pioggia|nederb|nedbør|opad|^(rr|ppt|pcp)$",
    re.IGNORECASE,
)
# A column that is called so does not name its gauge.
VALUE_WORDS = (
    "value", "values", "val", "data", "amount", "reading", "measurement", "observation", "result", "event", "events",
    "total", "sum", "tips", "count", "mm", "wert", "messwert", "waarde", "valeur", "valor", "valore", "значение",
)  # fmt: skip
LONGITUDE = ("lon", "longitude", "long", "lng", "долгота")
LATITUDE = ("lat", "latitude", "широта")
ELEVATION = ("elevation", "elevationm", "elev", "elevm", "altitude", "alt", "height", "h", "z", "высота")
UTC_OFFSET = ("utcoffsethours", "utcoffset")
ONLY_IN_LONG_TABLES = (*STATION[1:], *NAME, *LONGITUDE, *LATITUDE)
IN_UTC = ("срокпогринвичу",)
NUMBER = r"-?\d*[.,]?\d+"
LOCAL_DAYS = "Set reading_hour, with utc_offset_hours or time_zone, or give each station's in the station list."


@dataclass(frozen=True)
class Provider:
    """Patterns of columns match whole names in lower case and without punctuation: `stationsid` for `STATIONS_ID`.

    `a>b` is `a`, or else `b`.
    """

    layout: str
    header: tuple[str, ...] = ()
    """Columns that all its files have, and by which they are recognised."""
    titled: str = ""
    """A pattern that the title must hold too."""
    columns: Mapping[str, str] = field(default_factory=dict)
    """By role, as in the config's `columns`. Without any, columns have their usual names."""
    units: str | None = None
    """The units of all its files. The config does not change them."""
    usual_units: str | None = None
    """The units where neither the config nor the file gives any."""
    utc_offset_hours: float | None = None
    """The clock of all its files."""
    needs_clock: bool = False
    """Its times are local, and the config must say where if the file does not."""
    marks: Marks | None = None
    day_ends_hour: float | None = None
    """For dates alone. With no clock of its own, this is a UTC hour that `reading_hour` overrides."""
    day_remark: str = ""
    """What a user must know who has not said when the days end."""
    codes: Mapping[str, Mark] = field(default_factory=dict)
    """Cells that are no depths, in lower case."""
    flags: Mapping[str, Mapping[str, FlagMeaning]] = field(default_factory=dict)
    """What its quality codes mean, in lower case, by a pattern for the name of their column."""
    units_remark: str = ""
    """Why `usual_units` may be wrong for this file."""
    facts: tuple[str, ...] = ()
    """Patterns over the title's lines. Groups: id, name, lon, lat, elevation, box, offset_seconds, units and missing.
    A match with the group `of` holds for that station alone."""
    wet_only: bool = False

    def has_header(self, keys: Sequence[str]) -> bool:
        return bool(self.header) and all(any(re.fullmatch(name, key) for key in keys) for name in self.header)

    def facts_in(self, title: str) -> dict[str, dict[str, str]]:
        """By station. Those of the whole file come under ''."""
        found: dict[str, dict[str, str]] = {"": {}}
        for pattern in self.facts:
            for match in re.finditer(pattern, title, re.IGNORECASE | re.MULTILINE):
                groups = {name: text.strip() for name, text in match.groupdict().items() if text}
                found.setdefault(groups.pop("of", ""), {}).update(groups)
        return found


LONG_TABLE = Provider("long table")
WIDE_TABLE = Provider("wide table")
ROSHYDROMET = Provider(
    "Roshydromet station table",
    header=("index|индекс", "year|год", "day|день", "hour(utc)?|срок|час"),
    usual_units="mm",
    wet_only=True,
)
AISORI = Provider(
    "AISORI export",
    units="mm",
    flags={
        ".*качеств.*": {**dict.fromkeys("012", "good"), **dict.fromkeys("349", "missing")},
        ".*характеристик.*": {"0": "good", "1": "accumulated", "2": "dry", "3": "trace", "9": "missing"},
    },
    day_ends_hour=15,
    day_remark="That holds at Syktyvkar, but the hour depends on the station's time zone. If yours differs, set "
    "reading_hour to the UTC hour of the evening reading, or give each station's in the station list.",
)
RP5 = Provider(
    "rp5.ru archive",
    header=("(местноевремя|localtime|місцевийчас).*", "rrr|tr|po|p0"),
    columns={"time": "(местноевремя|localtime|місцевийчас).*", "precip_mm": "rrr", "hours": "tr"},
    units="mm",
    needs_clock=True,
    facts=(r"WMO_ID=(?P<id>\d+)", r"(?:Метеостанция|Weather station) (?P<name>[^,\t\n]+)"),
)
INMET = Provider(
    "INMET station file",
    header=("data(medicao|yyyymmdd)?", "hora(utc|medicao)"),
    columns={
        "time": "data(medicao|yyyymmdd)?",
        "hour": "hora(utc|medicao)",
        "precip_mm": r"precipita\w*total\w*>chuvamm",
    },
    units="mm",
    utc_offset_hours=0,
    codes={"-9999": Mark.NONE},
    facts=(
        r"^C.DIGO[^:\t\n]*:?\s*(?P<id>\w\d+)\b",
        r"^(?:ESTA\w+O|NOME)\b:?[ \t]*(?P<name>[^\t\n]+)",
        rf"^LATITUDE:?\s*(?P<lat>{NUMBER})",
        rf"^LONGITUDE:?\s*(?P<lon>{NUMBER})",
        rf"^ALTITUDE:?\s*(?P<elevation>{NUMBER})",
    ),
)
INMET_DAILY = replace(
    INMET, header=("datamedicao", "precipitacaototaldiario.*"), utc_offset_hours=None, day_remark=LOCAL_DAYS
)
KNMI = Provider(
    "KNMI station file",
    header=("stn", "yyyymmdd"),
    columns={"station": "stn", "time": "yyyymmdd", "hour": "hh>h", "precip_mm": "rh"},
    units="0.1 mm",
    utc_offset_hours=0,
    codes={"-1": Mark.TRACE},
    facts=(rf"^#\s*(?P<of>\d+):?\s+(?P<lon>{NUMBER})\s+(?P<lat>{NUMBER})\s+(?P<elevation>{NUMBER})[ \t]*(?P<name>.*)",),
)
KNMI_MANUAL = replace(
    KNMI, header=(*KNMI.header, "rd"), columns={**KNMI.columns, "precip_mm": "rd"}, day_ends_hour=8, facts=()
)
GHCN = Provider(
    "GHCN-Daily file",
    units="0.1 mm",
    day_remark=LOCAL_DAYS,
    codes={"presumed": Mark.PRESUMED_DRY, "rejected": Mark.REJECTED},
)
GSOD = Provider(
    "GSOD file",
    header=("station", "date", "prcp", "frshtt|dewp|sndp|mxspd|wdsp"),
    usual_units="in",
    utc_offset_hours=0,
    codes={"99.99": Mark.NONE},
    # A, B, C and E cover a part of the day, which may or may not hold all its rain. They are left to the user.
    flags={".*": {**dict.fromkeys("dfg", "good"), "h": "missing", "i": "dry"}},
)
ECCC = Provider(
    "Environment Canada table",
    header=("datetime(lst|utc)?", "totalprecipflag|precipamountflag"),
    columns={"station": "climateid", "time": "datetimeutc>datetime(lst)?", "precip_mm": "totalprecipmm>precipamountmm"},
    day_remark=LOCAL_DAYS,
    flags={".*": {**dict.fromkeys("af", "accumulated"), **dict.fromkeys("clm^", "missing"), "e": "good", "t": "trace"}},
)
USGS = Provider(
    "USGS table",
    header=("siteno", r"agencycd|tzcd|\w*00045\w*"),
    columns={
        "station": "siteno",
        "time": "datetime>date",
        "precip_mm": r"x?\d*00045(00000|00006|00011)?>precip(inst)?>rain",
        "zone": "tzcd",
    },
    usual_units="in",
    day_remark=LOCAL_DAYS,
    codes=dict.fromkeys(("eqp", "ice", "ssn", "dis", "mnt", "***", "-999999"), Mark.NONE),
    flags={".*": dict.fromkeys("ap", "good")},
    facts=(r"^#\s+USGS (?P<of>\d+) (?P<name>.*)",),
)
OPEN_METEO = Provider(
    "Open-Meteo table",
    header=("time",),
    titled="utc.?offset.?seconds",
    needs_clock=True,
    marks="end",
    facts=(
        rf"^(?:(?P<of>\d+)\t)?(?P<lat>{NUMBER})\t(?P<lon>{NUMBER})\t(?P<elevation>\S*)\t(?P<offset_seconds>-?\d+)\t\D",
    ),
)
GIOVANNI = Provider(
    "Giovanni series",
    header=("time|timestamputc",),
    titled="giovanni|prod_name",
    columns={"time": "time>timestamputc", "precip_mm": "data>mean.*(precip|rain).*"},
    utc_offset_hours=0,
    facts=(
        r"^(?:Fill Value[^\t]*|undef)\t(?P<missing>\S+)",
        r"^unit\t(?P<units>.+)",
        rf"^lat\t(?P<lat>{NUMBER})",
        rf"^lon\t(?P<lon>{NUMBER})",
        r"^Data Bounding Box:\t(?P<box>.+)",
    ),
)
GIOVANNI_IMERG = replace(GIOVANNI, titled=r"GPM_3IMERGHH", usual_units="mm/h", marks="start")
GIOVANNI_DAILY_IMERG = replace(GIOVANNI, titled=r"GPM_3IMERGD", usual_units="mm/day", marks="start")

# Of those that fit a file, the first is taken. So a special form stands above its general one.
BY_HEADER = (
    RP5, INMET, INMET_DAILY, KNMI_MANUAL, KNMI, USGS, OPEN_METEO, GIOVANNI_IMERG, GIOVANNI_DAILY_IMERG, GIOVANNI,
    GSOD, ECCC, ROSHYDROMET,
)  # fmt: skip


def provider_of(keys: Sequence[str], title: str) -> Provider | None:
    return next(
        (each for each in BY_HEADER if each.has_header(keys) and re.search(each.titled, title, re.IGNORECASE)), None
    )


def is_providers_header(keys: Sequence[str]) -> bool:
    return any(each.has_header(keys) for each in BY_HEADER if not each.titled)
