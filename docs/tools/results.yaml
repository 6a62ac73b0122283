# What each result file is for. reference.py adds the bands, columns, units and basis from a built demo.
# A heading's `folder` starts its paths, and `working` files are listed without their content.
The best map:
  folder: best/
  files:
    r_factor.tif: Mean R over `periods.mean`, with its range.
    annual/{year}.tif: The same for one year. A year that has gone is renamed to `.tif.outdated`.
    years.tif: All years in one file.
    precipitation.tif: Mean annual precipitation.
    series.csv: The area's R in each year that a gauge or a product has complete.
    zones.csv: The mean and trend of the area, and of each zone.
    scores.csv: The best map, each product and the baselines, at gauges left out.
    stations.csv: Each gauge's mean beside the map's. `doubted` marks those that are weighed down.
  working: [annual/years.txt]
RUSLE's inputs:
  folder: rusle/
  files:
    r_factor.tif: The best map on `rusle.grid`. On a grid of your own it has four significant digits and no overviews.
    monthly_r.tif: R by month, which sums to R.
    density.tif: R over precipitation, snow included.
    half_months.tif: The share of R on days 1–15 (`a`) and on the rest (`b`) of each month.
    half_months.csv: The same for the area and each zone.
    ei30_10yr.tif: The 10-year storm. Its range holds the true value with 95 % chance.
    zones.csv: All inputs for the area and each zone.
  working: [r_factor.json]
The report and the paper:
  folder: ""
  files:
    report.html: One page that needs no other file. Its R is on the 30-minute basis.
    summary.json: "For scripts: the `answer`, each product's `headlines`, the `warnings`, and whether the data are `synthetic`."
    paper/{any}: See [Publish](../publish.md).
    figures/{any}: The report's figures, at 300 dpi.
    events/{period}/steps.csv: Gauge, raw and corrected rain in each of `report.events`.
    events/{period}/totals.csv: Their totals and peaks.
    tables/scores.csv: Every method's scores, over all stations.
    tables/annual_totals.csv: Each station-year's totals. It is `extreme` beyond the gauge's 10th or 90th percentile.
    tables/annual_errors.csv: Their errors, over the network.
    tables/station_errors.csv: Their errors, by station.
    tables/storms.csv: EI30 summed over the recorders.
    tables/envelope_shifts.csv: How the percentiles of the cells differ between methods.
    tables/inputs.csv: The input files. `covers` says whether a checksum is of the whole file or of samples.
    provenance.jsonl: What each result [was made from](../update.md).
Gauges:
  folder: gauges/
  files:
    quality.csv: Each station-year's schedule and [flags](../gauges.md#quality).
    r_factor.csv: Each station-year's R, `measured` or `estimated`. Compare stations by `r_factor_30min`.
    r_factor_mean.csv: The mean of each station's complete years.
    storm_climate.csv: Each station's half-months and largest storms.
  optional:
    storms/{station}.csv: On request, a recorder's storms.
  working: [records.npz, windows.json, "by_year/{any}", "temperature/{any}"]
A product's own R:
  folder: "{product}/{method}/"
  text: >-
    These are evidence for the best map. Most keep the product's step, which is an hour in the demo. In tables, columns
    that end in `_30min` are converted, and `from_mean` in a map's metadata is the factor that converts it.
  files:
    r_factor_annual/{year}.tif: One year's R, and the share of its steps with data.
    storm_statistics/{year}.tif: The same with storms, months and other definitions.
    r_factor_mean.tif: The mean of the complete years in `periods.mean`.
    r_factor_30min.tif: That mean, converted.
    r_products/uncertainty.tif: Where a recorder's mean would lie with 95 % chance, without the conversion's error. Its sources add in squares, and are the chance of `storms`, the level of the `tables`, the `interpolation` and the law of `peaks`.
    r_products/area_uncertainty.csv: The same for the area and for the median cell.
    r_products/mean_interval.tif: The 95 % interval that the choice of years alone gives.
    r_products/definitions.tif: Mean R under other definitions.
    r_products/definitions.csv: The same for the area.
    r_products/monthly_r.tif: Mean R by month.
    r_products/monthly_share.tif: Its share of the year.
    r_products/storm_count.tif: Erosive storms a year.
    r_products/largest_i30.tif: The highest intensities.
    r_products/density.tif: R over precipitation.
    r_products/variation.tif: The standard deviation of annual R over its mean.
    r_products/trend.tif: Sen's slope and its tests. `q_value` is the false discovery rate.
    r_products/difference.tif: The second period of `periods.compare` less the first, with Welch's test.
    r_products/area_difference.csv: The same for the area.
    r_products/area_annual.csv: The area's years. Those `counted` enter its mean and trend.
    r_products/area_monthly.csv: The area's months.
    r_products/area_summary.csv: The area's mean and trend. Its range is that of `mean_interval.tif`.
    r_products/at_stations.csv: The map beside the gauges that it was fitted to, so no independent score.
    r_products/year_skill.csv: Whether annual maps beat the mean map at a point. They do if `error_factor` is below `error_factor_of_mean`.
    trends/ratios.csv: The product's annual totals over the gauges'.
    trends/breaks.csv: The likeliest [step](../publish.md#report-a-trend) in each series.
  optional:
    r_products/zones_{kind}.csv: With `zones`, the three tables `annual`, `monthly` and `summary` by zone.
A product's correction:
  folder: "{product}/{method}/"
  files:
    corrected/{quarter}_qm.tif: Corrected rain. Each band is named by its step's start, and is in mm/h if the input was.
    qm_tables/{station}/{season}.csv: A station's table of quantiles.
    qm_grids/{season}/levels.tif: The tables on the grid.
    qm_grids/{season}/q{percentile}.tif: One percentile of them. It is built by default for `wet_day`.
    stations.csv: "What was fitted at each station: the `blend`, a fixed γ, the lenders of pairs, the shifts of the law of peaks by the gauges and for the product, and the `outliers`."
    gauge_weight/{year}.tif: Under `gauged`, how much the gauges count, from 0 to about 1.
    screened_reports/{year}.csv: Under `gauged`, the reports that were doubted.
    following.json: Under `gauged`, each season's fitted correlation.
    validation/metrics.csv: Each station's scores under each [scheme](../methods.md#validation), with the baselines. A `scale` from `12-hourly` to `annual` has `kge` and `pbias`, and `storms` has ratios to the recorder's, such as `r_ratio`.
    validation/annual.csv: Totals by year.
    validation/monthly.csv: Totals by month.
    validation/quantiles.csv: Quantiles of daily totals.
    validation/storms.csv: Storms at the recorders, on the step that gauge and product share, with snow left in.
    validation/erosivity.csv: The product's R and totals at each gauge left out, for the best map.
    validation/grid_envelope.csv: Each year's spread over the cells.
  optional:
    annual_factor/{year}.tif: With annual guards, the factor that they scale by.
  working: [model.npz, "fits/{any}", "followed_reports/{any}"]
Merging and the generator:
  folder: ""
  files:
    merge/{name}/merged.nc: "`precip(time, y, x)` in mm per step, stamped at the step's end."
    merge/{name}/scores.csv: The five estimates at withheld gauges. `rmae` is Σ|error| / Σ gauge, and `rmb` is Σ error / Σ gauge.
    merge/{name}/scores_by_step.csv: The same for each step.
    merge/{name}/withheld.csv: Each scored reading.
    merge/{name}/steps.csv: What was fitted in each step, and any fall-back.
    merge/{name}/set_aside.csv: The readings that screening left out.
    merge/{name}/figures/{any}: Maps and scores.
    generator/{name}/{month}/model.json: The fitted parameters. With `span` set to `season`, the folder `season/` has the same files as a month's.
    generator/{name}/{month}/fields.nc: "`precip(realisation, day, y, x)` in mm, in an equal-area projection."
    generator/{name}/{month}/stations.nc: The same realisations at the stations.
    generator/{name}/{month}/checks.csv: The record beside the mean and the 95 % range of simulated records. Statistics that begin with `network_` are of the stations' mean, which stands for areal rain.
    generator/{name}/{month}/volumes.csv: The daily chance of rain in every cell, and of volumes over the grid.
    generator/{name}/{month}/return_levels.csv: The largest totals of 1 to 10 days, over the area and at its central cell.
    generator/{name}/{month}/figures/{any}: Fields, checks and extremes.
  optional:
    generator/{name}/{month}/conditioned/{date}/: With `condition_on`, `fields.nc` and `stations.nc` given that day's gauges.
  working: ["merge/{name}/work/{any}", "generator/{name}/daily_sums.npz", "generator/{name}/{month}/batches/{any}"]
Inputs and the demo:
  folder: ""
  files:
    "{product}/study_area.tif": 1 inside the study area, and 0 outside.
    demo/r_factor_scores.csv: Each mean map against the synthetic truth, at hourly steps.
    demo/{any}: The synthetic inputs, and their true rain and R.
  optional:
    "{product}/elevation.tif": With `kriging_drift`, the heights on the product's grid.
  working:
    - "{product}/cubes/{any}"
    - "{product}/days/{any}"
    - "{product}/points/{any}"
    - "{product}/sampled/{any}"
    - "{product}/verdicts/{any}"
    - snow/{any}
