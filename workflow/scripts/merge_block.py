"""Compute the chosen estimate of each step of a block."""

from rainfactor.job import start_job
from rainfactor.merging.event import Fit, Mapper
from rainfactor.merging.files import write_block
from rainfactor.merging.gauges import EventGauges
from rainfactor.merging.radar import Radar
from rainfactor.storage.tables import read_about

snakemake = start_job()

radar, gauging = Radar.from_json(snakemake.params.radar), EventGauges.read(snakemake.input.gauges)
d0_km = list(read_about(snakemake.input.scores)["d0_km"].values())
mapper = Mapper(radar.catalog.grid, gauging, d0_km, snakemake.params.fill_km)
steps, choices = range(*snakemake.params.steps), Fit.read([snakemake.input.fit]).choices
name, work = snakemake.params.estimate, zip(steps, radar.scenes(gauging.starts[steps], []), choices, strict=True)
write_block(snakemake.output[0], (mapper.fields_mm(*step, [name])[name] for step in work))
