"""The usual names of columns, most telling first, as `key_of` spells them."""

STATION = (
    "index", "stationid", "station", "id", "wmoid", "wmo", "wmoindex", "gaugeid", "gauge", "siteid", "site", "code",
    "синоптическийиндексстанции", "индексвмо", "индексстанции", "индекс", "станция", "stid", "stn", "stnid", "siteno",
    "stationno", "stationnumber", "stationcode", "locationid",
)  # fmt: skip
NAME = ("stationname", "name", "название", "названиестанции")
TIME = (
    "timeutc", "datetimeutc", "datetime", "timestamp", "timestamputc", "date", "yyyymmdd", "дата", "датаивремя",
    "датавремя", "time", "время",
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
)  # fmt: skip
RAIN_ONLY_IN_MM = ("depth", "gauge", "p", "product")
HOURS = ("hours", "intervalhours", "durationhours", "tr")
ZONE = ("tzcd",)
LONGITUDE = ("lon", "longitude", "long", "lng", "долгота")
LATITUDE = ("lat", "latitude", "широта")
ELEVATION = ("elevation", "elevationm", "elev", "elevm", "altitude", "alt", "height", "h", "z", "высота")
UTC_OFFSET = ("utcoffsethours", "utcoffset")
ONLY_IN_LONG_TABLES = (*STATION[1:], *NAME, *LONGITUDE, *LATITUDE)
IN_UTC = ("срокпогринвичу",)
