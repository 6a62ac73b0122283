from rainfactor.planning.generator import FIGURES as GENERATOR_FIGURES
from rainfactor.planning.generator import GeneratorJobs

# Every job has one thread: threaded linear algebra would make the last digits depend on the cores.
GENERATOR = GeneratorJobs(PROJECT.generators)
DAILY_SUMS = paths.generator.DAILY_SUMS


wildcard_constraints:
    network=one_of(PROJECT.generators),
    month=f"0[1-9]|1[0-2]|{paths.generator.SEASON}",


rule generator:
    """Build all that the `generator` section asks for."""
    input:
        GENERATOR.targets,
    localrule: True


rule sum_days:
    """Read a network's gauges, and sum them to days."""
    input:
        GENERATOR(lambda plan, _: plan.files),
    output:
        DAILY_SUMS,
    log:
        "logs/sum_days/{network}.log",
    conda:
        "../envs/core.yaml"
    threads: 1
    resources:
        mem_mb=growing(GENERATOR(lambda plan, _: 1500 + 40 * plan.input_mb)),
        runtime=growing(GENERATOR(lambda plan, _: 10 + plan.input_mb / 20)),
    params:
        gauges=GENERATOR(lambda plan, _: list(map(tuple, plan.gauge_sources))),
        station_lists=GENERATOR(lambda plan, _: list(map(tuple, plan.station_lists))),
        format=GENERATOR(lambda plan, _: plan.settings.format_params()),
        day_end_utc_hours=GENERATOR(lambda plan, _: plan.settings.day_end_utc_hours),
    script:
        "../workflow/scripts/sum_days.py"


rule fit_generator:
    """Fit a month's or a season's model."""
    input:
        DAILY_SUMS,
    output:
        paths.generator.MODEL,
    log:
        "logs/fit_generator/{network}/{month}.log",
    conda:
        "../envs/core.yaml"
    threads: 1
    resources:
        mem_mb=growing(1500),
        runtime=growing(10),
    params:
        fit=GENERATOR(lambda plan, _: plan.settings.fit_params()),
        months=GENERATOR(lambda plan, job: plan.months(job.month)),
    script:
        "../workflow/scripts/fit_generator.py"


rule simulate_batch:
    """Draw the realisations from `first` up to `stop`."""
    input:
        rules.fit_generator.output,
    output:
        fields=temp(paths.generator.BATCH_FIELDS),
        totals=paths.generator.BATCH_TOTALS,
    log:
        "logs/simulate_batch/{network}/{month}/{first}_{stop}.log",
    conda:
        "../envs/core.yaml"
    threads: 1
    resources:
        mem_mb=growing(GENERATOR(lambda plan, job: plan.grid_mem_mb(job.month))),
        runtime=growing(GENERATOR(lambda plan, job: plan.grid_minutes(job.month, int(job.stop) - int(job.first)))),
    params:
        simulation=GENERATOR.settings("grid", "seed"),
        days=GENERATOR(lambda plan, job: plan.days(job.month)),
    script:
        "../workflow/scripts/simulate_batch.py"


# Realisations beyond the stored ones, of which the answers need only the totals.
use rule simulate_batch as simulate_totals with:
    output:
        totals=paths.generator.BATCH_MORE_TOTALS,
    log:
        "logs/simulate_totals/{network}/{month}/{first}_{stop}.log",


rule gather_fields:
    """Join the batches into NetCDF."""
    input:
        model=rules.fit_generator.output[0],
        batches=GENERATOR(lambda plan, job: plan.field_batches(job.month)),
    output:
        fields=paths.generator.FIELDS,
        stations=paths.generator.STATIONS,
    log:
        "logs/gather_fields/{network}/{month}.log",
    conda:
        "../envs/core.yaml"
    threads: 1
    resources:
        mem_mb=growing(GENERATOR(lambda plan, job: plan.grid_mem_mb(job.month))),
        runtime=growing(GENERATOR(lambda plan, job: plan.grid_minutes(job.month, plan.settings.realisations))),
    script:
        "../workflow/scripts/gather_fields.py"


rule condition_fields:
    """Draw fields that honour one day's gauge values."""
    input:
        model=rules.fit_generator.output[0],
        daily=DAILY_SUMS,
    output:
        fields=paths.generator.CONDITIONED_FIELDS,
        stations=paths.generator.CONDITIONED_STATIONS,
    log:
        "logs/condition_fields/{network}/{month}/{date}.log",
    wildcard_constraints:
        month="0[1-9]|1[0-2]",
        date=r"\d{4}-\d\d-\d\d",
    conda:
        "../envs/core.yaml"
    threads: 1
    resources:
        mem_mb=growing(GENERATOR(lambda plan, job: 2 * plan.grid_mem_mb(job.month))),
        runtime=growing(GENERATOR(lambda plan, job: plan.grid_minutes(job.month, plan.settings.realisations))),
    params:
        simulation=GENERATOR.settings("grid", "seed", "realisations"),
    script:
        "../workflow/scripts/condition_fields.py"


rule verify_generator:
    """Compare the record with simulated records of its length."""
    input:
        model=rules.fit_generator.output[0],
        daily=DAILY_SUMS,
    output:
        paths.generator.CHECKS,
    log:
        "logs/verify_generator/{network}/{month}.log",
    conda:
        "../envs/core.yaml"
    threads: 1
    resources:
        mem_mb=growing(2000),
        runtime=growing(
            GENERATOR(lambda plan, job: 10 + len(plan.months(job.month)) * plan.settings.checks.samples / 20)
        ),
    params:
        sampling=GENERATOR.settings("seed", "held_out"),
        checks=GENERATOR(lambda plan, _: plan.settings.checks.params()),
    script:
        "../workflow/scripts/verify_generator.py"


rule estimate_extremes:
    """Estimate the chances of areal volumes, and return levels with the error of the fit."""
    input:
        model=rules.fit_generator.output[0],
        daily=DAILY_SUMS,
        batches=GENERATOR(lambda plan, job: plan.total_batches(job.month)),
    output:
        volumes=paths.generator.VOLUMES,
        return_levels=paths.generator.RETURN_LEVELS,
    log:
        "logs/estimate_extremes/{network}/{month}.log",
    conda:
        "../envs/core.yaml"
    threads: 1
    resources:
        mem_mb=growing(GENERATOR(lambda plan, job: plan.extremes_mem_mb(job.month))),
        runtime=growing(GENERATOR(lambda plan, job: plan.extremes_minutes(job.month))),
    params:
        extremes=GENERATOR(lambda plan, _: plan.settings.extremes.params()),
    script:
        "../workflow/scripts/estimate_extremes.py"


rule plot_generator:
    """Draw example fields, checks and extremes."""
    input:
        model=rules.fit_generator.output[0],
        fields=rules.gather_fields.output.fields,
        checks=rules.verify_generator.output[0],
        volumes=rules.estimate_extremes.output.volumes,
        return_levels=rules.estimate_extremes.output.return_levels,
    output:
        **{
            figure: report(
                paths.generator.FIGURE.replace("{figure}", figure),
                caption=f"../resources/captions/generator_{figure}.rst",
                category="Generator",
                labels={"network": "{network}", "month": "{month}", "figure": figure},
            )
            for figure in GENERATOR_FIGURES
        },
    log:
        "logs/plot_generator/{network}/{month}.log",
    conda:
        "../envs/report.yaml"
    threads: 1
    resources:
        mem_mb=growing(1500),
        runtime=growing(10),
    params:
        synthetic=CONFIG.demo,
    script:
        "../workflow/scripts/plot_generator.py"
