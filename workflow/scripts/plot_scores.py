"""Draw every product and method against the gauges."""

from functools import partial

from rainfactor.job import start_job
from rainfactor.report import score_figures
from rainfactor.report.drawing import write_figures
from rainfactor.report.network_figures import find_station, station_label
from rainfactor.report.outline import NETWORK_TOTAL_FIGURES, SCORE_FIGURES, STATION_TOTAL_FIGURES, Run
from rainfactor.report.scores import Scores
from rainfactor.storage.stations import GaugeStore

snakemake = start_job()
params, gauges = snakemake.params, GaugeStore(snakemake.input.gauges)
scores = Scores([Run(*run) for run in params.runs])
if params.station:
    station = find_station(gauges, params.station, "report.station")
else:
    station = score_figures.fullest_station(scores, gauges.stations)
drawings = {name: partial(getattr(score_figures, name), scores) for name in SCORE_FIGURES}
drawings |= {name: partial(getattr(score_figures, name), scores) for name in NETWORK_TOTAL_FIGURES}
drawings |= {name: partial(getattr(score_figures, name), scores, station) for name in STATION_TOTAL_FIGURES}
about = {"runs": params.runs, "station": station.id, "station_label": station_label(station)}
write_figures(snakemake.output, drawings, about | {"synthetic": params.synthetic})
