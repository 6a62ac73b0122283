"""The exports are run on a mock, saved as Earth Engine would save them, and read by our own readers."""

import runpy
import sys

import numpy as np
import pandas as pd
import pytest
import rasterio

from earth_engine_mock import Collection, Image, earth_engine
from harness import CHECKOUT
from rainfactor.readers.points import read_points
from rainfactor.readers.sources import Source
from raster_files import catalog, read_all, times

REGION = ["--project", "p", "--bounds", "49.02", "55.5", "49.5", "55.78", "--years", "2020", "2020"]


def collection(stamps, bands, statuses):
    properties = [{"system:time_start": t.value // 10**6, "status": s} for t, s in zip(stamps, statuses, strict=True)]
    return Collection([Image({name: row[n] for name, row in bands.items()}, own) for n, own in enumerate(properties)])


@pytest.fixture
def export(monkeypatch, tmp_path):
    rates = np.array([2, 4, 0, 0, 0, 6, 1, np.nan, 1, 1, 1, 1, 9, 9])
    era5 = {"total_precipitation_hourly": np.arange(7) / 1000, "temperature_2m": np.full(7, 280.0)}
    imerg = collection(times("2020-01-01", 14, 30), {"precipitation": rates}, ["permanent"] * 12 + ["provisional"] * 2)
    ee = earth_engine(
        {
            "NASA/GPM_L3/IMERG_V07": imerg,
            "ECMWF/ERA5_LAND/HOURLY": collection(times("2020-01-01", 7), era5, [None] * 7),
            "MERIT/DEM/v1_0_3": Image({"dem": 120.0}),
            "WORLDCLIM/V1/BIO": Image({"bio01": 35.0, "bio12": 610.0}),
        }
    )
    monkeypatch.setitem(sys.modules, "ee", ee)
    (tmp_path / "stations.csv").write_text("id,lon,lat,name\n02759,49.2,55.7,Казань\n", encoding="utf-8")

    def run(*arguments):
        main = runpy.run_path(str(CHECKOUT / "resources/export_earth_engine.py"))["main"]
        main([*REGION, "--stations", str(tmp_path / "stations.csv"), *arguments])
        return ee.started

    return run


def save_image(request, folder):
    path, bands = folder / f"{request['fileNamePrefix']}.tif", request["image"].bands
    width, height = map(int, request["dimensions"].split("x"))
    place = request["crs"], rasterio.Affine(*request["crsTransform"])
    nodata = request["formatOptions"]["noData"]
    with rasterio.open(path, "w", "GTiff", width, height, len(bands), *place, "float32", nodata) as out:
        out.write(np.tile(np.array(list(bands.values()))[:, None, None], (1, height, width)))
        out.descriptions = list(bands)
    return path


def save_table(request, folder):
    path = folder / f"{request['fileNamePrefix']}.csv"
    rows = pd.DataFrame([feature.properties for feature in request["collection"].items])
    rows[request["selectors"]].to_csv(path, index=False)
    return Source(str(path))


def test_imerg_stacks_hold_permanent_steps_on_the_native_cells(export, tmp_path):
    started = export("imerg")
    assert list(started) == [f"IMERG_V07_P30min_mmh_2020_Q{quarter}_permanent" for quarter in (1, 2, 3, 4)]
    path = save_image(next(iter(started.values())), tmp_path)
    grid = catalog(path).grid
    assert (grid.west, grid.north, grid.shape) == (49.0, 55.8, (3, 5))
    np.testing.assert_array_equal(read_all(path)[:, 0, 0], [1, 2, 0, 0, 0, 3, 0.5, np.nan, 0.5, 0.5, 0.5, 0.5])


def test_era5land_stacks_are_in_mm_and_stamped_at_the_end(export, tmp_path):
    path = save_image(export("era5land")["ERA5Land_P1h_mm_2020_Q1"], tmp_path)
    found = catalog(path, "era5land")
    assert (found.grid.west, found.grid.north, str(found.axis.start)) == (48.95, 55.85, "2019-12-31T23:00")
    np.testing.assert_allclose(read_all(path, "era5land")[:, 0, 0], np.arange(7))


@pytest.mark.parametrize(("name", "totals"), [("imerg_points", [6, np.nan]), ("era5land_points", [6, 15])])
def test_point_tables_hold_whole_trailing_windows(export, tmp_path, name, totals):
    (request,) = export(name).values()
    points = read_points(save_table(request, tmp_path), ["02759"], [2020])
    assert (points.station_ids, str(points.axis.start)) == (["02759"], "2020-01-01T00:00")
    np.testing.assert_allclose(points.depth_mm[0], totals)


def test_temperature_and_elevation(export, tmp_path):
    started = export("temperature", "elevation", "climatology")
    assert read_all(save_image(started["ERA5Land_T2m_K_2020_Q1"], tmp_path), "temperature").max() == 280
    assert (started["elevation_m"]["image"].bands, started["elevation_m"]["dimensions"]) == ({"dem": 120}, "48x28")
    assert started["precipitation_mm"]["image"].bands == {"bio12": 610}


def test_swapped_bounds_are_refused(export, capsys):
    with pytest.raises(SystemExit):
        export("imerg", "--bounds", "50", "55", "49", "56")
    assert "WEST SOUTH EAST NORTH" in capsys.readouterr().err


def test_queued_tasks_count_and_are_not_started_twice(export):
    operations, name = sys.modules["ee"].operations, "ERA5Land_P1h_mm_2020_Q{}".format
    for quarter, state in enumerate(["PENDING", "RUNNING", "FAILED"], start=1):
        operations.append({"metadata": {"description": name(quarter), "state": state}})
    assert list(export("era5land")) == [name(3), name(4)]
    operations += [{"metadata": {"description": "another", "state": "PENDING"}}] * 2997
    with pytest.raises(SystemExit, match="2 new tasks and 2999 in the queue"):
        export("era5land")


def test_imerg_ends_with_its_permanent_run(export, capsys):
    started = export("imerg", "imerg_points", "--years", "2025", "2026")
    assert [name.split("_", 4)[4] for name in started] == [
        *(f"2025_Q{quarter}_permanent" for quarter in (1, 2, 3)),
        "2025_permanent_trailing",
    ]
    assert "ends on 30 September 2025" in capsys.readouterr().out
