"""A SYNTHETIC climate of many years, as annual values on a grid, for testing the best map against a known truth.

It is made of single storms, and so owes nothing to the best map's own model.
"""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter

from rainfactor.best.evidence import Evidence, ProductYears, Sites
from rainfactor.core.grid import WGS84, Grid

KM_A_DEGREE = 111.2
STORM_RADIUS_KM, STORMS_AT_A_PLACE = 35.0, 30


@dataclass(frozen=True)
class Climate:
    """`true` and the product's values are (cells, years). The `climatology` is wrong by some 5 %."""

    grid: Grid
    true: ProductYears
    product: ProductYears
    climatology: np.ndarray

    def sites(self, cells: np.ndarray) -> Sites:
        lon, lat = (degrees.ravel()[cells] for degrees in self.grid.lon_lat())
        product = ProductYears(*(values[cells] for values in self.product))
        return Sites(lon, lat, {"precipitation": self.climatology[cells]}, {"product/erosive": product})

    def evidence(self, cells: np.ndarray) -> Evidence:
        """From a recorder in each of these cells, in every year."""
        r_factor, rain_mm = (values[cells] for values in self.true)
        years, exact = 2001 + np.arange(r_factor.shape[1]), np.zeros(len(cells))
        ids, width_km = np.array([f"S{cell}" for cell in cells]), self.grid.width * self.grid.dx * KM_A_DEGREE
        measured = np.ones(r_factor.shape, bool)
        return Evidence(years, measured[0], ids, self.sites(cells), r_factor, measured, rain_mm, exact, exact, width_km)


def make_climate(seed: int, years: int, side_cells: int = 24, cell_degrees: float = 0.15) -> Climate:
    """R rises about threefold from west to east, and has hills besides. The product sees each storm badly."""
    random, shape = np.random.default_rng(seed), (side_cells, side_cells)
    grid = Grid(WGS84, 30.0, side_cells * cell_degrees / 2, cell_degrees, cell_degrees, *shape)
    km, width_km = grid.x * KM_A_DEGREE - grid.west * KM_A_DEGREE, side_cells * cell_degrees * KM_A_DEGREE

    def smooth(spread: float, share_of_width: float) -> np.ndarray:
        field = gaussian_filter(random.standard_normal(shape), share_of_width * side_cells)
        return np.exp(spread * (field - field.mean()) / field.std()).ravel()

    wetness = np.tile(np.exp(0.55 * (km / width_km - 0.5)), side_cells) * smooth(0.08, 0.08)
    peakiness, seen_wetness = smooth(0.08, 0.2), wetness**0.6 * smooth(0.06, 0.1)
    count = STORMS_AT_A_PLACE * (width_km + 6 * STORM_RADIUS_KM) ** 2 / (2 * np.pi * STORM_RADIUS_KM**2)
    annual = np.empty((4, side_cells**2, years))
    for year in range(years):
        storms = random.poisson(count * random.lognormal(0, 0.12))
        centre_km = random.uniform(-3 * STORM_RADIUS_KM, width_km + 3 * STORM_RADIUS_KM, (2, storms, 1))
        across = np.exp(-(((km - centre_km) / (STORM_RADIUS_KM * random.lognormal(-0.16, 0.4, (storms, 1)))) ** 2) / 2)
        depth_mm = random.lognormal(2.5, 0.6, storms)
        seen_mm = depth_mm * random.lognormal(0, 0.45, storms)
        for band, (mm, wet) in enumerate([(depth_mm, wetness), (seen_mm, seen_wetness)]):
            squares = (across[0].T ** 2 * mm**2 @ across[1] ** 2).ravel()
            annual[2 * band, :, year] = 0.2 * squares * wet**2
            annual[2 * band + 1, :, year] = (across[0].T * mm @ across[1]).ravel() * wet + 200 * wet
        annual[0, :, year] *= peakiness * random.lognormal(-0.02, 0.2, side_cells**2)
    return Climate(grid, ProductYears(*annual[:2]), ProductYears(*annual[2:]), 650 * wetness * smooth(0.05, 0.05))
