"""Tabulate when each gauge's erosivity falls, and how large its largest storms are."""

import pandas as pd

from rainfactor.best.maps import BASIS
from rainfactor.config.erosivity import Erosivity
from rainfactor.config.periods import Periods
from rainfactor.erosivity.climate import Climate
from rainfactor.job import start_job
from rainfactor.rusle.storm_climate import COLUMNS, UNITS, storm_climate
from rainfactor.storage.stations import GaugeStore, TemperatureStore
from rainfactor.storage.tables import read_frame, write_frame

snakemake = start_job()
gauges, temperature = GaugeStore(snakemake.input.gauges), TemperatureStore(snakemake.input.temperature)
settings, years = Erosivity(**snakemake.params.erosivity), read_frame(snakemake.input.years)
years = years[years.complete.astype(bool)]
in_mean, rows = years.year.isin(Periods(**snakemake.params.periods).mean_years(set(years.year))), []
for station in gauges.stations:
    if (own := years.station == station.id).any():
        counted, climate = (
            years[own & in_mean if (own & in_mean).any() else own],
            Climate.at(station, temperature.series(station.id)),
        )
        rows.append({"station": station.id, **storm_climate(gauges.record(station.id), climate, counted, settings)})
about = {"units": UNITS, "basis_minutes": BASIS["basis_minutes"], "erosivity": snakemake.params.erosivity}
write_frame(snakemake.output[0], pd.DataFrame(rows, columns=COLUMNS), about)
