"""What the demo's files will hold, for the DAG to be built before they exist."""

from rainfactor.demo.definition import CLIMATOLOGY_FILE, ELEVATION_FILE, read_demo
from rainfactor.planning.inventory import Description
from rainfactor.readers.gauges.station_ids import station_description
from rainfactor.readers.rasters.header import planned_raster


def planned_files() -> dict[str, Description]:
    demo = read_demo()
    return {
        ELEVATION_FILE: {},
        CLIMATOLOGY_FILE: {},
        **{path: station_description(s["id"], s["lat"], s["lon"]) for path, s in demo.station_files.items()},
        **{path: {"years": [year]} for path, year in demo.point_files.items()},
        **{path: planned_raster(demo.grid, axis) for path, axis in demo.stack_files.items()},
        **{path: planned_raster(demo.temperature_grid, axis) for path, axis in demo.temperature_files.items()},
    }
