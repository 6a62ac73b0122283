"""From a user's files to the steps, gauges and fields that merging works on."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import rasterio

from rainfactor import paths
from rainfactor.config.merge import Merge
from rainfactor.config.products import Product
from rainfactor.core.errors import InputError
from rainfactor.core.grid import Grid
from rainfactor.core.timeline import TimeAxis
from rainfactor.demo.storm import make_storm
from rainfactor.gauges.network import read_network
from rainfactor.merging.alignment import align
from rainfactor.merging.event import Fit, fit_steps
from rainfactor.merging.files import write_netcdf
from rainfactor.merging.radar import Radar
from rainfactor.merging.summary import Summary
from rainfactor.planning.inventory import Inventory
from rainfactor.planning.merge import MergePlan
from rainfactor.planning.rasters import catalog_of
from rainfactor.storage.cube import band_names

GRID = Grid("EPSG:32639", 350_000, 6_200_000, 1000, 1000, 40, 30)
SCANS = TimeAxis(np.datetime64("2021-07-20T12:00"), 15, 12)
FILES = {"radar": "radar.nc", "gauges": "gauges.csv", "stations": "stations.csv"}


@pytest.fixture(autouse=True)
def storm(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    storm = make_storm(GRID, SCANS, gauges=12, seed=0)
    storm.write(**FILES)
    return storm


def plan_of(**keys):
    return MergePlan("storm", Merge(**FILES | keys), Inventory())


def gauging_of(**keys):
    plan = plan_of(**keys)
    network = read_network(plan.gauge_sources, plan.station_lists, plan.settings, [plan.grid])
    return align(network, plan.grid, plan.starts, plan.step_minutes, plan.settings, "here")


def scenes_of(plan, block="0"):
    return list(Radar.from_json(plan.radar_job(block)).scenes(plan.starts[plan.blocks[int(block)]], []))


def edit(path, change):
    change(pd.read_csv(path)).to_csv(path, index=False)


def test_finer_scans_are_summed_to_the_gauges_hours(storm):
    plan = plan_of(block_steps=2)
    assert plan.blocks == [range(2), range(2, 3)]
    assert scenes_of(plan, "1")[0].radar_mm == pytest.approx(storm.radar_mm[8:].sum(axis=0), abs=1e-4)


def test_a_geotiff_of_rates_gives_the_same_radar(storm):
    transform = rasterio.Affine(1000, 0, GRID.west, 0, -1000, GRID.north)
    with rasterio.open("radar.tif", "w", "GTiff", 40, 30, 12, GRID.crs, transform, "float32") as raster:
        raster.write(4 * storm.radar_mm)
        raster.descriptions = band_names(SCANS)
    from_tiff = scenes_of(plan_of(radar="radar.tif", units="mm/h", stamp="start"))
    assert np.allclose([scene.radar_mm for scene in from_tiff], [scene.radar_mm for scene in scenes_of(plan_of())])


def test_blocks_change_no_estimate():
    summaries, gauging = [], gauging_of()
    for plan in plan_of(), plan_of(block_steps=1):
        for block, steps in enumerate(plan.blocks):
            fit_steps(GRID, gauging, steps, scenes_of(plan, block), plan.settings).write(
                plan.block_files(paths.merge.BLOCK_FIT)[block]
            )
        summaries.append(Summary(gauging, Fit.read(plan.block_files(paths.merge.BLOCK_FIT)), plan.settings))
    assert summaries[0].scores == summaries[1].scores
    assert summaries[0].fit.choices == summaries[1].fit.choices


@pytest.mark.parametrize("crs", [GRID.crs, "+proj=stere +lat_0=90 +lat_ts=60 +lon_0=10 +R=6370040"])
def test_the_planned_cube_is_described_as_the_written_one(storm, crs):
    replace(storm, grid=replace(GRID, crs=crs)).write(**FILES)
    inventory, path = Inventory(), "results/merge/storm/merged.nc"
    plan = MergePlan("storm", Merge(**FILES), inventory)
    write_netcdf(path, plan.grid, plan.starts, plan.step_minutes, storm.radar_mm[:3], {})
    product = Product(kind="generic", rasters=path)
    planned, written = (catalog_of(path, "", product, "generic", known) for known in (inventory, Inventory()))
    assert planned == written
    assert planned.grid.crs == crs


@pytest.mark.parametrize(("layers", "expected"), [([7], [2, 2, 2]), ([1, 7, 3], [1, 2, 0])])
def test_a_type_raster_is_read_for_each_step_or_once_for_all(layers, expected):
    write_netcdf("types.nc", GRID, plan_of().starts[: len(layers)], 60, [np.full(GRID.shape, c) for c in layers], {})
    plan = plan_of(types={"rasters": "types.nc", "codes": {"stratiform": 1, "convective": [6, 7]}})
    assert [scene.rain_type[5, 5] for scene in scenes_of(plan)] == expected


def test_a_type_raster_on_another_grid_is_refused():
    write_netcdf("types.nc", replace(GRID, west=0), SCANS.starts[:1], 60, [np.ones(GRID.shape)], {})
    with pytest.raises(InputError, match=r"types\.nc: its grid"):
        plan_of(types={"rasters": "types.nc", "codes": {"stratiform": 1}})


def test_coincident_gauges_and_those_off_the_grid_are_named():
    edit("stations.csv", lambda table: table.assign(lon=[*table.lon[[0, 0]], 20, *table.lon[3:]], lat=table.lat[0]))
    off_grid, coincident = gauging_of().notes
    assert off_grid.endswith("nor scored: SYNTHETIC-2.")
    assert coincident.endswith("same place: SYNTHETIC-FAULTY, SYNTHETIC-1.")


def test_folds_follow_the_lists_rows_even_where_a_station_has_no_data():
    edit("gauges.csv", lambda table: table.drop(columns="SYNTHETIC-1").iloc[:, [0, *range(11, 0, -1)]])
    gauging = gauging_of()
    assert sorted(gauging.ids[gauging.withheld[3]]) == ["SYNTHETIC-2", "SYNTHETIC-7"]


@pytest.mark.parametrize(("column", "yes", "no"), [("Evaluation", True, False), ("role", "evaluation", "training")])
def test_marked_gauges_take_the_place_of_folds(column, yes, no):
    edit("stations.csv", lambda table: table.assign(**{column: [no] * 10 + [yes] * 2}))
    assert gauging_of().withheld.tolist() == [[False] * 10 + [True] * 2]


@pytest.mark.parametrize(
    ("path", "change", "message"),
    [
        ("stations.csv", {"evaluation": "perhaps"}, "has 'perhaps' under 'evaluation'"),
        ("stations.csv", {"evaluation": "yes"}, "every gauge is marked"),
        ("stations.csv", {"lat": 10}, "no gauge lies on the radar's grid"),
        ("gauges.csv", {"time": lambda table: table.time.str.replace("2021", "2020")}, "no gauge has a value"),
        ("gauges.csv", {"time": lambda table: table.time.str.replace(":00", ":10")}, "never end together"),
    ],
)
def test_inputs_that_cannot_be_merged_say_why(path, change, message):
    edit(path, lambda table: table.assign(**change))
    with pytest.raises(InputError, match=message):
        gauging_of()


def test_a_change_in_any_gauge_file_is_noticed():
    Path(".snakemake").mkdir()
    for offset_hours, minute in (0, 0), (0.5, 30):
        edit("stations.csv", lambda table, hours=offset_hours: table.assign(utc_offset_hours=hours))
        plan = MergePlan("storm", Merge(**FILES), inventory := Inventory())
        inventory.save()
        assert plan.starts[0].item().minute == minute
