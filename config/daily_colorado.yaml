# Daily fields for June from 64 GHCN-Daily gauges in Colorado. From the checkout:
#   ./run snakemake generator --configfile config/daily_colorado.yaml --cores 2
generator:
  colorado:
    gauges: ../shared/data/daily_colorado/precip_daily.csv.gz
    stations: ../shared/data/daily_colorado/stations.csv
    # model: coupled                 # for areal extremes, which the default understates
    months: [6]
    years: [1991, 2005]
    validate: [2006, 2019]
    grid: {nx: 30, ny: 25, step_km: 16}
    realisations: 1000
    seed: 1
    condition_on: [1997-06-07]
    extremes:
      realisations: 10000
      return_periods_years: [2, 5, 10, 20, 50, 100, 200, 500, 1000]
    checks: {samples: 1000}
