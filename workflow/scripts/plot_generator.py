"""Draw example fields, checks and extremes."""

import pandas as pd

from rainfactor.generator.files import read_first_days, read_model
from rainfactor.job import start_job
from rainfactor.report import generator_figures as figures
from rainfactor.report.drawing import save_figure

snakemake = start_job()
synthetic = snakemake.params.synthetic

model, _ = read_model(snakemake.input.model)
checks, volumes, levels = (pd.read_csv(snakemake.input[name]) for name in ("checks", "volumes", "return_levels"))
grid, depth_mm = read_first_days(snakemake.input.fields, model.crs, figures.DAYS_SHOWN)
save_figure(figures.fields(model, grid, depth_mm), snakemake.output.fields, synthetic)
save_figure(figures.distributions(checks), snakemake.output.distributions, synthetic)
save_figure(figures.correlations(checks, model), snakemake.output.correlations, synthetic)
save_figure(figures.spells(checks), snakemake.output.spells, synthetic)
save_figure(figures.dependence(checks), snakemake.output.dependence, synthetic)
save_figure(figures.years(checks), snakemake.output.years, synthetic)
save_figure(figures.extremes(volumes, levels), snakemake.output.extremes, synthetic)
