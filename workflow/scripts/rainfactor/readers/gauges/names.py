"""The usual names of columns, most telling first, as `key_of` spells them."""

STATION = (
    "index", "stationid", "station", "id", "wmoid", "wmo", "wmoindex", "gaugeid", "gauge", "siteid", "site", "code",
    "синоптическийиндексстанции", "индексвмо", "индексстанции", "индекс", "станция",
)  # fmt: skip
NAME = ("stationname", "name", "название", "названиестанции")
TIME = (
    "timeutc", "datetimeutc", "datetime", "timestamp", "date", "дата", "датаивремя", "датавремя", "time", "время",
)  # fmt: skip
CLOCK = ("time", "время")
YEAR = ("годпогринвичу", "year", "год")
MONTH = ("месяцпогринвичу", "month", "месяц")
DAY = ("деньпогринвичу", "day", "день")
HOUR = ("срокпогринвичу", "hour", "hourutc", "срок", "час")
MINUTE = ("minute", "минута")
DEPTH = (
    "precipmm", "precipitationmm", "precipitation", "precip", "depthmm", "gaugemm", "rainmm", "rainfallmm", "rainfall",
    "rain", "prcp", "pmm", "rrr", "суммаосадков", "количествоосадков", "осадкимм", "осадки",
)  # fmt: skip
HOURS = ("hours", "intervalhours", "durationhours", "tr")
LONGITUDE = ("lon", "longitude", "long", "lng", "долгота")
LATITUDE = ("lat", "latitude", "широта")
ELEVATION = ("elevation", "elevationm", "elev", "elevm", "altitude", "alt", "height", "h", "z", "высота")
UTC_OFFSET = ("utcoffsethours", "utcoffset")
RP5_TIME = ("местноевремя", "localtime", "місцевийчас")
ONLY_IN_LONG_TABLES = (*STATION[1:], *NAME, *LONGITUDE, *LATITUDE)
IN_UTC = ("срокпогринвичу",)
