"""The plane of the model: an equal-area projection centred on the stations, and the grid on it."""

from collections.abc import Sequence

import numpy as np

from rainfactor.core.grid import Grid
from rainfactor.core.record import Station
from rainfactor.geostatistics.distance import unit_vectors

METRES_PER_KM = 1000
WIDEST_GRID_IN_NETWORKS = 2


def centred_grid(crs: str, nx: int, ny: int, step_km: float) -> Grid:
    step_m = step_km * METRES_PER_KM
    return Grid(crs, -nx * step_m / 2, ny * step_m / 2, step_m, step_m, nx, ny)


def centred_crs(stations: Sequence[Station]) -> str:
    """Lambert's azimuthal equal-area projection, about the middle of the stations' extent."""
    # A first centre from directions, since longitudes cannot be averaged across 180°.
    x, y, z = unit_vectors(*lon_lat_of(stations)).mean(axis=0)
    rough = _equal_area(np.degrees(np.arctan2(y, x)), np.degrees(np.arctan2(z, np.hypot(x, y))))
    # Twice, since moving the centre turns the axes a little.
    return _recentred(_recentred(rough, stations), stations)


def _recentred(crs: str, stations: Sequence[Station]) -> str:
    places_m = station_places_km(stations, crs) * METRES_PER_KM
    east_m, north_m = (places_m.min(axis=0) + places_m.max(axis=0)) / 2
    lon, lat = Grid(crs, east_m - 0.5, north_m + 0.5, 1, 1, 1, 1).lon_lat()
    return _equal_area(lon.item(), lat.item())


def _equal_area(lon: float, lat: float) -> str:
    return f"+proj=laea +lat_0={lat:.4f} +lon_0={lon:.4f} +datum=WGS84 +units=m"


def lon_lat_of(stations: Sequence[Station]) -> tuple[np.ndarray, np.ndarray]:
    return np.array([station.lon for station in stations]), np.array([station.lat for station in stations])


def station_places_km(stations: Sequence[Station], crs: str) -> np.ndarray:
    """Rows of x and y."""
    return np.column_stack(centred_grid(crs, 1, 1, 1).project(*lon_lat_of(stations))) / METRES_PER_KM


def cell_places_km(grid: Grid) -> np.ndarray:
    """Rows of x and y for the cell centres, in row-major order."""
    return np.stack(np.meshgrid(grid.x, grid.y), axis=-1).reshape(-1, 2) / METRES_PER_KM


def area_km2(grid: Grid) -> float:
    return grid.width * grid.dx * grid.height * grid.dy / METRES_PER_KM**2


def coverage_notes(grid: Grid, stations_km: np.ndarray) -> list[str]:
    """Warn if much of the grid lies far outside the network."""
    span_km = np.ptp(stations_km, axis=0)
    size_km = np.array([grid.width * grid.dx, grid.height * grid.dy]) / METRES_PER_KM
    if (size_km <= WIDEST_GRID_IN_NETWORKS * span_km).all():
        return []
    return [
        "The grid spans {:.0f} × {:.0f} km, and the stations only {:.0f} × {:.0f} km. ".format(*size_km, *span_km)
        + "Beyond them, rain and its correlation are extrapolated."
    ]
