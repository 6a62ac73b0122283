from rainfactor.erosivity.layers import AREA_TABLES, PRODUCT_UNITS


rule summarise_erosivity:
    """Map monthly R, storm statistics, variation, trend and the mean's interval, and tabulate them for the area."""
    input:
        statistics=PROJECT.erosivity.each_year(paths.erosivity.STORM_STATISTICS),
        mean_30min=paths.erosivity.MEAN_30MIN,
    output:
        **{name: paths.erosivity.PRODUCT_MAP.replace("{name}", name) for name in PRODUCT_UNITS},
        **{name: paths.erosivity.PRODUCT_TABLE.replace("{name}", f"area_{name}") for name in AREA_TABLES},
        by_definition=paths.erosivity.DEFINITIONS,
    log:
        "logs/{product}/{method}/summarise_erosivity.log",
    conda:
        "../envs/report.yaml"
    threads: 1
    resources:
        mem_mb=growing(PLAN.map_memory_mb(80)),
        runtime=growing(15),
    params:
        mean_years=PROJECT.report.mean_years,
        min_year_share=CONFIG.erosivity.min_year_share,
    script:
        "../workflow/scripts/summarise_erosivity.py"


rule assess_erosivity:
    """Set a map against R at the stations, and map its uncertainty."""
    input:
        unpack(PROJECT.erosivity.assessment_inputs),
    output:
        uncertainty=paths.erosivity.UNCERTAINTY,
        area=paths.erosivity.AREA_UNCERTAINTY,
        at_stations=paths.erosivity.AT_STATIONS,
        year_skill=paths.erosivity.YEAR_SKILL,
    log:
        "logs/{product}/{method}/assess_erosivity.log",
    conda:
        "../envs/report.yaml"
    threads: 1
    resources:
        mem_mb=growing(PLAN.map_memory_mb(80)),
        runtime=growing(15),
    params:
        mean_years=PROJECT.report.mean_years,
    script:
        "../workflow/scripts/assess_erosivity.py"


if CONFIG.zones:

    rule average_zones:
        """Average each year's R over the polygons, by area."""
        input:
            statistics=PROJECT.erosivity.each_year(paths.erosivity.STORM_STATISTICS),
            mean_30min=paths.erosivity.MEAN_30MIN,
            polygons=PROJECT.report.polygons,
        output:
            **{name: paths.erosivity.PRODUCT_TABLE.replace("{name}", f"zones_{name}") for name in AREA_TABLES},
        log:
            "logs/{product}/{method}/average_zones.log",
        conda:
            "../envs/report.yaml"
        threads: 1
        resources:
            mem_mb=growing(PLAN.map_memory_mb(80)),
            runtime=growing(15),
        params:
            zones=CONFIG.zones.params(),
            mean_years=PROJECT.report.mean_years,
            min_year_share=CONFIG.erosivity.min_year_share,
        script:
            "../workflow/scripts/average_zones.py"
