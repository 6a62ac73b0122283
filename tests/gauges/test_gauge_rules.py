"""The gauge rules in the workflow."""

import csv

import numpy as np
import rasterio
from rasterio.transform import from_origin

from gauge_files import HEADER, TWO_TERMS, hourly_rain, record_of, station_rows, write
from harness import snakemake, write_config
from provider_files import HOURS, lines, open_meteo
from rainfactor.storage.cube import band_names
from rainfactor.storage.stations import GaugeStore
from rainfactor.storage.tables import read_about


def test_x_and_y_are_settled_by_agreement_and_the_quality_table_is_built(tmp_path):
    rain, other = (hourly_rain("2021-01-01", 90, seed) for seed in (0, 1))
    values = np.tile(other.depth_mm[:, None, None], (1, 2, 2)).astype(np.float32)
    values[:, 0, 0] = rain.depth_mm
    grid = {"height": 2, "width": 2, "crs": "EPSG:4326", "transform": from_origin(45, 60, 7.5, 7.5)}
    stack = tmp_path / "IMERG_V07_P1h_mm_2021_Q1_permanent.tif"
    with rasterio.open(stack, "w", driver="GTiff", count=len(values), dtype="float32", **grid) as raster:
        raster.write(values)
        raster.descriptions = band_names(rain.axis)
    truth = record_of(rain, TWO_TERMS)
    write(tmp_path / "станции/Казань.csv", station_rows(truth, x=49.23, y=55.73), "cp866")
    write(tmp_path / "станции/Пусто.csv", [HEADER])
    products = {"imerg": {"kind": "imerg", "rasters": stack.name}}
    write_config(tmp_path, {"gauges": {"files": "станции"}, "products": products})

    snakemake(tmp_path, "results/gauges/quality.csv")

    (station,) = GaugeStore(tmp_path / "results/gauges/records.npz").stations
    assert (station.lon, station.lat) == (49.23, 55.73)
    table = tmp_path / "results/gauges/quality.csv"
    used, empty = csv.DictReader(table.read_text(encoding="utf-8").splitlines())
    assert list(used)[:6] == ["station", "year", "schedule", "completeness", "total_mm", "flags"]
    assert (used["schedule"], float(used["total_mm"]), used["flags"]) == (
        "03 15 UTC",
        truth.depth_mm.sum().round(1),
        "",
    )
    assert (empty["station"], empty["flags"][:9]) == ("Пусто", "set_aside")
    assert "Пусто" in read_about(table)["notes"][0]


def test_a_series_without_an_id_reaches_the_gauge_at_its_place(tmp_path):
    rows = (f"27595,{time},{mm / 25.4},49.23,55.73" for time, mm in HOURS)
    write(tmp_path / "gauge.csv", lines("station,time,rain,lon,lat", rows))
    write(tmp_path / "download.csv", open_meteo())
    products = {"era": {"kind": "era5land", "at_stations": "download.csv"}}
    write_config(tmp_path, {"gauges": {"files": "gauge.csv", "units": "inches"}, "products": products})

    snakemake(tmp_path, "results/gauges/quality.csv")

    (row,) = csv.DictReader((tmp_path / "results/gauges/quality.csv").read_text(encoding="utf-8").splitlines())
    assert (row["station"], float(row["product_ratio"]), row["flags"]) == ("27595", 1, "")
