"""Tabulate R at the stations: measured at recorders, and estimated at routine gauges."""

from rainfactor.config.erosivity import Erosivity
from rainfactor.config.periods import Periods
from rainfactor.core.record import GaugeRecord
from rainfactor.erosivity.layers import STATION_BASIS
from rainfactor.erosivity.stations import UNITS, station_erosivity
from rainfactor.gauges.outages import without_outages
from rainfactor.job import start_job, warn
from rainfactor.storage.stations import GaugeStore, SeriesStore, TemperatureStore
from rainfactor.storage.tables import write_frame

snakemake = start_job()
params, gauges = snakemake.params, GaugeStore(snakemake.input.gauges)
products = [SeriesStore(paths) for paths in params.series.values()]


def checked_record(station_id: str) -> GaugeRecord:
    """An outage must not pass for a year without storms. The longest product covers most of them."""
    series = filter(None, (product.series(station_id) for product in products))
    longest = max(series, key=lambda found: found.axis.end - found.axis.start, default=None)
    return without_outages(gauges.record(station_id), longest)


celsius_of, periods = TemperatureStore(snakemake.input.temperature).series, Periods(**params.periods)
result = station_erosivity(gauges.stations, checked_record, celsius_of, Erosivity(**params.erosivity), periods)
warn(result.notes)

conversions = [conversion.to_json() for conversion in result.conversions]
about = {"units": UNITS, "basis": STATION_BASIS, "erosivity": params.erosivity}
about |= {"conversions": conversions, "notes": result.notes}
write_frame(snakemake.output.years, result.years, about | {"training_years": periods.train})
write_frame(snakemake.output.means, result.means, about | {"periods": params.periods})
