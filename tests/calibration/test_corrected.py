from types import SimpleNamespace

import numpy as np
import pytest

from harness import snakemake, write_config
from rainfactor.calibration.stacks import CorrectedSteps
from rainfactor.core.timeline import Quarter
from rainfactor.storage.cube import CubeSeries
from rainfactor.storage.geotiff import Raster
from small_project import small_project
from synthetic import archive, corrected, fitted, preset, read_at, scaled, showers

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
        reports=sorted(run.glob("followed_reports/*.npz")),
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
