"""Fit the seasonal quantile tables of a station or a batch of them, and what else the method learns there."""

from dataclasses import asdict

from rainfactor.calibration.fit import fit_station
from rainfactor.calibration.model_file import write_fits, write_tables
from rainfactor.calibration.training import Training, UnusableStation, open_archive
from rainfactor.config.methods import Method
from rainfactor.core.timeline import SEASONS
from rainfactor.job import log, start_job

snakemake = start_job()
params, output = snakemake.params, snakemake.output
method, archive = Method(**params.method), open_archive(snakemake.input)
training = Training(archive, method, params.training_years)

for index, station_id in enumerate(params.stations):
    about = {**snakemake.wildcards, "station": station_id, "settings": params.method}
    about |= {"windows": asdict(archive.windows_of(method)), "training_years": params.training_years}
    try:
        fits = [fit_station(archive.station(station_id), training, params.table_years)]
        about["borrowed_from"] = fits[0].lenders
        log.info("Station %s borrowed from: %s", station_id, ", ".join(fits[0].lenders) or "nobody")
    except UnusableStation as reason:
        fits, about["unusable"] = [], str(reason)
        log.warning("Station %s gets empty tables: %s.", station_id, reason)
    write_fits(output.fits[index], fits, about)
    write_tables(output.tables[index * len(SEASONS) :][: len(SEASONS)], fits, method, params.table_years, about)
