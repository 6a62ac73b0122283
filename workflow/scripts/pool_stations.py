"""Join the stations' fits into the method's model."""

from rainfactor.calibration.model_file import model_of, read_fits, write_fits, write_station_table
from rainfactor.calibration.notes import model_notes
from rainfactor.core.errors import InputError
from rainfactor.core.wording import some_of
from rainfactor.job import start_job, warn

snakemake = start_job()
stored = [read_fits(path) for path in snakemake.input.fits]
fits = [fit for found, _ in stored for fit in found]
unusable = {about["station"]: about["unusable"] for found, about in stored if not found}
if not fits:
    reasons = some_of(f"{station} ({reason})" for station, reason in unusable.items())
    remedy = "Check periods.train, and see `rainfactor check` for the years, ids and places of both."
    raise InputError(f"products.{snakemake.wildcards.product}", f"no station can be fitted: {reasons}", remedy)

about = {**snakemake.wildcards} | {key: stored[0][1][key] for key in ("settings", "windows", "training_years")}
model = model_of(fits, about)
about |= {"unusable": unusable, "notes": model_notes(model, unusable, snakemake.params.raster_step_minutes)}
warn(about["notes"])
write_fits(snakemake.output.model, fits, about)
write_station_table(snakemake.output.stations, model, about)
