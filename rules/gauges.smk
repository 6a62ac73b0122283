if PROJECT.gauges:

    rule read_gauges:
        """Read every gauge file into one store of checked records."""
        input:
            files=PROJECT.gauges.files,
            cubes=PROJECT.gauges.cubes_to_settle_axes,
        output:
            records=paths.gauges.RECORDS,
        log:
            "logs/gauges/read_gauges.log",
        conda:
            "../envs/core.yaml"
        threads: 1
        resources:
            mem_mb=growing(PROJECT.gauges.memory_mb),
            runtime=growing(PROJECT.gauges.minutes),
        params:
            sources=[tuple(source) for source in PROJECT.gauges.sources],
            station_lists=[tuple(source) for source in PROJECT.gauges.station_lists],
            settings=CONFIG.gauges.format_params(),
            grids=[grid.to_json() for grid in PROJECT.gauges.grids],
        script:
            "../workflow/scripts/read_gauges.py"

    rule split_gauges:
        """Store the records a file a year, so that a new or corrected year leaves the others' results alone."""
        input:
            records=paths.gauges.RECORDS,
        output:
            places=paths.gauges.PLACES,
            years=expand(paths.gauges.YEAR, year=PLAN.product_years),
        log:
            "logs/gauges/split_gauges.log",
        conda:
            "../envs/core.yaml"
        threads: 1
        resources:
            mem_mb=growing(PROJECT.gauges.memory_mb),
            runtime=growing(PROJECT.gauges.minutes),
        params:
            years=PLAN.product_years,
        script:
            "../workflow/scripts/split_gauges.py"

    rule gauge_quality:
        """Tabulate each station-year's quality, and compare the gauges with the products."""
        input:
            records=paths.gauges.RECORDS,
            series=PROJECT.gauges.files_to_compare,
        output:
            table=paths.gauges.QUALITY,
        log:
            "logs/gauges/gauge_quality.log",
        conda:
            "../envs/core.yaml"
        threads: 1
        resources:
            mem_mb=growing(1000),
            runtime=growing(PROJECT.gauges.minutes),
        params:
            series=PROJECT.gauges.series_to_compare,
        script:
            "../workflow/scripts/gauge_quality.py"
