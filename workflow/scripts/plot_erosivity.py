"""Draw one run's mean R, its years, its months, its uncertainty and its trend."""

from functools import partial

from rainfactor.job import start_job
from rainfactor.report import erosivity_figures
from rainfactor.report.drawing import write_figures
from rainfactor.report.outline import RUN_FIGURES, Run
from rainfactor.report.results import MappedRun
from rainfactor.storage.stations import GaugeStore

snakemake = start_job()
run = MappedRun(Run(snakemake.wildcards.product, snakemake.wildcards.method))
drawings = {name: partial(getattr(erosivity_figures, name), run) for name in RUN_FIGURES}
stations = GaugeStore(snakemake.input.gauges).stations if snakemake.input.gauges else []
drawings["mean_r"] = partial(erosivity_figures.mean_r, run, stations)
about = {key: run.about[key] for key in ("product", "method", "settings", "erosivity", "years", "conversion")}
write_figures(snakemake.output, drawings, about | {"synthetic": snakemake.params.synthetic})
