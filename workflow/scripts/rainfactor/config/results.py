"""The settings of what a run presents: the best map, RUSLE's grid, zones and the report."""

from datetime import date
from typing import Any, Self

from pydantic import Field, model_validator

from rainfactor.config.base import Files, Name, Section


class Best(Section):
    grid: str | None = None
    """A raster whose cells the best map takes, less those without data. Default: the grid of the finest product, or
    else one around the stations."""
    covariates: dict[Name, Files] = Field(default_factory=dict)
    """Maps that may explain R, under names of your choice, each in any grid and coordinate system. The most useful is
    mean annual precipitation; call it `precipitation`. Each gets only the weight that it earns at the gauges."""


class Rusle(Section):
    grid: str | None = None
    """A raster, such as your DEM, whose cells and nodata `rusle/r_factor.tif` takes. Default: the best map's grid."""


class Event(Section):
    station: str
    """A station's id or name. Quote an id with leading zeros."""
    start: date
    """The first UTC day, as `2008-07-01`."""
    end: date | None = None
    """The last UTC day. Default: the first."""

    @property
    def last_day(self) -> date:
        return self.end or self.start

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if not 0 <= (self.last_day - self.start).days <= 366:
            raise ValueError("an event ends on or after its first day, and within a year. Correct `end`")
        return self


class Report(Section):
    title: str = "Rainfall erosivity"
    """The page's heading."""
    method: Name | None = None
    """The method whose maps are shown in detail. Default: each product's first that corrects anything."""
    station: str | None = None
    """The id or name of the station whose annual totals are drawn. Default: the one with most whole years."""
    events: list[Event] = Field(default_factory=list)
    """Periods at single stations, for which gauge, raw and corrected series are drawn."""


class Zones(Section):
    """`zones: FILE` is short for `zones: {polygons: FILE}`."""

    polygons: str
    """A GeoJSON or GeoPackage file."""
    name: str | None = None
    """The attribute that names a zone. Default: `name` or `id`, else the polygon's number."""
    layer: str | None = None
    """The layer, where a GeoPackage has several."""

    @model_validator(mode="before")
    @classmethod
    def _from_a_path(cls, given: Any) -> Any:
        return {"polygons": given} if isinstance(given, str) else given
