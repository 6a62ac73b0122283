if CONFIG.gauges:

    rule map_best:
        """Map the expected R with its range, from the gauges, products and covariates together."""
        input:
            unpack(PROJECT.best.evidence_inputs),
            polygons=PROJECT.report.polygons or [],
        output:
            mean=paths.best.MAP,
            years=paths.best.YEARS,
            precipitation=paths.best.PRECIPITATION,
            series=paths.best.SERIES,
            zones=paths.best.ZONES,
            stations=paths.best.STATIONS,
        log:
            "logs/best/map_best.log",
        conda:
            "../envs/report.yaml"
        threads: 1
        resources:
            mem_mb=growing(PROJECT.best.memory_mb),
            runtime=growing(30),
        params:
            evidence=PROJECT.best.evidence,
            zones=CONFIG.zones and CONFIG.zones.params(),
        script:
            "../workflow/scripts/map_best.py"

    rule write_best_years:
        """Write each year of the best map. The gauges' years are not known before they are read, so it lists them."""
        input:
            paths.best.YEARS,
        output:
            paths.best.ANNUAL_LIST,
        log:
            "logs/best/write_best_years.log",
        conda:
            "../envs/core.yaml"
        threads: 1
        resources:
            mem_mb=growing(PROJECT.best.memory_mb),
            runtime=growing(15),
        script:
            "../workflow/scripts/write_best_years.py"

    use rule write_best_years as write_best_year with:
        output:
            paths.best.ANNUAL,
        log:
            "logs/best/write_best_year/{year}.log",

    rule score_best:
        """Score the best map beside simpler estimates, at stations that are left out."""
        input:
            unpack(PROJECT.best.evidence_inputs),
        output:
            paths.best.SCORES,
        log:
            "logs/best/score_best.log",
        conda:
            "../envs/report.yaml"
        threads: 1
        resources:
            mem_mb=growing(PROJECT.best.memory_mb),
            runtime=growing(30),
        params:
            evidence=PROJECT.best.evidence,
        script:
            "../workflow/scripts/score_best.py"
