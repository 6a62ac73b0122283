"""Score the best map and each method's mean R map against the demo's true one, at the truth's hourly steps."""

import numpy as np

from rainfactor.core.scores import pbias
from rainfactor.demo.archive import LABEL
from rainfactor.erosivity.layers import R_UNITS
from rainfactor.job import start_job
from rainfactor.storage.geotiff import Raster
from rainfactor.storage.tables import write_csv

snakemake = start_job()
truth, rows = Raster(snakemake.input.truth), []
maps = {(m.about["product"], m.about["method"]): m.layers()["r_factor"] for m in map(Raster, snakemake.input.means)}
if snakemake.input.best and (best := Raster(snakemake.input.best)).grid.matches(truth.grid):
    for hourly in (own for own in best.about["conversions"] if own["from_minutes"] == 60):
        maps["all", "best"] = (
            best.layers()["r_factor"] * truth.about["erosivity"]["time_step_factor"] / hourly["factor"]
        )
true_r = truth.layers()["r_factor"]
for names, mapped_r in maps.items():
    if (both := ~np.isnan(mapped_r + true_r)).any():
        error = mapped_r[both] - true_r[both]
        scores = pbias(mapped_r[both], true_r[both]), np.abs(error).mean(), np.sqrt((error**2).mean())
        rows.append((*names, true_r[both].mean(), mapped_r[both].mean(), *scores))
columns, about = (
    ["product", "method", "true_mean_r", "mean_r", "pbias", "mae", "rmse"],
    {"source": LABEL, "units": R_UNITS},
)
write_csv(snakemake.output[0], columns, sorted(rows, key=lambda row: row[-1]), about | {"step_minutes": 60})
