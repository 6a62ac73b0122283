"""A user's precipitation as mm per step, under the checks that the workflow makes of its files."""

from collections.abc import Sequence
from functools import cached_property
from typing import Annotated

import numpy as np
import pandas as pd
import xarray as xr
from pydantic import Field, PositiveFloat, PositiveInt

from rainfactor.api.cells import Block, Cells
from rainfactor.config.base import Section
from rainfactor.config.products import Stamp
from rainfactor.core.errors import InputError
from rainfactor.core.grid import WGS84, Grid
from rainfactor.core.timeline import MINUTE, Quarter, TimeAxis, minutes_of, year_of
from rainfactor.readers.rasters.catalog import quarters_of
from rainfactor.readers.rasters.depths import Meaning, Tally, to_depths
from rainfactor.readers.rasters.meaning import LONGEST_PRODUCT_STEP_MINUTES, RUNNING_TOTALS
from rainfactor.readers.rasters.units import mm_per_step, spelling_of
from rainfactor.storage.day_classes import day_classes, days_of
from rainfactor.storage.verdict import Verdict
from rainfactor.verdicts.evidence import NOBODY, Evidence, adjoining_cells, gauge_days
from rainfactor.verdicts.judge import NO_GAUGES, Gauges, Hearing, Judge

NAME = "precip"
REFERENCE_QUARTERS = 8


class HowToRead(Section):
    """The keys of a product that apply to an array as well."""

    units: str | None = None
    stamp: Stamp = "end"
    step_minutes: PositiveInt | None = None
    scale: PositiveFloat = 1
    accumulated: bool | None = None
    restart_hours: list[Annotated[float, Field(ge=0, lt=24)]] = Field(default=[0])
    trust: list[Annotated[str, Field(pattern=r"^\d{4}(_Q[1-4])?$")]] = Field(default=[])


class Rain(Cells):
    """Call `screen` first. After it, broken stretches read as missing."""

    def __init__(self, given: xr.DataArray | pd.Series, how: HowToRead) -> None:
        super().__init__(given, NAME, how.stamp, how.step_minutes)
        self.how, self._verdict, step = how, Verdict.joined([]), self.axis.step_minutes
        if step > LONGEST_PRODUCT_STEP_MINUTES:
            remedy = f"Give steps of at most {LONGEST_PRODUCT_STEP_MINUTES // 60} hours."
            raise InputError(NAME, f"its step of {step / 60:g} hours is too coarse for erosivity", remedy)
        units = how.units or self.stated_units
        if mm_per_step(units, step) is None:
            problem = f"its units '{units}' are not a depth or rate of rain" if units else "nothing states its units"
            raise InputError(NAME, problem, "Pass units='mm' for depths per step, or others such as 'mm/h' or 'm'.")
        if how.accumulated is None and self.array.name in RUNNING_TOTALS:
            raise InputError(
                NAME,
                f"`{self.array.name}` adds up through each day in ERA5-Land, but not in ERA5",
                "Pass accumulated=True for ERA5-Land's own values, or accumulated=False for depths per step.",
            )
        restarts = tuple(sorted(round(hour * 60) for hour in how.restart_hours))
        self._meaning = Meaning(spelling_of(units), how.stamp, how.accumulated, restarts)

    @cached_property
    def years(self) -> list[int]:
        """As in the workflow, a first step that ends at New Year does not earn the year before it a place."""
        years = year_of(self.times.starts)
        is_stray = len(years) > 1 and self.how.stamp == "end" and years[0] != years[1]
        return np.unique(years[1:] if is_stray else years).tolist()

    def labelled(self, depth_mm: np.ndarray, attributes: dict[str, str]) -> xr.DataArray:
        """(*shape, times) with the array's coordinates and order, but stamped at each step's end."""
        time = self.times.dimension
        ends = self.axis.start + (self.times.steps + 1) * self.axis.step_minutes * MINUTE
        coordinates = {**self.coordinates, time: ends.astype("datetime64[ns]")}
        result = xr.DataArray(depth_mm, coordinates, (*self.sizes, time), NAME, attributes)
        return self.with_crs(result).transpose(*self.array.dims)

    def read(self, block: Block, axis: TimeAxis) -> np.ndarray:
        """(cells, steps) in mm per step."""
        depth_mm = self._converted(block, axis)[0]
        self._verdict.blank(depth_mm, self.numbers[block].ravel(), axis)
        return depth_mm

    def screen(self, gauges: Gauges = NO_GAUGES, gauge_cells: Sequence[int] = ()) -> list[str]:
        """Read everything once, a quarter at a time. Stop if it cannot be rain in these units, else return notes."""
        notes: list[str] = []
        lag_minutes, classes = self.times.lag_minutes, {}
        for quarter in quarters_of(minutes_of(self.times.starts) + lag_minutes):
            classes[quarter], tally = self._look_at(quarter)
            tally.check(self._meaning, NAME)
            notes += tally.notes(f"{NAME} in {quarter}")
        quarters, names = list(classes), list(map(str, classes))
        follows = [str(quarter) for quarter in quarters if quarter.shifted(-1) in classes]
        at_gauges = gauge_days([gauges.record(station.id) for station in gauges.stations], quarters, lag_minutes)
        references = quarters[:REFERENCE_QUARTERS]
        evidence = Evidence(classes, self._neighbours(), at_gauges, np.array(gauge_cells, int), references)
        hearing = Hearing(NAME, names, follows, trust=self.how.trust)
        judge = Judge(evidence, hearing, lag_minutes, NAME, lambda cells: f"in {len(cells):,} cell(s)")
        self._verdict = judge.verdict()
        return notes + [note.replace(f"{NAME}.trust", "the keyword `trust`") for note in self._verdict.notes]

    def _look_at(self, quarter: Quarter) -> tuple[np.ndarray, Tally]:
        days = days_of(quarter, self.times.lag_minutes)
        axis = self.axis.between(max(days.start, self.axis.start), min(days.end, self.axis.end))
        classes, total = np.empty((self.numbers.size, days.size), np.int8), None
        for block in self.blocks(axis.size):
            depth_mm, tally = self._converted(block, axis)
            classes[self.numbers[block].ravel()] = day_classes(depth_mm, axis, days)
            total = total + tally if total else tally
        assert total
        return classes, total

    def _converted(self, block: Block, axis: TimeAxis) -> tuple[np.ndarray, Tally]:
        lead = 1 if self._meaning.accumulated else 0
        read_axis = axis.between(axis.start - lead * axis.step_minutes * MINUTE, axis.end)
        values = super().read(block, read_axis)
        values *= np.float32(self.how.scale)
        depth_mm, tally = to_depths(values, read_axis, self._meaning)
        return np.ascontiguousarray(depth_mm[:, lead:]), tally

    def _neighbours(self) -> np.ndarray:
        """Only on a grid do cells bear witness for each other."""
        sides = [size for size in self.shape if size > 1]
        if self.is_grid and len(sides) == 2:
            return adjoining_cells(Grid(WGS84, 0, 0, 1, 1, sides[1], sides[0]))
        return np.full((self.numbers.size, 1), NOBODY)
