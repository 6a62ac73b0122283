"""Standard Gaussian fields at a grid's cells and at the stations, by Cholesky's factor or circulant embedding."""

import numpy as np
from scipy import fft, linalg
from scipy.linalg import blas
from scipy.special import expit

from rainfactor.core.grid import Grid
from rainfactor.generator.correlation import SpatialCorrelation
from rainfactor.generator.layout import METRES_PER_KM, cell_places_km

TORUS_FACTORS = (2.125, 2.5, 3, 4, 6, 8, 12, 16, 24, 32)
MOST_TORUS_CELLS = 3072**2
EXACT = 1e-6

MOST_CHOLESKY_CELLS = 2500
# Lets places coincide, and very smooth fields be factored.
JITTER = 1e-8
LATTICE_SIDE = 20
MOST_NEIGHBOUR_CELLS = 2400


class CirculantField:
    """Gaussian fields on a large grid, by circulant embedding.

    The grid is a corner of a torus, on which the covariance's eigenvalues λ are its FFT, and a field is FFT(√λ ×
    noise). `error` bounds the error of any correlation. It is under `EXACT` unless the largest torus is too small.

    Parameters
    ----------
    correlation
        The field's correlation in space.
    grid
        In metres.

    References
    ----------
    Dietrich and Newsam (1997), SIAM Journal on Scientific Computing 18, 1088–1107.
    """

    method = "circulant embedding"

    def __init__(self, correlation: SpatialCorrelation, grid: Grid) -> None:
        self._shape = grid.shape
        self.error = np.inf
        for torus in _torus_shapes(grid):
            spectrum = fft.fft2(_wrapped(correlation, grid, torus)).real / np.prod(torus)
            # Dropping negative eigenvalues adds their sum to the variance, and at most that to a covariance.
            excess = float(-spectrum[spectrum < 0].sum())
            if 2 * excess < self.error:
                self.error = 2 * excess
                self._amplitude = np.sqrt(spectrum.clip(min=0) / (1 + excess)).astype(np.float32)
            if self.error < EXACT:
                break

    def draw(self, random: np.random.Generator, count: int) -> np.ndarray:
        """(count, cells). A transform gives two independent fields: its real and its imaginary part."""
        rows, columns = self._shape
        fields = np.empty((count + count % 2, rows, columns), np.float32)
        for first in range(0, count, 2):
            noise = random.standard_normal((*self._amplitude.shape, 2), np.float32).view(np.complex64)[..., 0]
            noise *= self._amplitude
            pair = fft.fft(fft.fft(noise, overwrite_x=True)[:, :columns], axis=0)[:rows]
            fields[first], fields[first + 1] = pair.real, pair.imag
        return fields[:count].reshape(count, -1)


def _torus_shapes(grid: Grid) -> list[tuple[int, int]]:
    """From the smallest. The margin follows the longer side, since a narrow grid needs as wide a one."""
    margins = [(factor - 2) * max(grid.shape) for factor in TORUS_FACTORS]
    shapes = [
        (fft.next_fast_len(int(2 * grid.height + margin)), fft.next_fast_len(int(2 * grid.width + margin)))
        for margin in margins
    ]
    return shapes[:1] + [shape for shape in shapes[1:] if shape[0] * shape[1] <= MOST_TORUS_CELLS]


def _wrapped(correlation: SpatialCorrelation, grid: Grid, torus: tuple[int, int]) -> np.ndarray:
    """The correlation on the torus. Lags longer than the grid are free, and blend the two ways round smoothly.

    The usual embedding has a kink where they meet, which gives slowly falling correlations negative eigenvalues.
    """
    wrapped = np.zeros(torus)
    for rows, down, row_weight in _both_ways(grid.height, torus[0]):
        for columns, right, column_weight in _both_ways(grid.width, torus[1]):
            block = correlation(right * grid.dx / METRES_PER_KM, -down[:, None] * grid.dy / METRES_PER_KM)
            wrapped[rows, columns] += row_weight[:, None] * column_weight * block
    return wrapped


def _both_ways(cells: int, size: int) -> list[tuple[slice, np.ndarray, np.ndarray]]:
    """Forwards and backwards round one axis: the positions reached, their lags in cells, and their weights."""
    position = np.arange(size)
    progress = ((position - cells + 1) / (size - 2 * cells + 2)).clip(1e-9, 1 - 1e-9)
    forward = expit(1 / progress - 1 / (1 - progress))
    ahead, behind = slice(0, size - cells + 1), slice(cells, size)
    return [(ahead, position[ahead], forward[ahead]), (behind, position[behind] - size, 1 - forward[behind])]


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


class _TriangularField(CholeskyField):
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
    return (_TriangularField if triangular else CholeskyField)(correlation, places_km)
