"""CF's time coordinates, as minutes since 1970."""

import re
from datetime import datetime
from functools import lru_cache

import netCDF4
import numpy as np

from rainfactor.core.errors import InputError
from rainfactor.core.timeline import DAY_MINUTES
from rainfactor.readers.rasters.header import damaged

# IMERG declares `julian`, but counts ordinary days.
REAL_CALENDARS = ("standard", "gregorian", "proleptic_gregorian", "julian")
PLAIN_UNITS = re.compile(r"(?!n)[a-z]+ since \d{1,4}-\d\d?-\d\d?([ T]\d\d:\d\d(:\d\d(\.0+)?)?)?( UTC|Z)?")
ROUND_MINUTES = (DAY_MINUTES, 60, 30, 15, 10, 5)


def minutes_from(numbers: np.ndarray, units: str, calendar: str, where: object) -> np.ndarray:
    """`numbers` keep the type that the file stores them in, which tells how exact they are."""
    if (calendar := calendar.lower() or "standard") not in REAL_CALENDARS:
        raise InputError(where, f"its calendar is '{calendar}'", "Give observations on the real calendar.")
    exact = np.ma.filled(np.ma.asarray(numbers).astype(float), np.nan)
    if not np.isfinite(exact).all():
        raise damaged(where, "some of its times are missing")
    try:
        origin, per_day = _clock(units, calendar.replace("julian", "standard"))
    except (ValueError, KeyError, OverflowError) as error:
        remedy = "Use CF's, such as 'hours since 2000-01-01 00:00'."
        raise InputError(where, f"its time units '{units}' are not understood", remedy) from error
    minutes = (exact - origin) * DAY_MINUTES / per_day
    is_whole = np.abs(minutes - minutes.round()).max() < 0.01
    grain = float(np.spacing(np.float32(np.abs(exact).max()))) * DAY_MINUTES / per_day
    # Other programs copy float32 times into float64, errors and all.
    if grain > 0.5 and (numbers.dtype == np.float32 or (not is_whole and (exact == exact.astype(np.float32)).all())):
        for step in ROUND_MINUTES:
            rounded = (minutes / step).round() * step
            if step > grain and np.abs(rounded - minutes).max() <= 0.51 * grain:
                return rounded.astype(np.int64)
        if grain > 1 and not (is_whole and len(set(np.diff(minutes.ravel().round()))) <= 1):
            problem = f"its times are float32, which holds them only to {grain:.0f} minutes"
            raise InputError(where, problem, "Store them as float64, or count them from a recent date.")
    return np.floor(minutes + 0.49).astype(np.int64)  # to the nearest minute, and 02:30 to 02


@lru_cache
def _clock(units: str, calendar: str) -> tuple[float, float]:
    """The number of 1970's first instant, and that of a day's length."""
    days = [datetime(1970, 1, 1), datetime(1970, 1, 2)]
    if PLAIN_UNITS.fullmatch(units):
        first, second = np.asarray(netCDF4.date2num(days, units, calendar))
    else:
        # cftime passes over what it cannot parse of an origin, such as a bare hour. xarray does not, but starts slowly.
        import xarray

        encoding = {"units": _spelled_out(units), "calendar": calendar, "dtype": np.dtype(float)}
        times = xarray.Variable("time", np.array(days, "datetime64[ns]"), encoding=encoding)
        first, second = xarray.coders.CFDatetimeCoder().encode(times).values
    return float(first), float(second) - float(first)


def _spelled_out(units: str) -> str:
    """As xarray wants them. UDUNITS also allows `hrs`, the hour `6` and the zone `-6:00`."""
    for short, full in ("d", "days"), ("h|hrs?", "hours"), ("mins?", "minutes"), ("s|secs?", "seconds"):
        units = re.sub(rf"^({short}) ", f"{full} ", units)
    units = re.sub(r"(-\d\d?[ T])(\d\d?)(?=$| |Z)", lambda hour: f"{hour[1]}{hour[2]:0>2}:00", units.strip())
    return re.sub(r"(:[\d.]+) ?([-+])(\d\d?)(?::?(\d\d))?$", lambda z: f"{z[1]}{z[2]}{z[3]:0>2}:{z[4] or '00'}", units)
