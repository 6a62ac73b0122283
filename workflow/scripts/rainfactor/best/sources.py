"""The workflow's files read into the best map's grid and its `Evidence`."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.ndimage import distance_transform_edt

from rainfactor.best.evidence import Evidence, ProductYears, Sites
from rainfactor.config.erosivity import Erosivity
from rainfactor.config.periods import Periods
from rainfactor.core.errors import InputError
from rainfactor.core.grid import WGS84, Grid
from rainfactor.core.wording import some_of, spans
from rainfactor.erosivity.areas import cell_areas_km2
from rainfactor.erosivity.conversion import usual_conversion
from rainfactor.erosivity.layers import counted_share
from rainfactor.geostatistics.distance import distances_km, unit_vectors
from rainfactor.readers.maps import covariate_on, read_grid
from rainfactor.readers.sources import Source
from rainfactor.storage.geotiff import Raster
from rainfactor.storage.tables import read_about, read_frame

MOST_CELLS_ACROSS, MARGIN_SHARE, LEAST_MARGIN_DEGREES = 200, 0.15, 0.1
CELL_DEGREES = (0.0025, 0.005, 0.01, 0.02, 0.05, 0.1, 0.25, 0.5, 1.0, 2.5)
COAST_CELLS = 3  # so far a covariate's last value is carried, since gauges on a coast often lie in its sea


class _ProductMaps(NamedTuple):
    """`values` are (rows, columns, years), and `left_out` is the table of the same at the stations."""

    grid: Grid
    years: list[int]
    values: ProductYears
    left_out: pd.DataFrame


class Sources:
    """`files` are those of `BestPlan.evidence`. `inside` marks the grid's cells that are mapped."""

    def __init__(self, files: Mapping[str, Any]) -> None:
        self.about = read_about(files["station_years"])
        self.notes: list[str] = []
        stations = read_frame(files["station_means"]).set_index("station")
        if len(unplaced := stations.index[stations.lon.isna() | stations.lat.isna()]):
            self.notes.append(f"Stations without coordinates are not in the best map: {some_of(list(unplaced))}.")
        self.stations = stations.drop(unplaced)
        self._products = {name: _read_product(own) for name, own in files["products"].items()}
        self.grid, self.inside = self._choose_grid([Source(*source) for source in files["grid"]])
        self._maps = {name: [Source(*source) for source in own] for name, own in files["covariates"].items()}
        self._covariates = {name: self._covariate(name, own) for name, own in self._maps.items()}
        self.evidence = self._evidence(
            read_frame(files["station_years"]), read_frame(files["quality"]), files["periods"]
        )

    @property
    def problem(self) -> str | None:
        """Why there can be no map."""
        if not self.evidence.has_r.any():
            return "no gauge with coordinates has R in a complete year. gauges/r_factor.csv shows what each lacks"
        if not self.evidence.in_mean.any():
            return f"the complete years ({spans(self.evidence.years.tolist())}) all lie outside periods.mean"
        return None

    def cells(self, flat: np.ndarray) -> Sites:
        """By their flat indices."""
        lon, lat = (degrees.ravel()[flat] for degrees in self.grid.lon_lat())
        products = {name: _sampled(own, lon, lat, self.evidence.years) for name, own in self._products.items()}
        return Sites(lon, lat, {name: values.ravel()[flat] for name, values in self._covariates.items()}, products)

    def station_cells(self) -> np.ndarray:
        """A label that stations in one cell share."""
        row, column, inside = self.grid.cells_of(self.evidence.sites.lon, self.evidence.sites.lat)
        return np.where(inside, row * self.grid.width + column, -1 - np.arange(len(row)))

    def _choose_grid(self, given: Sequence[Source]) -> tuple[Grid, np.ndarray]:
        if given:
            return read_grid(given[0])
        if not self._products:
            grid = _grid_around(self.stations.lon.to_numpy(), self.stations.lat.to_numpy())
            return grid, np.ones(grid.shape, bool)
        grid = min((own.grid for own in self._products.values()), key=lambda grid: cell_areas_km2(grid).mean())
        mapped = [~np.isnan(own.values.r_factor).all(axis=-1) for own in self._products.values() if own.grid == grid]
        return grid, np.any(mapped, axis=0) | (not np.any(mapped))

    def _covariate(self, name: str, sources: Sequence[Source]) -> np.ndarray:
        values = covariate_on(sources, self.grid)
        if np.isnan(values[self.inside]).all():
            found = f"no value of best.covariates.{name} lies on the best map's grid ({self.grid})"
            raise InputError(", ".join(map(str, sources)), found, "Export that region, or correct the file's CRS.")
        cells_away, nearest = distance_transform_edt(np.isnan(values), return_indices=True)
        values = np.where(cells_away <= COAST_CELLS, values[tuple(nearest)], np.nan)
        if lacking := np.isnan(values[self.inside]).mean():
            self.notes.append(
                f"The covariate {name} lacks {max(lacking, 0.01):.0%} of the map. Its mean stands in there."
            )
        return values

    def _covariate_at_stations(self, name: str) -> np.ndarray:
        """The value of a station's cell, since that is what the map will use. Off the grid, of a cell as large."""
        lon, lat = self.stations.lon.to_numpy(), self.stations.lat.to_numpy()
        row, column, inside = self.grid.cells_of(lon, lat)
        values, side = self._covariates[name][row, column], float(np.sqrt(cell_areas_km2(self.grid).mean())) / 111
        for index in np.flatnonzero(~inside):
            cell = Grid(WGS84, lon[index] - side / 2, lat[index] + side / 2, side, side, 1, 1)
            values[index] = covariate_on(self._maps[name], cell)[0, 0]
        return values

    def _evidence(self, r_years: pd.DataFrame, quality: pd.DataFrame, periods: Mapping[str, Any]) -> Evidence:
        ids, least_share = self.stations.index, self.about["erosivity"]["min_year_share"]
        complete = r_years[r_years.complete.astype(bool) & r_years.station.isin(ids)]
        # A year that is too short for its R, as after an outage written as zeros, is too short for its total.
        totals = quality.merge(r_years[["station", "year", "complete"]], how="left")
        totals = totals[(totals.completeness >= least_share) & totals.complete.ne(False)]
        mapped = [year for own in self._products.values() for year in own.years]
        years = np.unique([*complete.year, *mapped]).astype(int)

        def table(rows: pd.DataFrame, values: Any) -> np.ndarray:
            wide = rows.assign(value=values).pivot(index="station", columns="year", values="value")
            return wide.reindex(index=ids, columns=years).to_numpy(float)

        errors = {own["from_minutes"]: own["error"] for own in self.about["conversions"]}
        conversion_error = complete.step_minutes.map(errors).fillna(0).groupby(complete.station).mean()
        products = {
            name: ProductYears(*(table(own.left_out, own.left_out[column]) for column in ProductYears._fields))
            for name, own in self._products.items()
        }
        lon, lat = self.stations.lon.to_numpy(), self.stations.lat.to_numpy()
        corners = [degrees[[0, 0, -1, -1], [0, -1, 0, -1]] for degrees in self.grid.lon_lat()]
        places = unit_vectors(np.append(lon, corners[0]), np.append(lat, corners[1]))
        return Evidence(
            years,
            np.isin(years, Periods(**periods).mean_years(years.tolist())),
            ids.to_numpy(str),
            Sites(lon, lat, {name: self._covariate_at_stations(name) for name in self._maps}, products),
            table(complete, complete.r_factor_30min),
            table(complete, complete.source == "measured") == 1,
            table(totals, totals.total_mm / totals.completeness),
            self.stations.peaks_error.fillna(0).to_numpy(),
            conversion_error.reindex(ids, fill_value=0).to_numpy(float),
            float(distances_km(places, places).max()),
        )


def _grid_around(lon: np.ndarray, lat: np.ndarray) -> Grid:
    """In round degrees, with a margin."""
    if not len(lon):
        return Grid(WGS84, 0, 1, 1, 1, 1, 1)
    if np.ptp(lon % 360) < np.ptp(lon) - 1e-6:  # they lie across the 180th meridian
        lon = lon % 360
    span = max(np.ptp(lon), np.ptp(lat))
    margin = max(MARGIN_SHARE * span, LEAST_MARGIN_DEGREES)
    step = next((step for step in CELL_DEGREES if span + 2 * margin <= MOST_CELLS_ACROSS * step), CELL_DEGREES[-1])
    west, south = np.floor(np.array([lon.min() - margin, max(lat.min() - margin, -90)]) / step).astype(int).tolist()
    east, north = np.ceil(np.array([lon.max() + margin, min(lat.max() + margin, 90)]) / step).astype(int).tolist()
    width = min(east - west, round(360 / step))
    return Grid(WGS84, round(west * step, 6), round(north * step, 6), step, step, width, north - south)


def _read_product(files: Mapping[str, Any]) -> _ProductMaps:
    """On the 30-minute basis."""
    mean = Raster(files["mean"])
    settings, years, maps = Erosivity(**mean.about["erosivity"]), [], []
    for raster in map(Raster, files["years"]):
        layers = raster.layers()
        if (complete := counted_share(layers) >= np.float32(settings.min_year_share)).any():
            years.append(int(raster.about["year"]))
            pair = np.float32(mean.about["from_mean"]) * layers["r_factor"], layers["precipitation_mm"]
            maps.append(np.where(complete, pair, np.float32(np.nan)))
    values = np.stack(maps, axis=-1) if maps else np.zeros((2, *mean.grid.shape, 0), np.float32)
    # A station's series may come from point tables, whose steps are longer than the rasters'.
    left_out, own = read_frame(files["left_out"]), usual_conversion(mean.about["step_minutes"], settings).factor
    to_rasters = [usual_conversion(minutes, settings).factor / own for minutes in left_out.step_minutes]
    left_out["r_factor"] *= mean.about["conversion"]["factor"] * np.array(to_rasters)
    return _ProductMaps(mean.grid, years, ProductYears(*values), left_out[left_out.year.isin(years)])


def _sampled(product: _ProductMaps, lon: np.ndarray, lat: np.ndarray, years: np.ndarray) -> ProductYears:
    """Bilinear, among the cells that have a value."""
    grid, (x, y) = product.grid, product.grid.project(lon, lat)
    row, column = ((grid.north - y) / grid.dy - 0.5).round(6), ((x - grid.west) / grid.dx - 0.5).round(6)
    total, weight = np.zeros((2, 2, len(lon), len(product.years)), np.float32)
    for rows in np.floor(row), np.floor(row) + 1:
        for columns in np.floor(column), np.floor(column) + 1:
            on_grid = (rows >= 0) & (rows < grid.height) & (columns >= 0) & (columns < grid.width)
            share = np.where(on_grid, (1 - abs(row - rows)) * (1 - abs(column - columns)), 0).astype(np.float32)
            if share.any():
                cells = np.where(on_grid, rows, 0).astype(int), np.where(on_grid, columns, 0).astype(int)
                values = np.array([layer[cells] for layer in product.values])
                total += np.nan_to_num(values) * share[:, None]
                weight += ~np.isnan(values) * share[:, None]
    found = np.full((2, len(lon), len(years)), np.nan, np.float32)
    found[..., np.searchsorted(years, product.years)] = total / np.where(weight > 0, weight, np.nan)
    return ProductYears(*found)
