"""A regular, north-up grid and its tiles."""

from dataclasses import asdict, dataclass
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

WGS84 = "EPSG:4326"
TILE_CELLS = 32


class Window(NamedTuple):
    """A block of cells. It indexes an array whose first axes are row and column."""

    rows: slice
    columns: slice

    @property
    def shape(self) -> tuple[int, int]:
        return self.rows.stop - self.rows.start, self.columns.stop - self.columns.start


@dataclass(frozen=True)
class Grid:
    """`west` and `north` are outer edges; `dx` and `dy` are positive, in the units of `crs`."""

    crs: str
    west: float
    north: float
    dx: float
    dy: float
    width: int
    height: int

    def __str__(self) -> str:
        return f"{self.height} × {self.width} cells of {self.dx:g} × {self.dy:g} from ({self.west:g}, {self.north:g})"

    @property
    def shape(self) -> tuple[int, int]:
        return self.height, self.width

    @property
    def x(self) -> np.ndarray:
        return self.west + (np.arange(self.width) + 0.5) * self.dx

    @property
    def y(self) -> np.ndarray:
        return self.north - (np.arange(self.height) + 0.5) * self.dy

    @property
    def whole(self) -> Window:
        return Window(slice(0, self.height), slice(0, self.width))

    @property
    def tile_shape(self) -> tuple[int, int]:
        """TIFF tiles come in multiples of 16."""
        return (16, 16) if max(self.shape) <= 16 else (TILE_CELLS, TILE_CELLS)

    def tiles(self) -> list[Window]:
        """In row-major order."""
        rows, columns = self.tile_shape
        return [
            Window(slice(top, min(top + rows, self.height)), slice(left, min(left + columns, self.width)))
            for top in range(0, self.height, rows)
            for left in range(0, self.width, columns)
        ]

    def tile_index(self, row: Any, column: Any) -> Any:
        """Position in `tiles()` of the tile that holds a cell."""
        rows, columns = self.tile_shape
        return row // rows * -(-self.width // columns) + column // columns

    def lon_lat(self, window: Window | None = None) -> tuple[np.ndarray, np.ndarray]:
        """Cell centres in degrees, each of shape (rows, columns)."""
        window = window or self.whole
        x, y = np.meshgrid(self.x[window.columns], self.y[window.rows])
        return (x, y) if self.crs == WGS84 else _transformer(self.crs, WGS84).transform(x, y)

    def project(self, lon: Any, lat: Any) -> tuple[np.ndarray, np.ndarray]:
        """Degrees to the grid's own coordinates."""
        lon, lat = np.asarray(lon, float), np.asarray(lat, float)
        if self.crs != WGS84:
            lon, lat = map(np.asarray, _transformer(WGS84, self.crs).transform(lon, lat))
            if not _transformer(WGS84, self.crs).target_crs.is_geographic:  # as a rotated pole is
                return lon, lat
        # A grid may count longitude from 0 to 360.
        middle = self.west + self.width * self.dx / 2
        return lon - 360 * np.round((lon - middle) / 360), lat

    def cells_of(self, lon: Any, lat: Any) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Row, column and whether the point lies on the grid. Row and column are 0 where it does not."""
        x, y = self.project(lon, lat)
        row, column = np.floor((self.north - y) / self.dy + 1e-9), np.floor((x - self.west) / self.dx + 1e-9)
        inside = (row >= 0) & (row < self.height) & (column >= 0) & (column < self.width)
        return np.where(inside, row, 0).astype(int), np.where(inside, column, 0).astype(int), inside

    def matches(self, other: "Grid") -> bool:
        """The same cells, to a hundredth of a cell: coordinates are often stored as float32."""
        if self.shape != other.shape or self.crs != other.crs:
            return False
        return bool(np.abs(self.x - other.x).max() < self.dx / 100 and np.abs(self.y - other.y).max() < self.dy / 100)

    def to_json(self) -> dict[str, Any]:
        return asdict(self)


@lru_cache
def _transformer(source: str, target: str) -> Any:
    from pyproj import Transformer  # most grids are geographic and never need it

    return Transformer.from_crs(source, target, always_xy=True)
