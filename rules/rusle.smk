if CONFIG.gauges:

    rule describe_storms:
        """Tabulate when each gauge's erosivity falls, and how large its largest storms are."""
        input:
            gauges=paths.gauges.RECORDS,
            years=paths.erosivity.STATION_YEARS,
            temperature=PROJECT.erosivity.station_temperatures,
        output:
            paths.best.STORM_CLIMATE,
        log:
            "logs/gauges/describe_storms.log",
        conda:
            "../envs/report.yaml"
        threads: 1
        resources:
            mem_mb=growing(PROJECT.gauges.memory_mb),
            runtime=growing(30),
        params:
            erosivity=CONFIG.erosivity.params(),
            periods=CONFIG.periods.params("mean"),
        script:
            "../workflow/scripts/describe_storms.py"

    rule map_rusle:
        """Map monthly R, erosivity density, the half-monthly shares and the 10-year storm."""
        input:
            best=paths.best.MAP,
            precipitation=paths.best.PRECIPITATION,
            stations=paths.best.STATIONS,
            zones=paths.best.ZONES,
            storms=paths.best.STORM_CLIMATE,
            polygons=PROJECT.report.polygons or [],
        output:
            **paths.best.RUSLE,
            shares=paths.best.HALF_MONTHS,
            zones=paths.best.RUSLE_ZONES,
        log:
            "logs/rusle/map_rusle.log",
        conda:
            "../envs/report.yaml"
        threads: 1
        resources:
            mem_mb=growing(PROJECT.best.memory_mb),
            runtime=growing(15),
        script:
            "../workflow/scripts/map_rusle.py"

    rule regrid_r:
        """Put the best map on the grid of the user's RUSLE run."""
        input:
            best=paths.best.MAP,
            grid=files_of(PROJECT.best.rusle_grid),
        output:
            map=paths.best.RUSLE_R,
            about=paths.best.RUSLE_ABOUT,
        log:
            "logs/rusle/regrid_r.log",
        conda:
            "../envs/report.yaml"
        threads: 2
        resources:
            mem_mb=growing(1500),
            runtime=growing(30),
        params:
            grid=[list(source) for source in PROJECT.best.rusle_grid],
        script:
            "../workflow/scripts/regrid_r.py"
