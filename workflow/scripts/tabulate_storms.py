"""List the erosive storms of one recording gauge."""

from dataclasses import asdict

import numpy as np

from rainfactor import paths
from rainfactor.config.erosivity import Erosivity
from rainfactor.core.errors import InputError
from rainfactor.core.record import as_series, recording_step
from rainfactor.erosivity.layers import basis_label
from rainfactor.erosivity.storms import find_storms
from rainfactor.job import start_job
from rainfactor.storage.stations import GaugeStore
from rainfactor.storage.tables import write_csv

snakemake = start_job()
gauges, station = GaugeStore(snakemake.input.gauges), snakemake.wildcards.station
if station not in gauges:
    reason = gauges.set_aside.get(station, "no gauge file holds it")
    raise InputError(f"station {station}", reason, f"{paths.gauges.QUALITY} lists the stations.")
record = gauges.record(station)
step_minutes = recording_step(record)
if step_minutes is None:
    raise InputError(
        f"station {station}", "its reports are too long to show storms", "Name a gauge read hourly or finer."
    )

series, settings = as_series(record, step_minutes), Erosivity(**snakemake.params.erosivity)
storms = asdict(find_storms(series, settings))
about = {
    "units": {"start": "UTC", "end": "UTC", "energy": "MJ ha-1", "ei30": "MJ mm ha-1 h-1"},
    "erosivity": snakemake.params.erosivity,
    "step_minutes": step_minutes,
    "basis": basis_label(step_minutes, settings.time_step_factor),
    "data_share": float(np.mean(~np.isnan(series.depth_mm))),
    "snow_removed_by": "nothing",
}
write_csv(snakemake.output[0], list(storms), zip(*storms.values(), strict=True), about)
