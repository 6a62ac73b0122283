"""Score each method's mean R map against the demo's true one."""

import numpy as np

from rainfactor.core.scores import pbias
from rainfactor.demo.files import LABEL
from rainfactor.erosivity.layers import R_UNITS
from rainfactor.job import start_job
from rainfactor.storage.geotiff import Raster
from rainfactor.storage.tables import write_csv

snakemake = start_job()
true_r, rows = Raster(snakemake.input.truth).layers()["r_factor"], []
for mean in map(Raster, snakemake.input.means):
    mapped_r = mean.layers()["r_factor"]
    both = ~np.isnan(mapped_r + true_r)
    error = mapped_r[both] - true_r[both]
    scores = pbias(mapped_r[both], true_r[both]), np.abs(error).mean(), np.sqrt((error**2).mean())
    rows.append((mean.about["product"], mean.about["method"], true_r[both].mean(), mapped_r[both].mean(), *scores))
columns = ["product", "method", "true_mean_r", "mean_r", "pbias", "mae", "rmse"]
write_csv(snakemake.output[0], columns, sorted(rows, key=lambda row: row[-1]), {"source": LABEL, "units": R_UNITS})
