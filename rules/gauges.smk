if PROJECT.gauges:

    rule read_gauges:
        """Read every gauge file into one store of checked records."""
        input:
            files=PROJECT.gauges.files,
            cubes=PROJECT.gauges.cubes_to_settle_axes,
        output:
            records="results/gauges/records.npz",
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
