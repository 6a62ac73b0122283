rule guard_year:
    """Map the factor by which the annual guards scale one year, so that stacks stay a job a quarter."""
    input:
        unpack(PLAN.guard_inputs),
    output:
        paths.calibration.ANNUAL_FACTOR,
    log:
        "logs/{product}/{method}/guard_year/{year}.log",
    conda:
        "../envs/core.yaml"
    threads: PLAN.threads
    resources:
        mem_mb=growing(PLAN.tile_memory_mb(4)),
        runtime=growing(PLAN.stack_minutes(4)),
    script:
        "../workflow/scripts/guard_year.py"


rule correct_quarter:
    """Write one quarter's corrected stack."""
    input:
        unpack(PLAN.stack_inputs),
    output:
        paths.calibration.STACK,
    log:
        "logs/{product}/{method}/correct_quarter/{quarter}.log",
    conda:
        "../envs/core.yaml"
    threads: PLAN.threads
    resources:
        mem_mb=growing(PLAN.tile_memory_mb(1)),
        runtime=growing(PLAN.stack_minutes(1)),
    params:
        method=PLAN.settings,
        source_units=lambda wildcards: PROJECT.products[wildcards.product].source_units,
    script:
        "../workflow/scripts/correct_quarter.py"
