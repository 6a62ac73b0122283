# One hour of DWD's RADOLAN RY and 1,142 gauges. From the checkout:
#   ./run snakemake merge --configfile config/radar_germany.yaml --cores 2
merge:
  germany:
    radar: ../shared/data/radar_germany/radar_hourly.nc
    gauges: ../shared/data/radar_germany/gauges_hourly.csv
    stations: ../shared/data/radar_germany/stations.csv
    folds: 5
