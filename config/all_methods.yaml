# Every preset, and one of our own, on the demo's SYNTHETIC data. It scores them against the true R:
#   ./run snakemake --cores 2 --configfile config/all_methods.yaml -- results/demo/r_factor_scores.csv
demo: true

gauges:
  files: results/demo/stations/*.csv

products:
  imerg:
    kind: imerg
    rasters: results/demo/imerg_rasters/*.tif
    at_stations: results/demo/imerg_stations/*.csv
    methods: [erosive, gauged, erosive_drift, raw, wet_day, full, gamma, moving_window, v2, v3_soft, v4_transfer, v5_year_anchor]

methods:
  erosive_drift: {base: erosive, interpolation: kriging_drift}

elevation: results/demo/elevation.tif

temperature:
  rasters: results/demo/temperature/*.tif

periods:
  train: [2001, 2003]
  validate: [2004, 2004]
