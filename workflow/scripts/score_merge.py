"""Choose D0, score the five estimates at withheld gauges, and list what was chosen and set aside."""

from rainfactor.config.merge import Merge
from rainfactor.job import start_job, warn
from rainfactor.merging.event import Fit
from rainfactor.merging.gauges import EventGauges
from rainfactor.merging.summary import Summary
from rainfactor.storage.tables import write_csv

snakemake = start_job()

settings = Merge(**snakemake.params.settings)
summary = Summary(EventGauges.read(snakemake.input.gauges), Fit.read(snakemake.input.fits), settings)
about = summary.about()
about["notes"] += snakemake.params.radar_notes
warn(about["notes"])
for name, (columns, rows) in summary.tables().items():
    write_csv(snakemake.output[name], columns, rows, about)
