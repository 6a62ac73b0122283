"""Screen the reports that one year's stacks follow, and map how much they weigh."""

from rainfactor.calibration.archive import open_archive
from rainfactor.calibration.following.account import LAYERS, SCREENED_COLUMNS, Account
from rainfactor.calibration.following.files import statistics_from_json, write_network
from rainfactor.calibration.following.network import Network
from rainfactor.config.following import Following
from rainfactor.core.timeline import Quarter, TimeAxis
from rainfactor.job import start_job, warn
from rainfactor.storage.geotiff import Raster, write_map
from rainfactor.storage.tables import read_json, write_csv

snakemake = start_job()
inputs, outputs, axis = snakemake.input, snakemake.output, TimeAxis.from_json(snakemake.params.axis)
fitted, area = read_json(inputs.statistics), Raster(inputs.study_area)
settings, statistics = Following(**fitted["settings"]), statistics_from_json(fitted)
network = Network.gather(open_archive(inputs), axis.start, axis.end, statistics, settings)
account = Account(network, axis)
layers = account.weight_layers(area.grid, area.layers()["inside"])
about = {**snakemake.wildcards, "settings": fitted["settings"], "notes": list(account.notes(layers["gauge_weight"]))}
warn(about["notes"])
write_network(outputs.network, network, about)
for number, path in enumerate(outputs.quarters, 1):
    quarter = Quarter(int(snakemake.wildcards.year), number)
    write_network(path, network.between(quarter.start, quarter.end), about)
write_map(outputs.weight, area.grid, layers, ["1"] * len(LAYERS), about)
write_csv(outputs.screened, SCREENED_COLUMNS, account.screened_rows(), about | {"units": "mm over a window; UTC"})
