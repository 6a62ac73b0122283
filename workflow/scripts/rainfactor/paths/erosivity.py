"""Storms and R."""

ANNUAL = "results/{product}/{method}/r_factor_annual/{year}.tif"
STORM_STATISTICS = "results/{product}/{method}/storm_statistics/{year}.tif"
MEAN = "results/{product}/{method}/r_factor_mean.tif"
PRODUCTS = "results/{product}/{method}/r_products"
GAUGE_STORMS = "results/gauges/storms/{station}.csv"
