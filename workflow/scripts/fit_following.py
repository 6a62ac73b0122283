"""Fit how far the gauges reach in each season, and how much of the tail kriging loses."""

from rainfactor.calibration.gauge_adjustment import read_years, statistics_to_json
from rainfactor.calibration.residual_kriging import fit_residual_models
from rainfactor.calibration.training import open_archive
from rainfactor.config.methods import Following
from rainfactor.job import start_job
from rainfactor.storage.tables import write_json

snakemake = start_job()
years, settings = snakemake.params.training_years, snakemake.params.following
statistics = fit_residual_models(
    read_years(open_archive(snakemake.input), years).in_years(years), Following(**settings)
)
about = {**snakemake.wildcards, "units": "km; offset in √mm", "settings": settings, "training_years": years}
write_json(snakemake.output[0], about | statistics_to_json(statistics))
