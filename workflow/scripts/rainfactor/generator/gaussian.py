"""Standard Gaussian fields at a grid's cells and at the stations, drawn together."""

import numpy as np
from scipy import linalg
from scipy.linalg import blas

from rainfactor.core.grid import Grid
from rainfactor.generator.circulant import CirculantField
from rainfactor.generator.correlation import SpatialCorrelation
from rainfactor.generator.layout import METRES_PER_KM, cell_places_km

MOST_CHOLESKY_CELLS = 2500
# Lets places coincide, and very smooth fields be factored.
JITTER = 1e-8
LATTICE_SIDE = 20
MOST_NEIGHBOUR_CELLS = 2400


def lower_root(covariance: np.ndarray) -> np.ndarray:
    return linalg.cholesky(covariance + JITTER * np.eye(len(covariance)), lower=True)


class CholeskyField:
    method = "Cholesky"
    error = 0.0

    def __init__(self, correlation: SpatialCorrelation, places_km: np.ndarray) -> None:
        self._root = lower_root(correlation.between(places_km, places_km)).T.astype(np.float32)

    def draw(self, random: np.random.Generator, count: int) -> np.ndarray:
        """(count, places)."""
        return random.standard_normal((count, len(self._root)), np.float32) @ self._root


class TriangularField(CholeskyField):
    """Skips the factor's zeros, which halves the work. It rounds differently, so the paper's model cannot use it."""

    def draw(self, random: np.random.Generator, count: int) -> np.ndarray:
        noise = random.standard_normal((count, len(self._root)), np.float32)
        if count == 1:
            return blas.strmv(self._root.T, noise[0], lower=True, overwrite_x=True)[None]
        return blas.strmm(1.0, self._root.T, noise.T, lower=True, overwrite_b=True).T


class LargeField:
    """A grid by circulant embedding, and the stations given the cells around them and a lattice of the others.

    The grid is exact, and so are the stations among themselves and with those cells.
    """

    def __init__(self, correlation: SpatialCorrelation, grid: Grid, stations_km: np.ndarray) -> None:
        self._cells = CirculantField(correlation, grid)
        self.method, self.error = self._cells.method, self._cells.error
        self._given = _informative_cells(grid, stations_km)
        places_km = np.concatenate([cell_places_km(grid)[self._given], stations_km])
        root, given = lower_root(correlation.between(places_km, places_km)), len(self._given)
        self._weights = linalg.solve_triangular(root[:given, :given], root[given:, :given].T, lower=True, trans="T")
        self._rest = root[given:, given:].T

    def draw(self, random: np.random.Generator, count: int) -> np.ndarray:
        """(count, cells and then stations)."""
        cells = self._cells.draw(random, count)
        stations = cells[:, self._given] @ self._weights + random.standard_normal((count, len(self._rest))) @ self._rest
        return np.concatenate([cells, stations], axis=1, dtype=np.float32)


def _informative_cells(grid: Grid, stations_km: np.ndarray) -> np.ndarray:
    reach = 2 if 16 * len(stations_km) <= MOST_NEIGHBOUR_CELLS else 1
    x_m, y_m = stations_km.T * METRES_PER_KM
    around = np.arange(1 - reach, reach + 1)
    rows = np.floor((grid.y[0] - y_m) / grid.dy).astype(int)[:, None, None] + around[:, None]
    columns = np.floor((x_m - grid.x[0]) / grid.dx).astype(int)[:, None, None] + around
    near = np.ravel_multi_index((rows, columns), grid.shape, mode="clip")
    lattice = np.ix_(*(np.linspace(0, cells - 1, LATTICE_SIDE).astype(int) for cells in grid.shape))
    return np.union1d(near, np.ravel_multi_index(lattice, grid.shape))


GaussianField = CholeskyField | LargeField


def gaussian_field(
    correlation: SpatialCorrelation, grid: Grid | None, stations_km: np.ndarray, triangular: bool = False
) -> GaussianField:
    """The method that suits the size. Its places are the grid's cells, if any, and then the stations."""
    if grid and grid.width * grid.height > MOST_CHOLESKY_CELLS:
        return LargeField(correlation, grid, stations_km)
    places_km = np.concatenate([cell_places_km(grid), stations_km]) if grid else stations_km
    return (TriangularField if triangular else CholeskyField)(correlation, places_km)
