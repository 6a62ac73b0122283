"""Whether a column called X holds the latitude or the longitude. Both readings are often valid places."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from rainfactor.core.errors import InputError
from rainfactor.core.grid import Grid
from rainfactor.core.record import GaugeRecord
from rainfactor.core.timeline import DAY_MINUTES, Series, minutes_of
from rainfactor.storage.cube import CubeSeries

LATITUDE, LONGITUDE = "latitude", "longitude"
LEAST_DAYS, LEAST_CORRELATION, LEAST_LEAD = 10, 0.3, 0.1
LEAST_LEAD_IN_ERRORS = 2.5
AS_WELL_FROM_SHARE = 0.85

# The product at each (lon, lat); None off the rasters.
Sampler = Callable[[np.ndarray, np.ndarray], Sequence[Series | None]]


class AxisOrder(NamedTuple):
    """`swapped_rows` are the stations that fit only the other way round."""

    x_is: str
    reason: str
    swapped_rows: tuple[int, ...] = ()


class _Agreement(NamedTuple):
    x_is: str
    rows: list[int]
    correlation: float
    days: int


class BothWaysError(InputError):
    """Geometry cannot decide, and the rasters' values are not at hand."""


def undecided(why: str, kind: type[InputError] = InputError) -> InputError:
    problem = f"it is unclear whether X is the latitude or the longitude: {why}"
    return kind("station coordinates", problem, "Set gauges.x_is to latitude or longitude in the config.")


def _lon_lat(xy: np.ndarray, x_is: str) -> tuple[np.ndarray, np.ndarray]:
    return (xy[:, 1], xy[:, 0]) if x_is == LATITUDE else (xy[:, 0], xy[:, 1])


def on_earth(lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
    return (np.abs(lat) <= 90) & (lon >= -180) & (lon <= 360)


def on_rasters(lon: np.ndarray, lat: np.ndarray, grids: Sequence[Grid]) -> np.ndarray:
    inside, valid = np.zeros(len(lon), bool), on_earth(lon, lat)
    for grid in grids:
        inside[valid] |= grid.cells_of(lon[valid], lat[valid])[2]
    return inside


def by_geometry(xy: np.ndarray, grids: Sequence[Grid]) -> AxisOrder | None:
    """`xy` has a row for each station. None where both readings put stations on the rasters."""
    readings = (LATITUDE, LONGITUDE)
    inside = {x_is: int(on_rasters(*_lon_lat(xy, x_is), grids).sum()) for x_is in readings}
    if all(inside.values()):
        return None
    if any(inside.values()):
        x_is = max(readings, key=inside.__getitem__)
        return AxisOrder(x_is, f"that puts {inside[x_is]} of {len(xy)} stations on the rasters, and the other way none")
    valid = {x_is: int(on_earth(*_lon_lat(xy, x_is)).sum()) for x_is in readings}
    if not any(valid.values()):
        raise InputError("station coordinates", "X and Y are not degrees", "Give columns lon and lat, in degrees.")
    if valid[LATITUDE] != valid[LONGITUDE]:
        return AxisOrder(max(readings, key=valid.__getitem__), "the other way, latitudes would exceed 90°")
    if grids:
        raise undecided("neither way does a station lie on the rasters")
    return AxisOrder(LATITUDE, "there are no rasters to check it on. If it is the longitude, set x_is")


def by_agreement(xy: np.ndarray, records: Sequence[GaugeRecord], sample: Sampler) -> AxisOrder:
    """The reading under which daily totals follow the rasters clearly better, or at most stations."""
    fits = [_agreement(x_is, records, sample(*_lon_lat(xy, x_is))) for x_is in (LATITUDE, LONGITUDE)]
    worse, better = sorted(fits, key=lambda fit: fit.correlation)
    evidence = (
        f"daily totals correlate with the rasters at {better.correlation:.2f} with X as {better.x_is}, "
        f"and {worse.correlation:.2f} as {worse.x_is}"
    )
    lead = np.arctanh(min(better.correlation, 0.999)) - np.arctanh(np.clip(worse.correlation, -0.999, 0.999))
    error = np.sqrt(sum(1 / (fit.days - 3) for fit in fits if fit.days))
    few, many = sorted(fits, key=lambda fit: len(fit.rows))
    # Files that have their columns swapped agree as well as the rest, but only the other way round.
    mixed = not set(few.rows) & set(many.rows) and 0 < 2 * len(few.rows) <= len(many.rows)
    if mixed and worse.correlation >= max(LEAST_CORRELATION, AS_WELL_FROM_SHARE * better.correlation):
        return AxisOrder(
            many.x_is, f"that fits {len(many.rows)} stations, the other way {len(few.rows)}", tuple(few.rows)
        )
    if better.correlation < LEAST_CORRELATION or lead < max(LEAST_LEAD, LEAST_LEAD_IN_ERRORS * error):
        raise undecided(f"stations lie on the rasters either way, and {evidence}")
    return AxisOrder(better.x_is, evidence)


def _agreement(x_is: str, records: Sequence[GaugeRecord], products: Sequence[Series | None]) -> _Agreement:
    pairs = enumerate(zip(records, products, strict=True))
    fits = {row: fit for row, (record, series) in pairs if series and (fit := _daily_correlation(record, series))}
    # A reading that meets only cells without data has no support at all.
    correlation = float(np.median([r for r, _ in fits.values()])) if fits else 0.0
    return _Agreement(x_is, list(fits), correlation, sum(days for _, days in fits.values()))


def _daily_correlation(record: GaugeRecord, product: Series) -> tuple[float, int] | None:
    """The correlation of daily totals' square roots, and the number of days; None with too few."""
    record = record.within(product.axis.start, product.axis.end)
    product_mm = product.totals(record.start, record.end)
    both = ~np.isnan(product_mm + record.depth_mm)
    days, day = np.unique(minutes_of(record.start[both]) // DAY_MINUTES, return_inverse=True)
    totals = np.sqrt([np.bincount(day, depth_mm[both].clip(min=0)) for depth_mm in (record.depth_mm, product_mm)])
    if len(days) < LEAST_DAYS or not totals.std(axis=1).all():
        return None
    return float(np.corrcoef(totals)[0, 1]), len(days)


def sample_cubes(paths: Sequence[str], lon: np.ndarray, lat: np.ndarray) -> list[Series | None]:
    """None off the grid. The cubes may be years apart, so each is read on its own axis."""
    cubes = CubeSeries(paths)
    inside = on_rasters(lon, lat, [cubes.grid])
    rows, columns, _ = cubes.grid.cells_of(lon[inside], lat[inside])
    depth_mm = np.full((len(rows), cubes.axis.size), np.nan, np.float32)
    for axis in cubes.axes:
        depth_mm[:, cubes.axis.overlap(axis)[0]] = cubes.at_cells(rows, columns, axis)
    found = iter(depth_mm)
    return [Series(cubes.axis, next(found)) if on_grid else None for on_grid in inside]
