TRENDS = PROJECT.report.trends


rule find_breaks:
    """Test the ratio to the gauges, and the area's R, for breaks."""
    input:
        unpack(TRENDS.break_inputs),
    output:
        breaks=paths.trends.BREAKS,
        ratios=paths.trends.RATIOS,
    log:
        "logs/{product}/{method}/find_breaks.log",
    conda:
        "../envs/core.yaml"
    threads: 1
    resources:
        mem_mb=growing(700),
        runtime=growing(5),
    params:
        method=PLAN.settings,
        mean_years=TRENDS.mean_years,
    script:
        "../workflow/scripts/find_breaks.py"


rule map_difference:
    """Map how mean R differs between two periods."""
    input:
        unpack(TRENDS.difference_inputs),
        mean_30min=paths.erosivity.MEAN_30MIN,
    output:
        map=paths.trends.DIFFERENCE,
        area=paths.trends.AREA_DIFFERENCE,
    log:
        "logs/{product}/{method}/map_difference.log",
    conda:
        "../envs/core.yaml"
    threads: 1
    resources:
        mem_mb=growing(PLAN.map_memory_mb(80)),
        runtime=growing(10),
    params:
        years=TRENDS.compared_years,
        asked=TRENDS.asked_periods,
        min_year_share=CONFIG.erosivity.min_year_share,
    script:
        "../workflow/scripts/map_difference.py"
