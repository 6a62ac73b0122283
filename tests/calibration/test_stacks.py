from types import SimpleNamespace

import numpy as np
import pytest

from harness import snakemake, write_config
from rainfactor.calibration.chain import correct_series
from rainfactor.calibration.stacks import CorrectedSteps, Corrector
from rainfactor.core.grid import WGS84, Grid
from rainfactor.core.timeline import Quarter, Series
from rainfactor.geostatistics.distance import unit_vectors
from rainfactor.geostatistics.interpolation import Places
from rainfactor.storage.cube import CubeSeries, encode_cube_tile, write_cube, write_stack
from rainfactor.storage.geotiff import Raster
from small_project import small_project
from synthetic import archive, corrected, fitted, preset, read_at, scaled, showers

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


QUARTERS = "2001_Q4", "2002_Q1"


def test_a_series_is_held_to_the_greatest_depth_with_a_warning(caplog):
    rain = showers([2001])
    data = archive((read_at(scaled(rain, 2), (3, 15)), rain))
    assert corrected(data, fitted(data, preset("erosive"), [2001]), scaled(rain, 80)).depth_mm.max() == 422
    assert "are held to 422 mm in 60 minutes" in caplog.text


def test_steps_read_without_stacks_are_the_stacks_and_are_held_alike(tmp_path):
    """Across New Year, where the two stacks follow different years' files."""
    small_project(tmp_path, QUARTERS, ["gauged"])
    run = tmp_path / "results/imerg/gauged"
    paths = [run / f"corrected/{quarter}_qm.tif" for quarter in QUARTERS]
    snakemake(tmp_path, *(str(path.relative_to(tmp_path)) for path in paths))
    inputs = SimpleNamespace(
        cubes=sorted(run.parent.glob("cubes/*.tif")),
        model=run / "model.npz",
        study_area=run.parent / "study_area.tif",
        reports=sorted(run.glob("followed_reports/????.npz")),
        **dict.fromkeys(["temperature", "elevation", "annual_factors"]),
    )
    steps, stacks = CorrectedSteps(inputs, list(map(Quarter.parse, QUARTERS)), 1), CubeSeries(paths)
    (tile,) = steps.grid.tiles()
    np.testing.assert_array_equal(steps.read(tile, stacks.axis), stacks.read(tile))
    part = stacks.axis.between(np.datetime64("2001-12-29T00:00"), np.datetime64("2002-01-11T00:00"))
    np.testing.assert_allclose(steps.read(tile, part), stacks.read(tile, part), rtol=1e-6)
    assert Raster(run / "gauge_weight/2002.tif").layers()["Q1"][1, 1] == pytest.approx(1, abs=0.02)
    assert steps.notes == []

    steps.cubes.read = lambda tile, axis: np.full((*tile.shape, axis.size), 400, np.float32)
    assert np.nanmax(steps.read(tile, stacks.axis)) == 422
    assert "are held to 422 mm" in steps.notes[0]


def test_without_stacks_the_map_is_the_same_and_a_stack_can_still_be_requested(tmp_path):
    config, run = small_project(tmp_path, QUARTERS), tmp_path / "results/imerg/erosive"
    config["products"]["imerg"]["stacks"] = False
    write_config(tmp_path, config)
    target = "results/imerg/erosive/storm_statistics/2002.tif"
    assert "correct_quarter" not in snakemake(tmp_path, "--dry-run")
    snakemake(tmp_path, target)
    direct = Raster(tmp_path / target).layers()
    assert not (run / "corrected").exists()
    snakemake(tmp_path, "results/imerg/erosive/corrected/2002_Q1_qm.tif")
    assert [path.name for path in (run / "corrected").iterdir()] == ["2002_Q1_qm.tif"]

    config["products"]["imerg"]["stacks"] = True
    write_config(tmp_path, config)
    assert "map_erosivity" in snakemake(tmp_path, target)
    assert direct["r_factor"][1, 1] > 0
    for name, layer in Raster(tmp_path / target).layers().items():
        np.testing.assert_allclose(direct[name], layer, rtol=1e-6, err_msg=name)
