if CONFIG.demo:
    from rainfactor.demo.definition import planned_files
    from rainfactor.demo.definition import DEFINITION, read_demo

    DEMO_YEARS = CONFIG.periods.mean_years(read_demo().years)

    rule make_demo:
        """Write the demo's synthetic archive and its true rain."""
        input:
            definition=DEFINITION,
        output:
            archive=list(planned_files()),
            true_rain=paths.demo.TRUE_RAIN,
            label=paths.demo.LABEL,
        log:
            "logs/demo/make_demo.log",
        conda:
            "../envs/core.yaml"
        threads: 1
        resources:
            mem_mb=growing(1500),
            runtime=growing(10),
        script:
            "../workflow/scripts/make_demo.py"

    rule map_true_erosivity:
        """Map the mean R of the demo's true rain, to score the methods against."""
        input:
            true_rain=paths.demo.TRUE_RAIN,
            snow=sorted({cube for year in DEMO_YEARS for cube in PROJECT.snow.cubes(year)}),
        output:
            paths.demo.TRUE_MEAN,
        log:
            "logs/demo/map_true_erosivity.log",
        conda:
            "../envs/core.yaml"
        threads: 1
        resources:
            mem_mb=growing(1000),
            runtime=growing(10),
        params:
            erosivity=CONFIG.erosivity.params(),
            snow=PROJECT.snow.kind,
            years=DEMO_YEARS,
        script:
            "../workflow/scripts/map_true_erosivity.py"

    rule score_demo:
        """Score each method's mean R map against the demo's true one."""
        input:
            truth=paths.demo.TRUE_MEAN,
            means=PLAN.of_all_runs(paths.erosivity.MEAN),
            best=paths.best.MAP if CONFIG.gauges else [],
        output:
            paths.demo.SCORES,
        log:
            "logs/demo/score_demo.log",
        conda:
            "../envs/core.yaml"
        threads: 1
        resources:
            mem_mb=growing(500),
            runtime=growing(5),
        script:
            "../workflow/scripts/score_demo.py"
