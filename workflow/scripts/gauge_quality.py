"""Tabulate each station-year's quality, and compare the gauges with the products."""

from rainfactor.gauges.quality_table import UNITS, QualityRow, assess
from rainfactor.job import log, start_job
from rainfactor.storage.stations import GaugeStore, SeriesStore
from rainfactor.storage.tables import write_csv

snakemake = start_job()

gauges = GaugeStore(snakemake.input.records)
products = {name: SeriesStore(paths).series for name, paths in snakemake.params.series.items()}
utc_offset_hours = gauges.about["settings"]["utc_offset_hours"] or 0
quality = assess(gauges.stations, gauges.record, gauges.about, products, utc_offset_hours)
for note in quality.notes:
    log.warning("%s", note)
about = {"units": UNITS, "settings": gauges.about["settings"], "notes": quality.notes + gauges.about["notes"]}
write_csv(snakemake.output.table, QualityRow._fields, quality.rows, about)
