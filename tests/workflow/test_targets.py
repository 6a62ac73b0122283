"""Single result paths from an empty results folder, on a tiny project."""

import re

import numpy as np
import pandas as pd
import pytest
import rasterio

from harness import snakemake, write_config
from rainfactor.config.methods import PRESETS
from rainfactor.core.timeline import Quarter, TimeAxis, month_of
from rainfactor.demo.archive import write_earth_engine_stack
from rainfactor.storage.geotiff import write_map
from small_project import GRID, STATIONS, hours_of, product_mm, small_project, write_gauges

EIGHT_TERMS = [station | {"readings": {"1900-01-01": list(range(0, 24, 3))}} for station in STATIONS]


def rules_run(printed):
    return set(re.findall(r"^(?:local)?rule (\w+):", printed, re.MULTILINE))


def read(path):
    with rasterio.open(path) as raster:
        return raster.read()


@pytest.mark.parametrize(
    ("target", "needless"),
    [
        ("wet_day/qm_tables/01234/JJA.csv", {"decode_quarter", "pool_stations"}),
        ("wet_day/qm_grids/MAM/q50.tif", {"decode_quarter", "correct_quarter"}),
        ("erosive/corrected/2001_Q2_qm.tif", {"krige_percentiles", "map_erosivity"}),
        ("raw/r_factor_annual/2001.tif", {"choose_windows", "read_points", "fit_station"}),
        ("erosive/r_factor_mean.tif", {"validate_method"}),
        ("erosive/validation/metrics.csv", {"correct_quarter"}),
    ],
)
def test_a_path_builds_alone_and_only_what_it_needs(tmp_path, target, needless):
    small_project(tmp_path, quarters=["2001_Q2"], points=True)
    rules = rules_run(snakemake(tmp_path, f"results/imerg/{target}"))
    assert (tmp_path / "results/imerg" / target).stat().st_size
    assert rules
    assert not rules & needless


def test_a_quarter_uses_both_of_its_seasons_tables(tmp_path):
    config = small_project(tmp_path, quarters=["2001_Q2"], methods=["mine"])
    write_config(tmp_path, config | {"methods": {"mine": {"base": "wet_day", "min_wet_pairs": 5}}})
    write_gauges(tmp_path, ["2001_Q2"], lambda mm: mm * np.where(mm.index <= "2001-06-01", 10, 30), EIGHT_TERMS)
    snakemake(tmp_path, "results/imerg/mine/corrected/2001_Q2_qm.tif")
    stack, raw_mm = read(tmp_path / "results/imerg/mine/corrected/2001_Q2_qm.tif"), product_mm(Quarter(2001, 2))
    factor = np.where(month_of(hours_of(Quarter(2001, 2)).starts) < 5, 10, 30)
    wanted_mm = np.minimum(raw_mm[:, 1:] * factor[:, None, None], 422)  # no method writes an impossible hour
    np.testing.assert_allclose(stack[:, 1:], wanted_mm, rtol=2e-3, atol=1e-3)
    assert np.isnan(stack[:, 0, 0]).all()


def test_a_rate_stays_a_rate_and_a_gap_stays_missing(tmp_path):
    config = small_project(tmp_path, quarters=["2001_Q2"])
    rates = np.zeros((6, *GRID.shape))
    rates[1:4] = np.array([10, np.nan, 30])[:, None, None]
    axis = TimeAxis(np.datetime64("2001-04-01T00:00"), 30, 6)
    write_earth_engine_stack(tmp_path / "data/IMERG_V07_P30min_mmh_2001_Q2_permanent.tif", rates, GRID, axis)
    config["products"]["imerg"]["rasters"] = "data/*.tif"
    write_config(tmp_path, config)
    snakemake(tmp_path, "results/imerg/raw/r_factor_annual/2001.tif")
    stack = read(tmp_path / "results/imerg/raw/corrected/2001_Q2_qm.tif")
    np.testing.assert_array_equal(stack[:7, 1, 1], [0, 10, np.nan, 30, 0, 0, np.nan])
    r_factor, share = read(tmp_path / "results/imerg/raw/r_factor_annual/2001.tif")[:, 1, 1]
    assert (r_factor, share) == pytest.approx(((5 * 0.163356 + 15 * 0.243410) * 30, 5 / 17520), rel=1e-5)


def test_every_preset_builds_from_one_config_in_one_run(tmp_path):
    methods = [*PRESETS, "drift"]
    own = {"drift": {"base": "erosive", "interpolation": "kriging_drift"}}
    config = small_project(tmp_path, ["2001_Q3"], methods, elevation="data/heights.tif")
    write_config(tmp_path, config | {"methods": own})
    write_map(tmp_path / "data/heights.tif", GRID, {"m": np.full(GRID.shape, 120)}, ["m"], {})
    maps = [f"results/imerg/{method}/r_factor_annual/2001.tif" for method in methods]
    printed = snakemake(tmp_path, "results/tables/scores.csv", *maps)
    scores = pd.read_csv(tmp_path / "results/tables/scores.csv")
    assert set(scores.method) == set(methods)
    assert all(read(tmp_path / path)[0, 1, 1] > 0 for path in maps)
    assert "the anchor is skipped" in printed
    assert list(pd.read_csv(tmp_path / "results/imerg/moving_window/qm_tables/27595/JJA.csv"))[-1] == "year"


def test_point_tables_alone_give_tables_and_validation(tmp_path):
    config = small_project(tmp_path, points=True)
    del config["products"]["imerg"]["rasters"]
    write_config(tmp_path, config)
    snakemake(tmp_path)
    metrics = pd.read_csv(tmp_path / "results/imerg/erosive/validation/metrics.csv", dtype={"station": str})
    assert set(metrics.station) == {"27595", "01234"}
    assert set(metrics.scheme) == {"in_sample", "as_documented_in_sample", "leave_station_out"}


def test_rasters_in_other_units_than_the_point_tables_stop_the_run(tmp_path):
    small_project(tmp_path, quarters=["2001_Q2"], points=True)
    path = tmp_path / "data/rasters/IMERG_V07_P1h_mm_2001_Q2_permanent.tif"
    write_earth_engine_stack(path, 2 * product_mm(Quarter(2001, 2)), GRID, hours_of(Quarter(2001, 2)))
    assert "rasters hold 2.00 times as much" in snakemake(tmp_path, "results/imerg/erosive/model.npz", fails=True)
