"""Draw the best map's figures for a paper."""

from rainfactor.best.answer import Answer
from rainfactor.config.results import Zones
from rainfactor.job import start_job
from rainfactor.paper.figures import write_figures
from rainfactor.readers.zones import read_zones

snakemake = start_job()
answer = Answer()
polygons = read_zones(snakemake.input.polygons, Zones(**answer.about["zones"])) if answer.about["zones"] else {}
write_figures(answer, polygons, snakemake.params.synthetic)
