"""Erosivity averaged over areas: the weights of the cells in the study area or in polygons, and each area's years."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import pyproj
import shapely
from scipy import sparse
from shapely.affinity import translate

from rainfactor.core.grid import WGS84, Grid
from rainfactor.core.wording import some_of
from rainfactor.erosivity.layers import MONTH_LAYERS, counted_share
from rainfactor.erosivity.products import Layers, divided, mean_of_known, significance, summarise_series

ELLIPSOID = pyproj.Geod(ellps="WGS84")
LONGEST_EDGE_DEGREES = 0.05

AVERAGED = ("r_factor", "precipitation_mm", "storms", "data_share", "erosive_share", *MONTH_LAYERS)
LAST_COLUMNS = ("slope_low_per_year", "slope_high_per_year", "autocorrelation")
WELL_MAPPED_SHARE = 0.95


@dataclass(frozen=True)
class Areas:
    """`overlap_km2` is (areas, cells). `whole_km2` includes what lies off the grid."""

    names: list[str]
    overlap_km2: sparse.csr_array
    whole_km2: np.ndarray


def cell_areas_km2(grid: Grid) -> np.ndarray:
    """On the ellipsoid, as (rows, columns)."""
    lon, lat = grid.lon_lat()
    crs = pyproj.CRS(grid.crs)
    if crs.is_geographic:
        curvatures_m2 = ELLIPSOID.b**2 / (1 - ELLIPSOID.es * np.sin(np.radians(lat)) ** 2) ** 2
        narrowing = np.cos(np.radians(grid.y))[:, None]  # by the grid's own latitude, since its pole may be rotated
        return curvatures_m2 * narrowing * np.radians(grid.dx) * np.radians(grid.dy) / 1e6
    on_map_m2 = grid.dx * grid.dy * crs.axis_info[0].unit_conversion_factor ** 2
    return on_map_m2 / np.asarray(pyproj.Proj(crs).get_factors(lon, lat).areal_scale) / 1e6


def whole_grid(grid: Grid) -> Areas:
    cells_km2 = cell_areas_km2(grid).reshape(1, -1)
    return Areas(["study area"], sparse.csr_array(cells_km2), cells_km2.sum(axis=1))


def polygon_areas(grid: Grid, polygons: Mapping[str, shapely.Geometry]) -> Areas:
    """`polygons` are in degrees. A cell counts by the part of it that a polygon covers."""
    cells_km2, rows, whole_km2 = cell_areas_km2(grid), [], []
    turns = (-360 / grid.dx, 0, 360 / grid.dx) if grid.crs == WGS84 else (0,)  # a zone may cross a global grid's seam
    for polygon in polygons.values():
        parts = shapely.get_parts(shapely.segmentize(polygon, LONGEST_EDGE_DEGREES))
        in_cells = [_in_cells(grid, part) for part in parts]
        shares = sum(_covered_shares(grid, translate(part, turn)) for part in in_cells for turn in turns)
        rows.append(sparse.csr_array((shares * cells_km2).reshape(1, -1)))
        whole_km2.append(sum(_area_km2(part) for part in parts))
    return Areas(list(polygons), sparse.vstack(rows, format="csr"), np.array(whole_km2))


def _area_km2(polygon: shapely.Polygon) -> float:
    outer, *holes = (abs(ELLIPSOID.polygon_area_perimeter(*ring.xy)[0]) for ring in shapely.get_rings(polygon))
    return (outer - sum(holes)) / 1e6


def _in_cells(grid: Grid, polygon: shapely.Polygon) -> shapely.Geometry:
    """With columns and rows as its coordinates."""

    def place(lon_lat: np.ndarray) -> np.ndarray:
        x, y = grid.project(*lon_lat.T)
        if grid.crs == WGS84:  # the whole polygon moves by one multiple of 360°, or it would tear
            x = lon_lat[:, 0] + np.median(x - lon_lat[:, 0]).round()
        return np.column_stack([(x - grid.west) / grid.dx, (grid.north - y) / grid.dy])

    return shapely.make_valid(shapely.transform(polygon, place))


def _covered_shares(grid: Grid, polygon: shapely.Geometry) -> np.ndarray:
    """Row by row, so that each cell is cut by a small piece of the outline."""
    shares = np.zeros(grid.shape)
    _, top, _, bottom = polygon.bounds
    for row in range(max(int(top), 0), min(int(bottom) + 1, grid.height)):
        strip = polygon.intersection(shapely.box(0, row, grid.width, row + 1))
        if strip.area:
            columns = np.arange(int(strip.bounds[0]), min(int(strip.bounds[2]) + 1, grid.width))
            cells = shapely.box(columns, row, columns + 1, row + 1)
            shares[row, columns] = shapely.area(shapely.intersection(strip, cells))
    return np.where(shares > 1e-9, shares, 0)


class AreaSeries:
    """Each area's years, as arrays of (areas, years).

    An area's mapped part is the cells with a complete year. A year is complete where such cells make up
    `min_year_share` of that part, and is then their mean. Any other year is the mean of what data there are.
    """

    def __init__(
        self,
        areas: Areas,
        annual: Mapping[int, Callable[[], Layers]],
        mean_years: Collection[int],
        min_year_share: float,
    ) -> None:
        """`annual` reads each year's storm statistics, so that only one is in memory."""
        self.areas, self.years, self._least_share = areas, np.array(list(annual)), np.float32(min_year_share)
        best_share = np.zeros((), np.float32)
        for read in annual.values():
            best_share = np.maximum(best_share, counted_share(read()).ravel())
        ever_complete = best_share >= self._least_share
        self.mapped_km2 = areas.overlap_km2 @ (ever_complete if ever_complete.any() else best_share > 0)
        by_year = [self._year(read()) for read in annual.values()]
        self.values = {name: np.column_stack([year[name] for year in by_year]) for name in by_year[0]}
        self.counted = self.values["complete"] & np.isin(self.years, list(mean_years))

    def tables(self) -> dict[str, pd.DataFrame]:
        return {"annual": self._annual(), "monthly": self._monthly(), "summary": self._summary()}

    def zone_notes(self) -> Iterator[str]:
        names, share = np.array(self.areas.names), self.mapped_km2 / self.areas.whole_km2
        if outside := names[share == 0].tolist():
            yield f"Zones without R, because they lie outside the mapped cells: {some_of(outside)}."
        if cut := names[(share > 0) & (share < WELL_MAPPED_SHARE)].tolist():
            yield f"Zones that reach beyond the mapped cells, whose R is that of their mapped part: {some_of(cut)}."

    def _year(self, layers: Layers) -> Layers:
        layers = layers | {"erosive_share": counted_share(layers)}
        overlap_km2, share = self.areas.overlap_km2, layers["data_share"].ravel()
        complete_cells = layers["erosive_share"].ravel() >= self._least_share
        complete_share = divided(overlap_km2 @ complete_cells, self.mapped_km2)
        complete = complete_share.round(6) >= float(self._least_share) - 1e-6

        def mean_over(cells: np.ndarray, band: str) -> np.ndarray:
            return divided(overlap_km2 @ np.where(cells, layers[band].ravel(), 0), overlap_km2 @ cells)

        means = {
            band: np.where(complete, mean_over(complete_cells, band), mean_over(share > 0, band)) for band in AVERAGED
        }
        peaks = np.where(share > 0, layers["largest_i30_mm_h"].ravel(), np.nan)
        cells_by_area = np.split(overlap_km2.indices, overlap_km2.indptr[1:-1])
        largest = np.array([np.fmax.reduce(peaks[cells], initial=np.nan) for cells in cells_by_area])
        return means | {"largest_i30_mm_h": largest, "complete": complete, "complete_area_share": complete_share}

    def _annual(self) -> pd.DataFrame:
        values = self.values
        return self._long(
            "year",
            self.years,
            r_factor=values["r_factor"],
            counted=self.counted,
            **{name: values[name] for name in ("complete", "data_share", "complete_area_share", "precipitation_mm")},
            density=divided(
                values["r_factor"], np.where(self._lacks_precipitation, np.nan, values["precipitation_mm"])
            ),
            storms=values["storms"],
            largest_i30_mm_h=values["largest_i30_mm_h"],
            erosive_share=values["erosive_share"],
        )

    def _monthly(self) -> pd.DataFrame:
        by_month = np.stack([self._counted(band) for band in MONTH_LAYERS], axis=1)
        mean = mean_of_known(by_month)
        return self._long(
            "month",
            range(1, 13),
            r=mean,
            share_pct=100 * divided(mean, mean.sum(axis=1, keepdims=True)),
            lowest_r=np.fmin.reduce(by_month, axis=2),
            highest_r=np.fmax.reduce(by_month, axis=2),
        )

    def _summary(self) -> pd.DataFrame:
        summary = summarise_series(self.years, self._counted("r_factor"))
        precipitation_mm = mean_of_known(np.where(self._lacks_precipitation, np.nan, self._counted("precipitation_mm")))
        columns = {
            "area": self.areas.names,
            "mapped_km2": self.mapped_km2,
            "mapped_share": (self.mapped_km2 / self.areas.whole_km2).round(3),
            **summary,
            **significance(summary["p_value"]),
            "precipitation_mm": precipitation_mm,
            "density": divided(summary["r_factor"], precipitation_mm),
            "storms": mean_of_known(self._counted("storms")),
        }
        # Scripts may read columns by place, so those of version 0.1 come first.
        return pd.DataFrame(columns)[sorted(columns, key=lambda name: name in LAST_COLUMNS)]

    @property
    def _lacks_precipitation(self) -> np.ndarray:
        """A year without its frozen months has all its R, but not all its precipitation."""
        return self.values["complete"] & (self.values["data_share"] < float(self._least_share) - 1e-6)

    def _counted(self, band: str) -> np.ndarray:
        return np.where(self.counted, self.values[band], np.nan)

    def _long(self, key: str, labels: Sequence[int] | np.ndarray, **columns: Any) -> pd.DataFrame:
        index = pd.MultiIndex.from_product([self.areas.names, labels], names=["area", key])
        return pd.DataFrame({name: values.ravel() for name, values in columns.items()}, index).reset_index()
