rule fit_following:
    """Fit how far the gauges reach in each season, and how much of the tail kriging loses."""
    input:
        unpack(PLAN.following_inputs),
    output:
        paths.calibration.FOLLOWING,
    log:
        "logs/{product}/{method}/fit_following.log",
    conda:
        "../envs/core.yaml"
    threads: 1
    resources:
        mem_mb=growing(PLAN.network_memory_mb),
        runtime=growing(PLAN.network_minutes),
    params:
        following=lambda wildcards: PLAN.settings(wildcards)["following"],
        training_years=PLAN.training_years,
    script:
        "../workflow/scripts/fit_following.py"


rule gather_reports:
    """Screen the reports that one year's stacks follow, and map how much they weigh."""
    input:
        unpack(PLAN.report_inputs),
    output:
        network=paths.calibration.FOLLOWED_REPORTS,
        quarters=expand(paths.calibration.FOLLOWED_QUARTER, number=range(1, 5), allow_missing=True),
        weight=paths.calibration.GAUGE_WEIGHT,
        screened=paths.calibration.SCREENED_REPORTS,
    log:
        "logs/{product}/{method}/gather_reports/{year}.log",
    conda:
        "../envs/core.yaml"
    threads: 1
    resources:
        mem_mb=growing(PLAN.map_memory_mb(30)),
        runtime=growing(15),
    params:
        axis=PLAN.year_axis,
    script:
        "../workflow/scripts/gather_reports.py"
