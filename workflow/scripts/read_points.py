"""Read one CSV of a product at the stations."""

from rainfactor.job import log, start_job
from rainfactor.readers.points import read_points
from rainfactor.readers.sources import Source
from rainfactor.storage.series_store import write_station_series

snakemake = start_job()
table = snakemake.params.table
points = read_points(Source(*table["source"]), snakemake.params.padded_ids, table["years"])
for note in points.notes:
    log.warning("%s", note)
write_station_series(snakemake.output.series, points.axis, points.station_ids, points.depth_mm, {"notes": points.notes})
