"""Tabulate and draw one station's gauge, raw and corrected series over a few days."""

from types import SimpleNamespace

from rainfactor.calibration.training import open_archive
from rainfactor.config.results import Event
from rainfactor.job import start_job, warn
from rainfactor.report.drawing import write_figures
from rainfactor.report.events import STEP_COLUMNS, Totals, draw_event, trace_event
from rainfactor.report.network_figures import find_station, station_label
from rainfactor.storage.stations import GaugeStore
from rainfactor.storage.tables import write_csv

snakemake = start_job()
inputs, outputs, params = snakemake.input, snakemake.output, snakemake.params
event, shared = Event(**params.event), {"gauges": inputs.gauges, "windows": inputs.windows}
station = find_station(GaugeStore(inputs.gauges), event.station, "report.events")
own_inputs = {name: shared | files for name, files in params.products.items()}
archives = {name: open_archive(SimpleNamespace(**files, get=files.get)) for name, files in own_inputs.items()}
series = trace_event(event, station, archives, params.products)

days = " to ".join(dict.fromkeys(map(str, (event.start, event.last_day))))
about = {"station": station_label(station), "days": days, "synthetic": params.synthetic, "notes": list(series.notes())}
about |= {"units": "In the columns' names; times are UTC"}
warn(about["notes"])
write_csv(outputs.steps, STEP_COLUMNS, series.steps(), about)
write_csv(outputs.totals, Totals._fields, series.totals(), about)
write_figures(outputs, {"figure": lambda: draw_event(series, params.methods)}, about)
