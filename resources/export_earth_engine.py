"""Export a region's stacks, point tables, temperature, elevation and climatology from Earth Engine to Google Drive.

It needs the `earthengine` extra and `earthengine authenticate`. Its requests are tested against a mock; it has not
been run against the live service.
"""

import argparse
import csv
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

NODATA = -9999
CELL_DEGREES = 0.1
MINUTE_MS = 60_000
WINDOW_MINUTES = 180
MOST_TASKS = 3000
LAST_PERMANENT_IMERG = (2025, 3)  # year and quarter
# Single maps, as image, band and file name. The climatology is mean annual precipitation, for best.covariates.
MAPS = {
    "elevation": ("MERIT/DEM/v1_0_3", "dem", "elevation_m"),
    "climatology": ("WORLDCLIM/V1/BIO", "bio12", "precipitation_mm"),
}
MAP_DEGREES = 0.01
EXPORTS = ("imerg", "imerg_points", "era5land", "era5land_points", "temperature", *MAPS)


@dataclass(frozen=True)
class Dataset:
    """`edge_degrees` is any edge of its cells. `lag_minutes` is the time from a step's start to its stamp."""

    collection: str
    band: str
    label: str
    stack_name: str
    edge_degrees: float
    to_stack_units: float = 1
    table_name: str = ""
    step_minutes: int = 60
    lag_minutes: int = 0
    to_mm: float = 1
    status: str | None = None
    last_quarter: tuple[int, int] = (9999, 4)


DATASETS = {
    "imerg": Dataset(
        "NASA/GPM_L3/IMERG_V07",
        "precipitation",
        "P",
        "IMERG_V07_P30min_mmh_{year}_Q{quarter}_permanent",
        edge_degrees=0,
        table_name="IMERG_V07_P3H_mm_{year}_permanent_trailing",
        step_minutes=30,
        to_mm=0.5,
        status="permanent",
        last_quarter=LAST_PERMANENT_IMERG,
    ),
    "era5land": Dataset(
        "ECMWF/ERA5_LAND/HOURLY",
        "total_precipitation_hourly",
        "P",
        "ERA5Land_P1h_mm_{year}_Q{quarter}",
        edge_degrees=0.05,
        to_stack_units=1000,
        table_name="ERA5Land_P3H_mm_{year}",
        lag_minutes=60,
        to_mm=1000,
    ),
    "temperature": Dataset(
        "ECMWF/ERA5_LAND/HOURLY", "temperature_2m", "T", "ERA5Land_T2m_K_{year}_Q{quarter}", edge_degrees=0.05
    ),
}


def tasks(ee: Any, options: argparse.Namespace) -> Iterator[tuple[str, Any]]:
    """Each with its name, which is also its file's."""
    years, folder = range(options.years[0], options.years[1] + 1), options.folder
    for export in options.exports:
        if export in MAPS:
            image, band, name = MAPS[export]
            yield (
                name,
                image_task(ee, ee.Image(image).select(band), name, grid_of(options.bounds, MAP_DEGREES, 0), folder),
            )
            continue
        dataset = DATASETS[export.removesuffix("_points")]
        quarters = [(year, n) for year in years for n in (1, 2, 3, 4) if (year, n) <= dataset.last_quarter]
        if export.endswith("_points"):
            stations = read_stations(ee, options.stations)
            for year in dict(quarters):
                yield dataset.table_name.format(year=year), table_task(ee, dataset, year, stations, folder)
        else:
            grid = grid_of(options.bounds, CELL_DEGREES, dataset.edge_degrees)
            for year, quarter in quarters:
                name = dataset.stack_name.format(year=year, quarter=quarter)
                yield name, image_task(ee, stack(ee, dataset, year, quarter), name, grid, folder)


def queued_names(ee: Any) -> list[str]:
    """Of the project's tasks that wait or run."""
    operations = (operation["metadata"] for operation in ee.data.listOperations())
    return [about.get("description", "") for about in operations if about["state"] in ("PENDING", "RUNNING")]


def stack(ee: Any, dataset: Dataset, year: int, quarter: int) -> Any:
    """Each band keeps the dataset's own stamp in its name."""

    def band(image: Any) -> Any:
        name = ee.String(f"{dataset.label}_").cat(image.date().format("yyyyMMdd_HHmm"))
        return image.multiply(dataset.to_stack_units).rename(name)

    start, end = month_ms(year, 3 * quarter - 2), month_ms(year, 3 * quarter + 1)
    return images(ee, dataset).filterDate(start, end).map(band).toBands()


def image_task(ee: Any, image: Any, name: str, grid: dict[str, Any], folder: str) -> Any:
    """Missing cells get a nodata value, which Earth Engine would otherwise write as 0."""
    return ee.batch.Export.image.toDrive(
        image=image.toFloat().unmask(NODATA, False),
        description=name,
        fileNamePrefix=name,
        folder=folder,
        maxPixels=10**13,
        fileFormat="GeoTIFF",
        formatOptions={"noData": NODATA},
        **grid,
    )


def table_task(ee: Any, dataset: Dataset, year: int, stations: Any, folder: str) -> Any:
    """The total is left empty unless every step of its 3 hours has a value."""
    steps = images(ee, dataset)
    window_ms, lag_ms = WINDOW_MINUTES * MINUTE_MS, dataset.lag_minutes * MINUTE_MS
    transform = [CELL_DEGREES, 0, -180 - dataset.edge_degrees, 0, -CELL_DEGREES, 90 + dataset.edge_degrees]

    def rows(first_step: Any) -> Any:
        first = first_step.date()
        window = steps.filterDate(first, first.advance(WINDOW_MINUTES, "minute"))
        is_whole = window.count().eq(WINDOW_MINUTES // dataset.step_minutes)
        total = window.sum().multiply(dataset.to_mm).updateMask(is_whole)
        end = first.advance(WINDOW_MINUTES - dataset.lag_minutes, "minute").format("yyyy-MM-dd HH:mm")
        reducer = ee.Reducer.first().setOutputs(["P_mm_3h"])
        sampled = total.reduceRegions(collection=stations, reducer=reducer, crs="EPSG:4326", crsTransform=transform)
        return sampled.map(lambda row: row.set("time_utc", end))

    firsts = list(range(month_ms(year, 1) + lag_ms, month_ms(year, 13) + lag_ms, window_ms))
    first_steps = steps.filterDate(firsts[0], firsts[-1] + 1).filter(ee.Filter.inList("system:time_start", firsts))
    name = dataset.table_name.format(year=year)
    return ee.batch.Export.table.toDrive(
        collection=ee.FeatureCollection(first_steps.map(rows)).flatten(),
        description=name,
        fileNamePrefix=name,
        folder=folder,
        fileFormat="CSV",
        selectors=["Index", "Name", "time_utc", "P_mm_3h"],
    )


def images(ee: Any, dataset: Dataset) -> Any:
    collection = ee.ImageCollection(dataset.collection).select(dataset.band)
    return collection.filter(ee.Filter.eq("status", dataset.status)) if dataset.status else collection


def grid_of(bounds: Sequence[float], cell: float, edge: float) -> dict[str, Any]:
    """The dataset's own cells that cover the bounds, so that nothing is resampled."""
    west, south, east, north = (round((degrees - edge) / cell, 6) for degrees in bounds)
    left, top = math.floor(west), math.ceil(north)
    return {
        "crs": "EPSG:4326",
        "crsTransform": [cell, 0, round(edge + left * cell, 6), 0, -cell, round(edge + top * cell, 6)],
        "dimensions": f"{math.ceil(east) - left}x{top - math.floor(south)}",
    }


def month_ms(year: int, month: int) -> int:
    """Month 13 is the next January."""
    return int(datetime(year + (month - 1) // 12, (month - 1) % 12 + 1, 1, tzinfo=UTC).timestamp()) * 1000


def read_stations(ee: Any, path: Path) -> Any:
    def feature(row: dict[str, str]) -> Any:
        point = ee.Geometry.Point([float(row["lon"]), float(row["lat"])])
        return ee.Feature(point, {"Index": row["id"], "Name": row.get("name", "")})

    try:
        with path.open(encoding="utf-8-sig", newline="") as file:
            return ee.FeatureCollection([feature(row) for row in csv.DictReader(file)])
    except (OSError, KeyError, ValueError, TypeError) as error:
        raise SystemExit(f"{path}: cannot be read ({error!r}). Give a UTF-8 CSV of id, lon, lat [, name].") from None


def parse_options(arguments: Sequence[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("exports", nargs="+", choices=EXPORTS)
    parser.add_argument("--project", required=True, help="your Google Cloud project")
    parser.add_argument("--bounds", nargs=4, type=float, required=True, metavar=("WEST", "SOUTH", "EAST", "NORTH"))
    parser.add_argument("--years", nargs=2, type=int, required=True, metavar=("FIRST", "LAST"))
    parser.add_argument("--stations", type=Path, help="a CSV of id, lon, lat [, name], for the point tables")
    parser.add_argument("--folder", default="rainfactor", help="in Google Drive")
    options = parser.parse_args(arguments)
    west, south, east, north = options.bounds
    if not (-180 <= west < east <= 180 and -90 <= south < north <= 90):
        parser.error("--bounds are WEST SOUTH EAST NORTH, in degrees")
    if options.years[0] > options.years[1]:
        parser.error("--years are the first and then the last")
    if not options.stations and any(export.endswith("_points") for export in options.exports):
        parser.error("point tables need --stations")
    return options


def main(arguments: Sequence[str] | None = None) -> None:
    options = parse_options(arguments)
    try:
        import ee
    except ImportError:
        raise SystemExit("This script needs earthengine-api. Install rainfactor's `earthengine` extra.") from None
    ee.Initialize(project=options.project)
    if any(export.startswith("imerg") for export in options.exports) and options.years[1] >= LAST_PERMANENT_IMERG[0]:
        print("Permanent IMERG V07 ends on 30 September 2025, so nothing later is exported.")
    queued = queued_names(ee)
    wanted = dict(tasks(ee, options))
    planned = [task for name, task in wanted.items() if name not in queued]
    if len(planned) + len(queued) > MOST_TASKS:
        raise SystemExit(
            f"{len(planned)} new tasks and {len(queued)} in the queue are more than the {MOST_TASKS} that may wait. "
            "Export fewer years, or wait for the queue."
        )
    for task in planned:
        task.start()
    if len(planned) < len(wanted):
        print(f"{len(wanted) - len(planned)} tasks of the same names are in the queue already, and were left out.")
    print(f"Started {len(planned)} tasks. The files will appear in the Drive folder '{options.folder}'.")


if __name__ == "__main__":
    main()
