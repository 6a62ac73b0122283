rule validate_method:
    """Score one method at the gauges, under every scheme."""
    input:
        unpack(PROJECT.validation.inputs),
    output:
        **paths.validation.BY_NAME,
    log:
        "logs/{product}/{method}/validate_method.log",
    conda:
        "../envs/core.yaml"
    threads: 1
    resources:
        mem_mb=growing(PLAN.network_memory_mb),
        runtime=growing(PLAN.network_minutes),
    params:
        method=PLAN.settings,
        erosivity=CONFIG.erosivity.params(),
        years=PLAN.years,
        training_years=PLAN.training_years,
        held_out_years=PROJECT.validation.held_out_years,
        grid=PROJECT.validation.grid,
    script:
        "../workflow/scripts/validate_method.py"


rule tabulate_envelope:
    """Tabulate how each year's precipitation and R spread over the grid."""
    input:
        PROJECT.erosivity.each_year(paths.erosivity.STORM_STATISTICS),
    output:
        paths.validation.GRID_ENVELOPE,
    log:
        "logs/{product}/{method}/tabulate_envelope.log",
    conda:
        "../envs/core.yaml"
    threads: 1
    resources:
        mem_mb=growing(PLAN.map_memory_mb(40)),
        runtime=growing(5),
    params:
        min_year_share=CONFIG.erosivity.min_year_share,
    script:
        "../workflow/scripts/tabulate_envelope.py"


rule compare_envelopes:
    """Tabulate how far each method shifts the grid's annual envelope from another's."""
    input:
        envelopes=[run.path(paths.validation.GRID_ENVELOPE) for run in PROJECT.report.mapped],
        areas=[run.r_table("area_annual") for run in PROJECT.report.mapped],
    output:
        paths.validation.ENVELOPE_SHIFTS,
    log:
        "logs/compare_envelopes.log",
    conda:
        "../envs/core.yaml"
    threads: 1
    resources:
        mem_mb=growing(500),
        runtime=growing(5),
    params:
        methods={run.method: CONFIG.method(run.method).params() for run in PROJECT.report.mapped},
    script:
        "../workflow/scripts/compare_envelopes.py"


rule compare_methods:
    """Set the scores of all products and methods side by side."""
    input:
        metrics=PLAN.of_all_runs(paths.validation.METRICS),
        annual=PLAN.of_all_runs(paths.validation.ANNUAL),
        storms=PLAN.of_all_runs(paths.validation.STORMS),
    output:
        scores=paths.validation.ALL_SCORES,
        annual_totals=paths.validation.ALL_ANNUAL_TOTALS,
        annual_errors=paths.validation.ALL_ANNUAL_ERRORS,
        station_errors=paths.validation.ALL_STATION_ERRORS,
        storms=paths.validation.ALL_STORMS,
    log:
        "logs/compare_methods.log",
    conda:
        "../envs/core.yaml"
    threads: 1
    resources:
        mem_mb=growing(1000),
        runtime=growing(5),
    params:
        methods={method: CONFIG.method(method).params() for _, method in PLAN.runs},
    script:
        "../workflow/scripts/compare_methods.py"
