import numpy as np
import pandas as pd
import pytest
import rasterio

from harness import snakemake
from rainfactor import __version__
from rainfactor.core.timeline import SEASONS


def test_a_second_run_does_nothing(demo):
    assert "Nothing to be done" in snakemake(demo, "--dry-run")


def test_wet_day_gives_its_396_grids(demo):
    grids = demo / "results/imerg/wet_day/qm_grids"
    expected = {f"{season}/q{level:02d}.tif" for season in SEASONS for level in range(1, 100)}
    assert {str(path.relative_to(grids)) for path in grids.rglob("*.tif")} == expected
    with rasterio.open(grids / "JJA/q90.tif") as grid:
        assert grid.descriptions == ("product_mm", "gauge_mm", "ratio")
        product_mm, gauge_mm, ratio = grid.read()
    np.testing.assert_allclose(gauge_mm / product_mm, ratio, rtol=1e-6)
    nodes = [pd.read_csv(path).gauge_mm[89] for path in (grids.parent / "qm_tables").glob("*/JJA.csv")]
    assert min(nodes) - 1e-4 <= gauge_mm.min() < gauge_mm.max() <= max(nodes) + 1e-4


def test_the_default_method_comes_close_to_the_true_r(demo):
    scores = pd.read_csv(demo / "results/demo/r_factor_scores.csv", index_col="method")
    assert abs(scores.pbias["erosive"]) < 20
    assert scores.rmse["gauged"] < scores.rmse["erosive"] < scores.rmse["wet_day"]


def test_maps_say_what_made_them_and_have_nodata_outside_the_area(demo):
    with rasterio.open(demo / "results/imerg/erosive/r_factor_annual/2004.tif") as year:
        tags, (r_factor, share) = year.tags(), year.read()
        assert year.tags(ns="IMAGE_STRUCTURE")["LAYOUT"] == "COG"
    assert (tags["method"], tags["units"], tags["step_minutes"]) == ("erosive", "MJ mm ha-1 h-1 yr-1", "60")
    assert (tags["snow_removed_by"], tags["rainfactor_version"]) == ("temperature", __version__)
    assert (np.isnan(r_factor[0, 0]), share[0, 0], r_factor[7, 12] > 0, share[7, 12]) == (True, 0, True, 1)


def test_held_out_years_are_nearly_unbiased(demo):
    metrics = pd.read_csv(demo / "results/imerg/erosive/validation/metrics.csv")
    assert list(metrics) == ["station", "scheme", "scale", "metric", "raw", "corrected", "scaled", "gauges_alone"]
    daily = metrics.query("scheme == 'held_out_years' and scale == 'daily' and metric == 'pbias'")
    assert (len(daily), daily.corrected.median()) == (14, pytest.approx(0, abs=5))


def test_the_log_explains_the_documented_bias(demo):
    assert "false raw bias of -75 %" in (demo / "logs/imerg/wet_day/validate_method.log").read_text()
