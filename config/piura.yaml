# Real data: IMERG V03 of March to June 2014 and 14 half-hourly iMHEA gauges. From the checkout:
#   ./run snakemake --cores 2 --configfile config/piura.yaml
gauges:
  files: ../shared/data/piura/gauges_30min_mm.csv
  stations: ../shared/data/piura/stations.csv
  utc_offset_hours: -5

products:
  imerg_v03:
    kind: imerg
    rasters: ../shared/data/piura/imerg_v03_30min.nc
    units: mm/h
    stamp: centre
