"""The merge branch from files to results."""

import json

import numpy as np
import pandas as pd
import pytest
import rasterio
import xarray as xr
import yaml

from harness import CHECKOUT, needs_real_data, snakemake, write_config
from rainfactor.core.grid import WGS84, Grid
from rainfactor.demo.radar import FAULTY_ID, FILES, GRID
from rainfactor.merging.files import write_netcdf


@pytest.fixture(scope="module")
def demo(shared):
    """The demo's storm in two blocks, and its R as a product, from an empty project."""
    config = {
        "demo": True,
        "merge": {"storm": FILES | {"block_steps": 4, "maps": 1}},
        "gauges": {"files": FILES["gauges"], "stations": FILES["stations"]},
        "products": {"merged": {"kind": "generic", "rasters": "results/merge/storm/merged.nc", "methods": ["raw"]}},
    }

    def make(project):
        write_config(project, config)
        snakemake(project, "merge", "results/merged/raw/r_factor_annual/2021.tif")

    return shared("merge", make) / "results/merge/storm"


def test_the_cube_is_georeferenced_complete_and_says_what_made_it(demo):
    with xr.open_dataset(demo / "merged.nc") as cube:
        assert cube.precip.dims == ("time", "y", "x")
        assert cube.time.dt.hour.values.tolist() == list(range(13, 19))
        assert (cube.precip >= 0).all()
        assert json.loads(cube.attrs["settings"])["folds"] == 5
    with rasterio.open(f"netcdf:{demo / 'merged.nc'}:precip") as raster:
        assert raster.crs.to_epsg() == 4326
        assert (raster.bounds.left, raster.bounds.top) == pytest.approx((GRID.west, GRID.north))


def test_the_cube_holds_the_chosen_estimate(tmp_path):
    (tmp_path / "stations.csv").write_text("id,lon,lat\na,10.05,49.95\nb,10.15,49.85\nc,10.25,49.75\nd,10.05,49.75\n")
    (tmp_path / "gauges.csv").write_text("time,a,b,c,d\n2021-07-20T13:00,9,9,9,9\n2021-07-20T14:00,9,9,9,9\n")
    starts = np.array(["2021-07-20T12:00", "2021-07-20T13:00"], "datetime64[m]")
    write_netcdf(tmp_path / "radar.nc", Grid(WGS84, 10, 50, 0.1, 0.1, 3, 3), starts, 60, np.ones((2, 3, 3)), {})
    event = {"radar": "radar.nc", "gauges": "gauges.csv", "stations": "stations.csv", "estimate": "radar"}
    write_config(tmp_path, {"merge": {"storm": event}})
    snakemake(tmp_path, "results/merge/storm/merged.nc")
    with xr.open_dataset(tmp_path / "results/merge/storm/merged.nc") as cube:
        assert (cube.precip == 1).all()
        assert cube.attrs["estimate"] == "radar"
        assert "has a lower RMSE at withheld gauges than `radar`" in cube.attrs["notes"]


def test_the_blocked_gauge_is_listed_and_its_core_survives(demo):
    assert set(pd.read_csv(demo / "set_aside.csv").station) == {FAULTY_ID}
    gauge = pd.read_csv(demo.parents[2] / FILES["stations"], index_col="id").loc[FAULTY_ID]
    with xr.open_dataset(demo / "merged.nc") as cube, xr.open_dataset(demo.parents[2] / FILES["radar"]) as radar:
        merged_mm, radar_mm = (d.precip.sel(x=gauge.lon, y=gauge.lat, method="nearest").sum() for d in (cube, radar))
    assert merged_mm > radar_mm > 20


def test_the_tables_agree_with_each_other(demo):
    scores, pairs = pd.read_csv(demo / "scores.csv", index_col=0), pd.read_csv(demo / "withheld.csv")
    assert list(scores.reset_index()) == ["estimate", "n", "rmse", "rmae", "rmb", "cc"]
    assert scores.n.to_dict() == dict.fromkeys(["radar", "kriged", "corrected", "merged", "drift"], 360)
    assert scores.rmse["merged"] == pytest.approx(np.sqrt(((pairs.merged_mm - pairs.gauge_mm) ** 2).mean()), rel=1e-5)
    assert pd.read_csv(demo / "scores_by_step.csv").n.tolist() == [60] * 30
    assert pd.read_csv(demo / "steps.csv")[["range_km", "b", "d_km"]].notna().all(axis=None)


def test_the_cube_is_a_product_with_storms_and_r(demo):
    with xr.open_dataset(demo / "merged.nc") as cube:
        depth_mm = cube.precip.values.astype(float)
    one_storm = (depth_mm >= 1.27).all(axis=0) & (depth_mm.sum(axis=0) > 12.7)
    ei30 = depth_mm.max(axis=0) * (0.29 * (1 - 0.72 * np.exp(-0.05 * depth_mm)) * depth_mm).sum(axis=0)
    with rasterio.open(demo.parents[1] / "merged/raw/r_factor_annual/2021.tif") as raster:
        assert one_storm.any()
        assert raster.read(1)[one_storm] == pytest.approx(ei30[one_storm], rel=1e-4)


@needs_real_data
@pytest.mark.parametrize(
    ("name", "pairs", "rmse_to_beat", "drift_limits"),
    [("germany", 1142, 0.342, (0.31, 0.35)), ("gothenburg", 2090, 0.69, (0.734, 0.619))],
)
def test_the_examples_beat_additive_adjustment(tmp_path, name, pairs, rmse_to_beat, drift_limits):
    config = (CHECKOUT / f"config/radar_{name}.yaml").read_text().replace("../", f"{CHECKOUT.parent}/")
    write_config(tmp_path, yaml.safe_load(config))
    snakemake(tmp_path, f"results/merge/{name}/scores.csv")
    scores = pd.read_csv(tmp_path / f"results/merge/{name}/scores.csv", index_col=0)
    merged, drift = scores.loc["merged"], scores.loc["drift"]
    assert drift.rmse < drift_limits[0]
    assert drift.rmae < drift_limits[1]
    assert abs(drift.rmb) < 0.05
    assert merged.n == pairs
    assert merged.rmse < rmse_to_beat
    assert abs(merged.rmb) < 0.05
