# The demo. Its data are SYNTHETIC: `demo: true` writes them under results/demo/.
# For your own data, delete that line and change the paths. config/README.md lists every key.
demo: true

gauges:
  files: results/demo/stations/*.csv

products:
  imerg:
    kind: imerg
    rasters: results/demo/imerg_rasters/*.tif
    at_stations: results/demo/imerg_stations/*.csv
    methods: [erosive, gauged, wet_day]  # gauged for years with gauges, erosive where there are none

temperature:
  rasters: results/demo/temperature/*.tif

best:
  covariates:
    precipitation: results/demo/precipitation_mm.tif

periods:
  train: [2001, 2003]
  validate: [2004, 2004]

generator:
  demo:
    gauges: results/demo/stations/*.csv
    x_is: latitude
    months: [7]
    grid: {nx: 20, ny: 20, step_km: 8}
    realisations: 100
    extremes: {realisations: 100, return_periods_years: [2, 5, 10, 20]}
    checks: {samples: 100}

report:
  events:
    - {station: Демо Ивановка, start: 2004-07-01, end: 2004-07-31}

merge:
  synthetic_storm:
    radar: results/demo/radar/synthetic_radar.nc
    gauges: results/demo/radar/synthetic_gauges.csv
    stations: results/demo/radar/synthetic_stations.csv
    maps: 1
