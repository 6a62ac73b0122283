"""The settings of the stochastic generator."""

from datetime import date, datetime, timedelta
from typing import Annotated, Any, Literal, Self
from zoneinfo import ZoneInfo

from pydantic import Field, NonNegativeInt, PositiveFloat, PositiveInt, field_validator, model_validator

from rainfactor.config.base import Files, Section, Years
from rainfactor.config.gauges import GaugeFormat

FEWEST_RESAMPLES = 10


class GeneratorGrid(Section):
    """Square cells in an equal-area projection, centred on the stations."""

    nx: PositiveInt = 30
    """Cells from west to east."""
    ny: PositiveInt = 25
    """Cells from south to north."""
    step_km: float = Field(default=16, gt=0, le=500)
    """The side of a cell."""


class Extremes(Section):
    realisations: PositiveInt | None = None
    """How many realisations the answers rest on, if more than are stored. Default: up to 2,000, by the grid's size."""
    volumes_km3: tuple[PositiveFloat, ...] = ()
    """Daily volumes over the grid whose chances are wanted. Default: even steps over the simulated range."""
    durations_days: tuple[Annotated[int, Field(ge=1, le=28)], ...] = (1, 2, 3, 5, 10)
    """The lengths of the totals whose return levels are wanted."""
    return_periods_years: tuple[Annotated[float, Field(gt=1)], ...] = (2, 5, 10, 20, 50, 100, 200)
    """Each needs five times as many realisations as it has years."""
    resamples: NonNegativeInt = 40
    """How often the model is refitted to resampled years, for the return levels' error of the fit. 0 leaves it out."""

    @field_validator("resamples")
    @classmethod
    def _enough_for_a_spread(cls, resamples: int) -> int:
        if 0 < resamples < FEWEST_RESAMPLES:
            raise ValueError(f"give {FEWEST_RESAMPLES} or more, or 0 to leave out the error of the fit")
        return resamples


class Checks(Section):
    samples: int = Field(default=300, ge=20)
    """How many simulated records, each as long as the real one, give the spread of every statistic."""
    joint_stations: tuple[str, ...] = ()
    """The ids of the stations whose joint exceedance is checked. Default: six central ones with full records."""
    joint_levels_mm: tuple[PositiveFloat, ...] = Field(default=(0.1, 1, 2, 5, 10, 20), min_length=1)
    """The levels that those stations must all reach."""


class Generator(GaugeFormat):
    gauges: Files
    """Daily gauge files, or finer ones, which are summed to days."""
    model: Literal["independent", "coupled"] = "independent"
    """`independent` is the paper's model. In `coupled`, widespread rain is heavier: use it for areal extremes."""
    months: tuple[Annotated[int, Field(ge=1, le=12)], ...] = Field(default=(5, 6, 7, 8, 9, 10), min_length=1)
    """Each gets a model of its own. 1 is January. For `span: season`, they must be consecutive."""
    years: Years | None = None
    """The years to fit on. Default: all, less those of `validate`."""
    held_out: Years | None = Field(None, alias="validate")
    """Years that the fit does not see, on which the checks are repeated."""
    grid: GeneratorGrid = GeneratorGrid()
    """Where fields are simulated."""
    realisations: PositiveInt = 100
    """How many are stored for each month."""
    span: Literal["month", "day", "season"] = "month"
    """A realisation is a month or a single day. `season` adds sequences through all `months`, for `model: coupled`."""
    seed: NonNegativeInt = 1
    """The same seed gives the same fields, whatever the cores or `batch`."""
    batch: PositiveInt | None = None
    """Realisations in one job. Default: by the grid's size."""
    wet_threshold_mm: PositiveFloat = 0.1
    """A day with less is dry."""
    kriged: tuple[Literal["wet_probability", "amounts"], ...] = ()
    """What varies in space, kriged from the stations. Default: the model is the same everywhere."""
    homogeneous: bool = False
    """Keeps the coupled model's correlations the same everywhere, even where the test of homogeneity rejects that."""
    condition_on: tuple[date, ...] = ()
    """Days for which fields are also drawn that honour the gauges' values."""
    extremes: Extremes = Extremes()
    """Chances of areal volumes, and return levels."""
    checks: Checks = Checks()
    """The comparison of the model with the record."""

    @property
    def day_end_utc_hours(self) -> float:
        """When a date's day ends, counted from 00 UTC on that date. Summer time is too small a shift to matter."""
        zone = ZoneInfo(self.time_zone).utcoffset(datetime(2000, 1, 1)) if self.time_zone else None
        return self.reading_hour - (zone / timedelta(hours=1) if zone else self.utc_offset_hours or 0)

    @property
    def season(self) -> tuple[int, ...]:
        """The consecutive months from the season's start, which may lie before New Year. Empty without a season."""
        if self.span != "season":
            return ()
        first = next((month for month in self.months if (month - 2) % 12 + 1 not in self.months), self.months[0])
        return tuple((first + step - 1) % 12 + 1 for step in range(len(set(self.months))))

    def fit_params(self) -> dict[str, Any]:
        return self.params("years", "held_out", "wet_threshold_mm", "kriged", "model", "homogeneous")

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.season and self.model != "coupled":
            raise ValueError("span: season needs the coupled model. Set model: coupled")
        if self.season and (len(self.season) < 2 or set(self.season) != set(self.months)):
            raise ValueError("span: season needs two or more consecutive months, such as [6, 7, 8] or [12, 1, 2]")
        if self.years and self.held_out and self.years[0] <= self.held_out[1] and self.held_out[0] <= self.years[1]:
            raise ValueError("years and validate overlap. Hold out years that the fit does not see")
        for day in self.condition_on:
            if day.month not in self.months:
                raise ValueError(f"condition_on has {day}, but no model is fitted for it. Add {day.month} to months")
        return self
