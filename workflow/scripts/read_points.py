"""Read one CSV of a product at the stations."""

from rainfactor.job import log, start_job
from rainfactor.readers.points import read_points
from rainfactor.readers.sources import Source
from rainfactor.storage.stations import GaugeStore, write_station_series

snakemake = start_job()
table, gauges = snakemake.params.table, snakemake.input.table[1:]
points = read_points(
    Source(*table["source"]),
    snakemake.params.padded_ids,
    table["years"],
    snakemake.params.outside_after_dry_days,
    table.get("format", "{}"),
    GaugeStore(gauges[0]).stations if gauges else (),
)
for note in points.notes:
    log.warning("%s", note)
write_station_series(snakemake.output.series, points.axis, points.station_ids, points.depth_mm, {"notes": points.notes})
