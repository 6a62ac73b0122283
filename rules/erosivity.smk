rule map_erosivity:
    """Map one year's R-factor and storm statistics."""
    input:
        unpack(PLAN.erosivity_inputs),
    output:
        r_factor="results/{product}/{method}/r_factor_annual/{year}.tif",
        statistics="results/{product}/{method}/storm_statistics/{year}.tif",
    log:
        "logs/{product}/{method}/map_erosivity/{year}.log",
    conda:
        "../envs/core.yaml"
    threads: PLAN.threads
    resources:
        mem_mb=growing(PLAN.tile_memory_mb(6)),
        runtime=growing(PLAN.stack_minutes(6)),
    params:
        erosivity=CONFIG.erosivity.params(),
        snow=PROJECT.snow.kind,
        keep_dry=lambda wildcards: CONFIG.products[wildcards.product].outside_after_dry_days is None,
    script:
        "../workflow/scripts/map_erosivity.py"


rule average_erosivity:
    """Average the annual R maps over the years that are complete enough."""
    input:
        PLAN.each_year("r_factor_annual", of_the_mean=True),
    output:
        "results/{product}/{method}/r_factor_mean.tif",
    log:
        "logs/{product}/{method}/average_erosivity.log",
    conda:
        "../envs/core.yaml"
    threads: 1
    resources:
        mem_mb=growing(PLAN.map_memory_mb(8)),
        runtime=growing(5),
    params:
        min_year_share=CONFIG.erosivity.min_year_share,
    script:
        "../workflow/scripts/average_erosivity.py"


rule tabulate_storms:
    """List the erosive storms of one recording gauge."""
    input:
        gauges="results/gauges/records.npz",
    output:
        "results/gauges/storms/{station}.csv",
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
