# 191 hours of SMHI's radar and 11 gauges in Gothenburg. From the checkout:
#   ./run snakemake merge --configfile config/radar_gothenburg.yaml --cores 2
merge:
  gothenburg:
    radar: ../shared/data/radar_gothenburg/radar_hourly.nc
    gauges: ../shared/data/radar_gothenburg/gauges_hourly.csv
    stations: ../shared/data/radar_gothenburg/stations.csv
    folds: 5
