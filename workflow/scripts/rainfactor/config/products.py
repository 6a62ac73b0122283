"""The settings of gridded inputs."""

import json
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, PositiveFloat, PositiveInt, model_validator

from rainfactor.config.base import Files, Name, Section
from rainfactor.config.gauges import TableFormat, units_spelt
from rainfactor.config.periods import Periods

Stamp = Literal["start", "centre", "end"]


def _is_box(bounds: tuple[float, float, float, float]) -> tuple[float, float, float, float]:
    west, south, east, north = bounds
    # A box across a seam has the greater number in the west. One of over half the Earth has them mixed up.
    is_in_order = west < east or 180 <= west - east < 360
    if not (is_in_order and -180 <= min(west, east) <= max(west, east) <= 360 and -90 <= south < north <= 90):
        raise ValueError("give [west, south, east, north] in degrees")
    return bounds


Bounds = Annotated[tuple[float, float, float, float], AfterValidator(_is_box)]


class RasterLayers(Section):
    """Which part of a set of rasters to read."""

    variable: str | None = None
    """The NetCDF variable or band suffix, where a file has several."""
    step_minutes: PositiveInt | None = None
    """The length of a step. Default: the spacing of the files' times."""
    bounds: Bounds | None = None
    """Read only the cells in `[west, south, east, north]`, in degrees: for global granules. It may cross a seam."""
    scale: PositiveFloat = 1
    """Multiplies every value, after any scale that the file states: 0.1 for tenths."""


class RasterFormat(RasterLayers):
    """How to read precipitation rasters. `products` and `merge` share these keys."""

    units: str | None = None
    """Such as `mm`, `mm/h`, `m`, `inch`, `mm/day` or `kg m-2 s-1`. Default: from the file's attributes or name."""
    stamp: Stamp | None = None
    """The moment of a step that its time names. Default: from the file's time bounds, else by `kind`."""
    accumulated: bool | None = None
    """Whether values add up from 00 UTC through each day. Default: only ERA5-Land's `tp` and `total_precipitation`."""
    restart_hours: list[Annotated[float, Field(ge=0, lt=24)]] = Field([0])
    """The hours (UTC) at which accumulated values start again from 0. `[]` if they never do."""


class Product(RasterFormat):
    kind: Literal["imerg", "era5land", "generic"]
    """Sets the defaults of `variable`, `units` and `stamp`."""
    rasters: Files | None = None
    """Stacks, cubes or granules."""
    at_stations: Files | None = None
    """Tables of the product at the gauges, at any step. Default: sampled from the rasters."""
    point_format: TableFormat = TableFormat()
    """How to read `at_stations`, with the keys of `gauges`. 3-hourly CSVs with `P_mm_3h` or `P3H_mm` need none."""
    methods: list[Name] = Field(["erosive"])
    """The methods that the default target builds."""
    stacks: bool = True
    """`false` maps R straight from the cubes, without storing corrected stacks. Any stack can still be requested."""
    outside_after_dry_days: PositiveFloat | None = 85
    """A cell without rain in a record of at least this length is outside the study area. `null` keeps all cells."""
    trust: list[Annotated[str, Field(pattern=r"^\d{4}(_Q[1-4])?$")]] = Field([])
    """Years and quarters, as in `[2010, 2014_Q3]`, whose values are used even if they look like a broken export."""
    periods: Periods = Periods()
    """This product's own years. Each key given here replaces that of the top-level `periods`."""
    time_step_factor: PositiveFloat | None = None
    """Multiplies this product's EI30, in place of `erosivity.time_step_factor`. `r_factor_30min.tif` ignores both."""

    @model_validator(mode="after")
    def _has_input(self) -> Self:
        if not (self.rasters or self.at_stations):
            raise ValueError("a product needs rasters, at_stations or both. Add one")
        if self.scale != 1 and not self.rasters:
            raise ValueError("scale multiplies rasters only. For tables, give point_format units such as 0.1 mm")
        return self


class Temperature(RasterLayers):
    rasters: Files
    """Hourly or daily air temperature, in K or °C, on any grid."""


class LiquidMasks(RasterLayers):
    rasters: Files
    """Stacks that hold 1 for rain and 0 for snow."""
    stamp: Stamp | None = None
    """The moment of a step that its time names. Default: as the products', or the start where they differ."""


def point_format_json(product: Any) -> str:
    """Its `point_format`, for `TableFormat(**json.loads(…))`.

    A product without rasters may say the same with `units`, `stamp` and `accumulated`.
    """
    stated: TableFormat = product.point_format
    own = {"units": units_spelt(product.units or ""), "time_marks": product.stamp, "accumulated": product.accumulated}
    defaults = {"time_marks": "end"} if product.kind == "era5land" else {}
    defaults |= {key: value for key, value in own.items() if value is not None and not product.rasters}
    return json.dumps(defaults | stated.model_dump(mode="json", by_alias=True, exclude_defaults=True))
