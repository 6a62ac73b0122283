import numpy as np

from rainfactor.calibration.chain import correct_series
from rainfactor.calibration.stacks import Corrector
from rainfactor.core.grid import WGS84, Grid
from rainfactor.core.timeline import Quarter, Series
from rainfactor.geostatistics.distance import unit_vectors
from rainfactor.geostatistics.interpolation import Places
from rainfactor.storage.cube import CubeSeries, encode_cube_tile, write_cube, write_stack
from synthetic import archive, fitted, preset, read_at, scaled, showers

GRID = Grid(WGS84, 48.8, 55.4, 0.02, 0.02, 70, 34)
RAIN = showers([2001])


def test_a_cell_gets_what_a_station_there_would_on_any_number_of_threads(tmp_path):
    data = archive(*[(read_at(scaled(RAIN, factor), (3, 6, 15, 18)), RAIN) for factor in (1, 2, 1.5)])
    model, quarters = fitted(data, preset("erosive"), [2001]), [Quarter(2001, number) for number in (1, 2, 3)]
    for quarter in quarters:
        rain = RAIN.on(RAIN.axis.between(quarter.start, quarter.end))
        tiles = [(tile, encode_cube_tile(GRID, np.tile(rain.depth_mm, (*tile.shape, 1)))) for tile in GRID.tiles()]
        write_cube(tmp_path / f"{quarter}.tif", GRID, rain.axis, tiles, {"units": "mm"})
    cubes = CubeSeries([tmp_path / f"{quarter}.tif" for quarter in quarters])
    axis = RAIN.axis.between(quarters[1].start, quarters[1].end)
    for threads in 1, 3:
        tiles = Corrector(cubes, model, None, threads).stack_tiles(axis, np.ones(GRID.shape), None, as_rate=False)
        write_stack(tmp_path / f"{threads}.tif", GRID, axis, tiles, {"units": "mm"})
    assert (tmp_path / "1.tif").read_bytes() == (tmp_path / "3.tif").read_bytes()

    cell = Series(axis, CubeSeries([tmp_path / "3.tif"]).at_cells(np.array([33]), np.array([40]))[0])
    place = Places(unit_vectors(GRID.x[40], GRID.y[33]), np.full(1, np.nan))
    np.testing.assert_allclose(cell.depth_mm, correct_series(RAIN, place, model, {}).on(axis).depth_mm, rtol=1e-5)
