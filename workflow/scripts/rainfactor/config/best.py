"""The best map, and the grid of RUSLE's inputs."""

from pydantic import Field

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
