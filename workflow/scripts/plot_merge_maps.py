"""Map the five estimates of one of an event's wettest steps."""

from rainfactor.job import start_job
from rainfactor.merging.event import Fit, Mapper
from rainfactor.merging.gauges import EventGauges
from rainfactor.merging.radar import Radar
from rainfactor.report.drawing import save_figure
from rainfactor.report.merge_figures import draw_maps
from rainfactor.storage.tables import read_about

snakemake = start_job()
synthetic = snakemake.params.synthetic

radar, gauging = Radar.from_json(snakemake.params.radar), EventGauges.read(snakemake.input.gauges)
grid, step = radar.catalog.grid, gauging.wettest_steps()[int(snakemake.wildcards.rank) - 1]
choice = Fit.read(snakemake.input.fits).choices[step]
mapper = Mapper(grid, gauging, list(read_about(snakemake.input.scores)["d0_km"].values()), snakemake.params.fill_km)
(scene,) = radar.scenes(gauging.starts[[step]], [])
set_aside = [suspect.gauge for suspect in choice.suspects]
figure = draw_maps(snakemake.wildcards.event, grid, mapper.fields_mm(step, scene, choice), gauging, step, set_aside)
save_figure(figure, snakemake.output[0], synthetic)
