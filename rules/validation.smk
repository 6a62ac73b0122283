rule validate_method:
    """Score one method at the gauges, under every scheme."""
    input:
        unpack(PLAN.validation_inputs),
    output:
        metrics="results/{product}/{method}/validation/metrics.csv",
        annual="results/{product}/{method}/validation/annual.csv",
        monthly="results/{product}/{method}/validation/monthly.csv",
        storms="results/{product}/{method}/validation/storms.csv",
        quantiles="results/{product}/{method}/validation/quantiles.csv",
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
        held_out_years=PLAN.held_out_years,
    script:
        "../workflow/scripts/validate_method.py"


rule tabulate_envelope:
    """Tabulate how each year's precipitation and R spread over the grid."""
    input:
        PLAN.each_year("storm_statistics"),
    output:
        "results/{product}/{method}/validation/grid_envelope.csv",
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


rule compare_methods:
    """Set the scores of all products and methods side by side."""
    input:
        metrics=PLAN.of_all_runs("validation/metrics.csv"),
        annual=PLAN.of_all_runs("validation/annual.csv"),
        storms=PLAN.of_all_runs("validation/storms.csv"),
    output:
        scores="results/tables/scores.csv",
        annual_totals="results/tables/annual_totals.csv",
        annual_errors="results/tables/annual_errors.csv",
        storms="results/tables/storms.csv",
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
