"""Fit how far the gauges reach in each season, and how much of the tail kriging loses."""

from rainfactor.calibration.archive import open_archive
from rainfactor.calibration.following.files import statistics_to_json
from rainfactor.calibration.following.fit import fit_statistics
from rainfactor.calibration.following.network import read_years
from rainfactor.config.following import Following
from rainfactor.job import start_job
from rainfactor.storage.tables import write_json

snakemake = start_job()
years, settings = snakemake.params.training_years, snakemake.params.following
statistics = fit_statistics(read_years(open_archive(snakemake.input), years).in_years(years), Following(**settings))
about = {**snakemake.wildcards, "units": "km; offset in √mm", "settings": settings, "training_years": years}
write_json(snakemake.output[0], about | statistics_to_json(statistics))
