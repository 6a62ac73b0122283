"""Map how mean R differs between two periods, and tabulate it for the study area."""

import pandas as pd

from rainfactor.erosivity.layers import RANGE_OF_DIFFERENCE, both_bases, with_30min_columns
from rainfactor.erosivity.products import (
    DIFFERENCE_METHOD,
    DIFFERENCE_UNITS,
    area_difference,
    difference_notes,
    map_difference,
)
from rainfactor.job import start_job, warn
from rainfactor.storage.geotiff import Raster, write_map
from rainfactor.storage.tables import write_frame

snakemake = start_job()
params, area = snakemake.params, pd.read_csv(snakemake.input.area)
statistics = {int(raster.about["year"]): raster for raster in map(Raster, snakemake.input.statistics)}
first = next(iter(statistics.values()))
complete = [sorted(set(years) & set(area.year[area.complete].tolist())) for years in params.years]
notes = list(difference_notes(params.asked, complete))
warn(notes)

about = {key: first.about[key] for key in ("product", "method", "settings", "erosivity", "step_minutes")}
about |= {"first_years": complete[0], "second_years": complete[1], "test": DIFFERENCE_METHOD, "notes": notes}
about |= both_bases(Raster(snakemake.input.mean_30min).about) | {"range": RANGE_OF_DIFFERENCE}
layers = map_difference(statistics, params.years, params.min_year_share)
write_map(snakemake.output.map, first.grid, layers, list(DIFFERENCE_UNITS.values()), about)
table = with_30min_columns(area_difference(area, complete), about["from_mean"])
write_frame(snakemake.output.area, table, about | {"units": DIFFERENCE_UNITS})
