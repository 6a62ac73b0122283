"""Map monthly R, erosivity density, the half-monthly shares and the 10-year storm, and tabulate them by zone."""

import numpy as np

from rainfactor.best.estimate import Range
from rainfactor.best.maps import Zones
from rainfactor.config.results import Zones as ZoneSettings
from rainfactor.erosivity.layers import MONTH_LAYERS
from rainfactor.job import start_job
from rainfactor.readers.zones import read_zones
from rainfactor.rusle.maps import UNITS, Seasons, TenYearStorm, half_month_table, on_grid, zone_table
from rainfactor.rusle.storm_climate import HALF_MONTHS
from rainfactor.storage.geotiff import Raster, write_map
from rainfactor.storage.tables import read_frame, write_frame

snakemake = start_job()
inputs, output, raster = snakemake.input, snakemake.output, Raster(snakemake.input.best)
grid, best = raster.grid, Range(**raster.layers())
about = {key: value for key, value in raster.about.items() if key not in ("grid", "notes")}
stations = read_frame(inputs.stations).drop(columns="years").merge(read_frame(inputs.storms), on="station")
stations = stations[~stations.doubted.astype(bool) | stations.doubted.all()].assign(
    is_estimated=stations.source != "measured"
)
seasons = Seasons(stations, about["width_km"]) if len(stations) else None
storm = TenYearStorm(stations, about["width_km"]) if stations.stormy_years.any() else None
shares = on_grid(grid, best, len(HALF_MONTHS), seasons.at if seasons else None)
storms, rain_mm = (
    on_grid(grid, best, 3, storm.at if storm else None),
    Raster(inputs.precipitation).layers()["precipitation_mm"],
)
monthly_r = best.r_factor * (shares[::2] + shares[1::2])

storm_range = {"range": "ei30_low to ei30_high holds the true 10-year storm with 95 % chance"}
for name, bands, values, units, more in (
    ("monthly_r", MONTH_LAYERS, monthly_r, "MJ mm ha-1 h-1", {}),
    ("density", ["density"], [best.r_factor / rain_mm], "MJ ha-1 h-1", {}),
    ("half_months", [f"share_{half}" for half in HALF_MONTHS], 100 * shares, "%", {}),
    ("ei30_10yr", ["ei30_10yr", "ei30_low", "ei30_high"], storms, "MJ mm ha-1 h-1", storm_range),
):
    write_map(
        output[name], grid, dict(zip(bands, values, strict=True)), [units] * len(bands), about | {"units": units} | more
    )

polygons = read_zones(inputs.polygons, ZoneSettings(**about["zones"])) if about["zones"] else {}
zones, about = Zones(grid, ~np.isnan(best.r_factor), polygons), about | {"units": UNITS}
write_frame(output.shares, half_month_table(zones, shares * best.r_factor), about)
write_frame(
    output.zones,
    zone_table(zones, read_frame(inputs.zones), rain_mm, storms),
    about | {"storm_range": storm_range["range"]},
)
