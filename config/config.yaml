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
    methods: [erosive, wet_day]

temperature:
  rasters: results/demo/temperature/*.tif

periods:
  train: [2001, 2003]
  validate: [2004, 2004]
