"""Read every gauge file into one store of checked records."""

from functools import partial

from rainfactor.config.gauges import GaugeFormat
from rainfactor.core.grid import Grid
from rainfactor.gauges.coordinates import sample_cubes
from rainfactor.gauges.network import read_network
from rainfactor.job import log, start_job
from rainfactor.readers.sources import Source
from rainfactor.storage.stations import write_gauges

snakemake = start_job()
params, cubes = snakemake.params, list(snakemake.input.cubes)

network = read_network(
    [Source(*source) for source in params.sources],
    [Source(*source) for source in params.station_lists],
    GaugeFormat(**params.settings),
    [Grid(**grid) for grid in params.grids],
    need_coordinates=bool(params.grids),
    sample=partial(sample_cubes, cubes) if cubes else None,
)
log.info("Read %d stations from %d files", len(network.stations), len(network.layouts))
if network.x_is:
    log.info("X is the %s: %s", network.x_is.x_is, network.x_is.reason)
for note in network.notes:
    log.warning("%s", note)
write_gauges(
    snakemake.output.records, network.stations, network.records, network.about() | {"settings": params.settings}
)
