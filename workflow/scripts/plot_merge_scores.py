"""Plot the five estimates against withheld gauges, and their scores step by step."""

from rainfactor.config.merge import Merge
from rainfactor.job import start_job
from rainfactor.merging.event import Fit
from rainfactor.merging.gauges import EventGauges
from rainfactor.merging.summary import Summary
from rainfactor.report.drawing import save_figure
from rainfactor.report.merge_figures import draw_scatter, draw_score_series

snakemake = start_job()
synthetic = snakemake.params.synthetic

event, gauging, fit = (
    snakemake.wildcards.event,
    EventGauges.read(snakemake.input.gauges),
    Fit.read(snakemake.input.fits),
)
summary = Summary(gauging, fit, Merge(**snakemake.params.settings))
save_figure(
    draw_scatter(event, fit.pairs["gauge_mm"], summary.estimates_mm, summary.scores),
    snakemake.output.scatter,
    synthetic,
)
save_figure(draw_score_series(event, gauging, summary.step_scores()), snakemake.output.score_series, synthetic)
