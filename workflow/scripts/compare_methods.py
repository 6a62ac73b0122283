"""Set the scores of all products and methods side by side."""

from rainfactor.job import start_job
from rainfactor.storage.tables import write_frame
from rainfactor.validation.tables import (
    UNITS,
    annual_errors,
    pooled_storms,
    read_scores,
    score_summary,
    station_errors,
    with_errors,
)

snakemake = start_job()
inputs, outputs, about = snakemake.input, snakemake.output, {"units": UNITS, "methods": snakemake.params.methods}
annual = with_errors(read_scores(inputs.annual))
write_frame(outputs.scores, score_summary(read_scores(inputs.metrics)), about)
write_frame(outputs.annual_totals, annual, about)
write_frame(outputs.annual_errors, annual_errors(annual), about)
write_frame(outputs.station_errors, station_errors(annual), about)
write_frame(outputs.storms, pooled_storms(read_scores(inputs.storms)), about)
