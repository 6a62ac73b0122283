"""Screen the gauges and choose the variograms, b and D, for each step of a block and each fold."""

from dataclasses import replace

from rainfactor.config.merge import Merge
from rainfactor.job import start_job
from rainfactor.merging.event import fit_steps
from rainfactor.merging.gauges import EventGauges
from rainfactor.merging.radar import Radar

snakemake = start_job()

radar, gauging = Radar.from_json(snakemake.params.radar), EventGauges.read(snakemake.input.gauges)
steps = range(*snakemake.params.steps)
notes: list[str] = []
scenes = radar.scenes(gauging.starts[steps], notes)
fit = fit_steps(radar.catalog.grid, gauging, steps, scenes, Merge(**snakemake.params.settings))
replace(fit, notes=notes).write(snakemake.output[0])
