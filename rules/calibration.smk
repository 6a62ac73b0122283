from rainfactor.planning.calibration import fit_jobs


rule choose_windows:
    """Find the windows that most of the network's readings end."""
    input:
        gauges=PLAN.gauges_in(PLAN.window_years),
    output:
        paths.calibration.WINDOWS,
    log:
        "logs/gauges/choose_windows.log",
    conda:
        "../envs/core.yaml"
    threads: 1
    resources:
        mem_mb=growing(600),
        runtime=growing(10),
    params:
        years=PLAN.window_years,
    script:
        "../workflow/scripts/choose_windows.py"


rule sample_temperature:
    """Take a year of daily temperature from the cells that hold the stations."""
    input:
        cubes=lambda wildcards: PLAN.temperature_cubes(int(wildcards.year)),
        gauges=paths.gauges.PLACES,
    output:
        paths.calibration.TEMPERATURE,
    log:
        "logs/gauges/sample_temperature/{year}.log",
    conda:
        "../envs/core.yaml"
    threads: 1
    resources:
        mem_mb=growing(500),
        runtime=growing(5),
    script:
        "../workflow/scripts/sample_temperature.py"


for job in fit_jobs(PROJECT.gauges.station_ids if PROJECT.gauges else []):

    rule:
        """Fit the seasonal quantile tables of a station, or of a batch of them in a large network."""
        name:
            job.rule
        input:
            unpack(PLAN.fit_inputs),
        output:
            fits=job.fits,
            tables=job.tables,
        log:
            f"logs/{{product}}/{{method}}/fit_station/{job.log}.log",
        conda:
            "../envs/core.yaml"
        threads: 1
        resources:
            mem_mb=growing(700),
            runtime=growing(2 + len(job.stations)),
        params:
            stations=job.station_ids,
            method=PLAN.settings,
            training_years=PLAN.training_years,
            table_years=PLAN.table_years,
        script:
            "../workflow/scripts/fit_station.py"


rule pool_stations:
    """Join the stations' fits into the method's model."""
    input:
        fits=PLAN.fits,
    output:
        model=paths.calibration.MODEL,
        stations=paths.calibration.STATIONS,
    log:
        "logs/{product}/{method}/pool_stations.log",
    conda:
        "../envs/core.yaml"
    threads: 1
    resources:
        mem_mb=growing(PLAN.network_memory_mb),
        runtime=growing(10),
    params:
        raster_step_minutes=lambda wildcards: PROJECT.products[wildcards.product].step_minutes,
    script:
        "../workflow/scripts/pool_stations.py"


rule regrid_elevation:
    """Average the elevation raster onto a product's grid."""
    input:
        files_of(PLAN.elevation),
    output:
        paths.calibration.ELEVATION,
    log:
        "logs/{product}/regrid_elevation.log",
    conda:
        "../envs/core.yaml"
    threads: 1
    resources:
        mem_mb=growing(2000),
        runtime=growing(20),
    params:
        sources=[tuple(source) for source in PLAN.elevation],
        grid=PLAN.grid,
    script:
        "../workflow/scripts/regrid_elevation.py"


rule krige_percentiles:
    """Put one season's tables on the grid, a file for each percentile."""
    input:
        unpack(PLAN.model_inputs),
    output:
        expand(paths.calibration.PERCENTILE_GRID, level=range(1, 100), allow_missing=True),
    log:
        "logs/{product}/{method}/krige_percentiles/{season}.log",
    conda:
        "../envs/core.yaml"
    threads: 1
    resources:
        mem_mb=growing(PLAN.map_memory_mb(200)),
        runtime=growing(15),
    params:
        grid=PLAN.grid,
    script:
        "../workflow/scripts/krige_percentiles.py"


rule krige_levels:
    """Put one season's tables on the grid, all levels in one file."""
    input:
        unpack(PLAN.model_inputs),
    output:
        paths.calibration.LEVELS_GRID,
    log:
        "logs/{product}/{method}/krige_levels/{season}.log",
    conda:
        "../envs/core.yaml"
    threads: 1
    resources:
        mem_mb=growing(PLAN.network_memory_mb),
        runtime=growing(15),
    params:
        grid=PLAN.grid,
    script:
        "../workflow/scripts/krige_levels.py"
