"""Fit one station's seasonal quantile tables, and what else the method learns there."""

from dataclasses import asdict

from rainfactor.calibration.archive import open_archive
from rainfactor.calibration.fit import fit_station
from rainfactor.calibration.model_file import write_fits, write_tables
from rainfactor.calibration.training import Training, UnusableStation
from rainfactor.config.methods import Method
from rainfactor.job import log, start_job

snakemake = start_job()
params, station_id = snakemake.params, snakemake.wildcards.station
method, archive = Method(**params.method), open_archive(snakemake.input)
about = {**snakemake.wildcards, "settings": params.method, "windows": asdict(archive.windows_of(method))}
about["training_years"] = params.training_years
try:
    station = archive.station(station_id)
    fits = [fit_station(station, Training(archive, method, params.training_years), params.table_years)]
    about["borrowed_from"] = fits[0].lenders
    log.info("Borrowed from: %s", ", ".join(fits[0].lenders) or "nobody")
except UnusableStation as reason:
    fits, about["unusable"] = [], str(reason)
    log.warning("Station %s gets empty tables: %s.", station_id, reason)

write_fits(snakemake.output.fit, fits, about)
write_tables(snakemake.output.tables, fits, method, params.table_years, about)
