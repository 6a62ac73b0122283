"""Read one CSV of a product at the stations."""

from rainfactor.job import log, start_job
from rainfactor.readers.points import read_points
from rainfactor.readers.sources import Source
from rainfactor.storage.series_store import write_station_series

snakemake = start_job()
source, years = Source(*snakemake.params.table["source"]), snakemake.params.table["years"]
points = read_points(source, snakemake.params.padded_ids, years, snakemake.params.outside_after_dry_days)
for note in points.notes:
    log.warning("%s", note)
write_station_series(snakemake.output.series, points.axis, points.station_ids, points.depth_mm, {"notes": points.notes})
