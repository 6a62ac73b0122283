from rainfactor.erosivity.product_layers import AREA_TABLES, PRODUCT_UNITS

R_PRODUCTS = paths.erosivity.PRODUCTS


rule summarise_erosivity:
    """Map monthly R, storm statistics, variation, trend and the mean's interval, and tabulate them for the area."""
    input:
        PROJECT.erosivity.each_year(paths.erosivity.STORM_STATISTICS),
    output:
        **{name: f"{R_PRODUCTS}/{name}.tif" for name in PRODUCT_UNITS},
        **{name: f"{R_PRODUCTS}/area_{name}.csv" for name in AREA_TABLES},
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


if CONFIG.zones:

    rule average_zones:
        """Average each year's R over the polygons, by area."""
        input:
            statistics=PROJECT.erosivity.each_year(paths.erosivity.STORM_STATISTICS),
            polygons=PROJECT.report.polygons,
        output:
            **{name: f"{R_PRODUCTS}/zones_{name}.csv" for name in AREA_TABLES},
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
