rule map_erosivity:
    """Map one year's R-factor and storm statistics."""
    input:
        unpack(PROJECT.erosivity.year_inputs),
    output:
        r_factor=paths.erosivity.ANNUAL,
        statistics=paths.erosivity.STORM_STATISTICS,
    log:
        "logs/{product}/{method}/map_erosivity/{year}.log",
    conda:
        "../envs/core.yaml"
    threads: PLAN.threads
    resources:
        mem_mb=growing(PLAN.tile_memory_mb(8)),
        runtime=growing(PLAN.stack_minutes(8)),
    params:
        erosivity=PROJECT.erosivity.settings,
        quarters=PROJECT.erosivity.quarters,
        method=PLAN.settings,
        notes=PROJECT.erosivity.notes,
        snow=PROJECT.snow.kind,
        keep_dry=lambda wildcards: CONFIG.products[wildcards.product].outside_after_dry_days is None,
    script:
        "../workflow/scripts/map_erosivity.py"


rule average_erosivity:
    """Average the annual R maps over the years that are complete enough."""
    input:
        PROJECT.erosivity.each_year(paths.erosivity.STORM_STATISTICS, of_the_mean=True),
    output:
        paths.erosivity.MEAN,
    log:
        "logs/{product}/{method}/average_erosivity.log",
    conda:
        "../envs/core.yaml"
    threads: 1
    resources:
        mem_mb=growing(PLAN.map_memory_mb(40)),
        runtime=growing(5),
    params:
        min_year_share=CONFIG.erosivity.min_year_share,
    script:
        "../workflow/scripts/average_erosivity.py"


rule convert_mean:
    """Put the mean R map on the 30-minute basis."""
    input:
        unpack(PROJECT.erosivity.conversion_inputs),
    output:
        paths.erosivity.MEAN_30MIN,
    log:
        "logs/{product}/{method}/convert_mean.log",
    conda:
        "../envs/core.yaml"
    threads: 1
    resources:
        mem_mb=growing(PLAN.map_memory_mb(8)),
        runtime=growing(15),
    script:
        "../workflow/scripts/convert_mean.py"


rule tabulate_storms:
    """List the erosive storms of one recording gauge."""
    input:
        gauges=paths.gauges.RECORDS,
    output:
        paths.erosivity.GAUGE_STORMS,
    log:
        "logs/gauges/tabulate_storms/{station}.log",
    conda:
        "../envs/core.yaml"
    threads: 1
    resources:
        mem_mb=growing(1000),
        runtime=growing(5),
    params:
        erosivity=CONFIG.erosivity.params(),
    script:
        "../workflow/scripts/tabulate_storms.py"


if PROJECT.gauges:

    rule estimate_station_r:
        """Tabulate R at the stations: measured at recorders, and estimated at routine gauges."""
        input:
            gauges=paths.gauges.RECORDS,
            series=PROJECT.gauges.files_to_compare,
            temperature=PROJECT.erosivity.station_temperatures,
        output:
            years=paths.erosivity.STATION_YEARS,
            means=paths.erosivity.STATION_MEANS,
        log:
            "logs/gauges/estimate_station_r.log",
        conda:
            "../envs/core.yaml"
        threads: 1
        resources:
            mem_mb=growing(PROJECT.gauges.memory_mb),
            runtime=growing(PROJECT.gauges.minutes),
        params:
            series=PROJECT.gauges.series_to_compare,
            erosivity=CONFIG.erosivity.params(),
            periods=CONFIG.periods.params("mean", "train"),
        script:
            "../workflow/scripts/estimate_station_r.py"
