"""Map the best estimate of R, and tabulate it for the area, the zones and the stations."""

import pandas as pd

from rainfactor.best.estimate import BestEstimate, Range
from rainfactor.best.maps import (
    BASIS,
    SERIES_COLUMNS,
    STATION_COLUMNS,
    UNITS,
    ZONE_COLUMNS,
    Zones,
    cautions,
    map_estimate,
    over_zones,
    station_table,
)
from rainfactor.best.sources import Sources
from rainfactor.config.results import Zones as ZoneSettings
from rainfactor.erosivity.layers import R_UNITS
from rainfactor.job import start_job, warn
from rainfactor.readers.zones import read_zones
from rainfactor.storage.geotiff import write_map
from rainfactor.storage.tables import write_frame

snakemake = start_job()
params, output, sources = snakemake.params, snakemake.output, Sources(snakemake.params.evidence)
evidence, estimate = sources.evidence, None if sources.problem else BestEstimate(sources.evidence)
maps = map_estimate(estimate, len(evidence.years), sources.inside, sources.cells)
about = BASIS | {
    "method": "best",
    "is_empty": not estimate,
    "erosivity": sources.about["erosivity"],
    "conversions": sources.about["conversions"],
}
about |= {
    "years": evidence.years[evidence.in_mean].tolist(),
    "all_years": evidence.years.tolist(),
    "zones": params.zones,
    "width_km": evidence.width_km,
}
if estimate:
    polygons = read_zones(snakemake.input.polygons, ZoneSettings(**params.zones)) if params.zones else {}
    zones = Zones(sources.grid, sources.inside, polygons)
    tables = *over_zones(estimate, maps, zones, sources.cells), station_table(estimate)
    notes = [*cautions(estimate, maps, sources.grid), *sources.notes, *zones.notes()]
    about |= {"weights": estimate.weights, "rain_power": estimate.rain_power}
else:
    tables = (
        pd.DataFrame(columns=SERIES_COLUMNS),
        pd.DataFrame(columns=ZONE_COLUMNS),
        pd.DataFrame(columns=STATION_COLUMNS),
    )
    notes = [f"The best map is empty, since {sources.problem}.", *sources.notes]
warn(notes)

write_map(
    output.mean, sources.grid, dict(zip(Range._fields, maps.mean, strict=True)), [R_UNITS] * 3, about | {"notes": notes}
)
write_map(output.precipitation, sources.grid, {"precipitation_mm": maps.precipitation_mm}, ["mm"], about)
layers = {
    f"{band}_{year}": maps.annual[index, column]
    for column, year in enumerate(evidence.years)
    for index, band in enumerate(Range._fields)
} or {"r_factor": maps.mean[0]}
write_map(output.years, sources.grid, layers, [R_UNITS] * len(layers), about)
for path, table in zip((output.series, output.zones, output.stations), tables, strict=True):
    write_frame(path, table, about | {"units": UNITS})
