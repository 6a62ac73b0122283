"""Products and temperature, narrowed to cubes and series."""

CUBE = "results/{product}/cubes/{quarter}.tif"
SNOW = "results/snow/{quarter}.tif"
STUDY_AREA = "results/{product}/study_area.tif"
SAMPLED = "results/{product}/sampled/{year}.npz"
POINTS = "results/{product}/points/{table}.npz"
