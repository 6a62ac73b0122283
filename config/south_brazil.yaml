# Real data: 14 days of IMERG Early and 64 hourly INMET gauges. From the checkout:
#   ./run snakemake --cores 2 --configfile config/south_brazil.yaml
gauges:
  files: ../shared/data/south_brazil/gauges_hourly.csv
  stations: ../shared/data/south_brazil/stations.csv

products:
  imerg_early:
    kind: imerg
    rasters: ../shared/data/south_brazil/imerg_early_30min.nc
