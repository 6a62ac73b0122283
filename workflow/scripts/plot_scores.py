"""Draw every product and method against the gauges."""

from functools import partial

from rainfactor.job import start_job
from rainfactor.report import score_figures
from rainfactor.report.drawing import write_figures
from rainfactor.report.outline import SCORE_FIGURES, Run
from rainfactor.report.results import Scores
from rainfactor.report.stations import find_station
from rainfactor.storage.gauge_store import GaugeStore

snakemake = start_job()
params, gauges = snakemake.params, GaugeStore(snakemake.input.gauges)
scores = Scores([Run(*run) for run in params.runs])
if params.station:
    station = find_station(gauges, params.station, "report.station")
else:
    station = score_figures.fullest_station(scores, gauges.stations)
drawings = {name: partial(getattr(score_figures, name), scores) for name in SCORE_FIGURES}
drawings["station_years"] = partial(score_figures.station_years, scores, station)
write_figures(snakemake.output, drawings, {"runs": params.runs, "station": station.id, "synthetic": params.synthetic})
