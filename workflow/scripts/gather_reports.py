"""Screen the reports that one year's stacks follow, and map how much they weigh."""

from rainfactor.calibration.gauge_adjustment import (
    SCREENED_COLUMNS,
    WEIGHT_LAYERS,
    GaugeCoverage,
    GaugeReports,
    statistics_from_json,
    write_reports,
)
from rainfactor.calibration.training import open_archive
from rainfactor.config.methods import Following
from rainfactor.core.timeline import Quarter, TimeAxis
from rainfactor.job import start_job, warn
from rainfactor.storage.geotiff import Raster, write_map
from rainfactor.storage.tables import read_json, write_csv

snakemake = start_job()
inputs, outputs, axis = snakemake.input, snakemake.output, TimeAxis.from_json(snakemake.params.axis)
fitted, area = read_json(inputs.statistics), Raster(inputs.study_area)
settings, statistics = Following(**fitted["settings"]), statistics_from_json(fitted)
network = GaugeReports.gather(open_archive(inputs), axis.start, axis.end, statistics, settings)
coverage = GaugeCoverage(network, axis)
layers = coverage.weight_layers(area.grid, area.layers()["inside"])
about = {**snakemake.wildcards, "settings": fitted["settings"], "notes": list(coverage.notes(layers["gauge_weight"]))}
warn(about["notes"])
write_reports(outputs.network, network, about)
for number, path in enumerate(outputs.quarters, 1):
    quarter = Quarter(int(snakemake.wildcards.year), number)
    write_reports(path, network.between(quarter.start, quarter.end), about)
write_map(outputs.weight, area.grid, layers, ["1"] * len(WEIGHT_LAYERS), about)
write_csv(outputs.screened, SCREENED_COLUMNS, coverage.screened_rows(), about | {"units": "mm over a window; UTC"})
