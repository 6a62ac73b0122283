"""From the times of a user's array to a regular UTC axis."""

from dataclasses import dataclass
from itertools import groupby

import numpy as np
import pandas as pd
import xarray as xr

from rainfactor.config.products import Stamp
from rainfactor.core.errors import InputError
from rainfactor.core.timeline import DAY_MINUTES, MINUTE, TimeAxis

REAL_CALENDARS = ("standard", "gregorian", "proleptic_gregorian", "julian")  # IMERG's `julian` counts ordinary days
LEAST_STEPS_OF_A_RHYTHM = 24


@dataclass(frozen=True)
class Times:
    """`steps` has the place on `axis` of each of the array's times, which may come in any order and with gaps."""

    dimension: str
    axis: TimeAxis
    steps: np.ndarray
    lag_minutes: int  # from a step's start to its stamp

    @property
    def starts(self) -> np.ndarray:
        """Of the steps that the array has, in order."""
        return self.axis.start + np.sort(self.steps) * self.axis.step_minutes * MINUTE


def times_of(array: xr.DataArray, name: str, stamp: Stamp, step_minutes: int | None) -> Times:
    dimension = _time_dimension(array, name)
    minutes = _utc_minutes(array.indexes[dimension], name)
    ordered = np.sort(minutes)
    if len(twice := ordered[1:][np.diff(ordered) == 0]):
        remedy = f"Keep one of each, as with .drop_duplicates('{dimension}'). A local clock needs its time zone."
        raise InputError(name, f"the time {_clock(twice[0])} occurs twice", remedy)
    step = step_minutes or _usual_step(ordered, name)
    if len(odd := ordered[(ordered - ordered[0]) % step != 0]):
        problem = f"the time {_clock(odd[0])} is off the steps of {step} minutes that begin at {_clock(ordered[0])}"
        raise InputError(name, problem, "Give evenly spaced times, with or without gaps, or pass step_minutes.")
    lag_minutes = {"start": 0, "centre": step // 2, "end": step}[stamp]
    steps = (minutes - ordered[0]) // step
    start = np.datetime64(int(ordered[0]) - lag_minutes, "m")
    return Times(dimension, TimeAxis(start, step, int(steps.max()) + 1), steps, lag_minutes)


def days_around(first: np.datetime64, last: np.datetime64) -> TimeAxis:
    """The UTC days from that of one time to that of another."""
    start = first.astype("datetime64[D]") + 0 * MINUTE
    return TimeAxis(start, DAY_MINUTES, 1).between(start, last + MINUTE)


def _time_dimension(array: xr.DataArray, name: str) -> str:
    dated = [
        str(dimension)
        for dimension in array.dims
        if isinstance(array.indexes.get(dimension), pd.DatetimeIndex | xr.CFTimeIndex)
    ]
    if "time" in dated or len(dated) == 1:
        return "time" if "time" in dated else dated[0]
    problem = f"none of its dimensions ({', '.join(map(str, array.dims))}) is a `time` that holds dates"
    raise InputError(name, problem, "Give it one, as with .assign_coords(time=pandas.to_datetime(…)).")


def _utc_minutes(index: pd.Index, name: str) -> np.ndarray:
    if not len(index) or (isinstance(index, pd.DatetimeIndex) and index.hasnans):
        raise InputError(name, "it has no times, or some are missing (NaT)", "Select a stretch whose times are known.")
    if isinstance(index, xr.CFTimeIndex):
        if index.calendar not in REAL_CALENDARS:
            raise InputError(name, f"its calendar is '{index.calendar}'", "Convert it with .convert_calendar().")
        index = pd.DatetimeIndex([time.isoformat() for time in index])
    if index.tz is not None:
        index = index.tz_convert("UTC").tz_localize(None)
    seconds = index.to_numpy().astype("datetime64[s]").astype(np.int64)
    return (seconds + 29) // 60  # to the nearest minute, since float times are seldom exact


def _usual_step(minutes: np.ndarray, name: str) -> int:
    spacings = np.diff(minutes)
    if not len(spacings):
        raise InputError(name, "one time does not tell the length of a step", "Pass step_minutes.")
    lengths, counts = np.unique(spacings, return_counts=True)
    step, first = int(lengths[counts.argmax()]), 0
    # Hourly depths among half-hourly ones would pass for half hours with gaps, at twice their intensity.
    for spacing, run in groupby(spacings.tolist() if len(lengths) > 1 else ()):
        count = len(list(run))
        if spacing != step and count >= LEAST_STEPS_OF_A_RHYTHM:
            problem = f"its times are mostly {step} minutes apart, but {spacing} from {_clock(minutes[first])}"
            raise InputError(name, problem, "Sum it to one step. If those are gaps, pass step_minutes.")
        first += count
    return step


def _clock(minutes: int) -> str:
    return str(np.datetime64(int(minutes), "m")).replace("T", " ")
