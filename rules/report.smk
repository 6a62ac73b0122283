from rainfactor.report.outline import COMPARISON_FIGURES, GAUGE_FIGURES, NETWORK_FIGURES, RUN_FIGURES

REPORT = PROJECT.report
METHODS = [run.method for run in REPORT.runs]


report: "../resources/captions/workflow.rst"


rule plot_erosivity:
    """Draw one method's mean R, its years, its months, its uncertainty and its trend."""
    input:
        REPORT.run_inputs,
        gauges=paths.gauges.RECORDS if PROJECT.gauges else [],
    output:
        **{
            figure: report(
                paths.report.RUN_FIGURE.replace("{figure}", figure),
                caption=f"../resources/captions/{figure}.rst",
                category="Erosivity",
                labels={"product": "{product}", "method": "{method}", "figure": figure},
            )
            for figure in RUN_FIGURES
        },
    log:
        "logs/{product}/{method}/plot_erosivity.log",
    conda:
        "../envs/report.yaml"
    threads: 1
    resources:
        mem_mb=growing(REPORT.memory_mb),
        runtime=growing(15),
    params:
        synthetic=CONFIG.demo,
    script:
        "../workflow/scripts/plot_erosivity.py"


rule plot_comparison:
    """Draw the maps of all products and methods side by side."""
    input:
        REPORT.comparison_inputs,
    output:
        **{
            figure: report(
                paths.report.FIGURE.format(figure=figure),
                caption=f"../resources/captions/{figure}.rst",
                category="Methods",
                labels={"figure": figure},
            )
            for figure in COMPARISON_FIGURES
        },
    log:
        "logs/plot_comparison.log",
    conda:
        "../envs/report.yaml"
    threads: 1
    resources:
        mem_mb=growing(REPORT.memory_mb),
        runtime=growing(15),
    params:
        runs=[tuple(run) for run in REPORT.mapped],
        methods=METHODS,
        synthetic=CONFIG.demo,
    script:
        "../workflow/scripts/plot_comparison.py"


rule plot_scores:
    """Draw every product and method against the gauges."""
    input:
        REPORT.score_inputs,
        gauges=paths.gauges.RECORDS,
    output:
        **{
            figure: report(
                paths.report.FIGURE.format(figure=figure),
                caption=f"../resources/captions/{figure}.rst",
                category="Methods",
                labels={"figure": figure},
            )
            for figure in GAUGE_FIGURES
        },
    log:
        "logs/plot_scores.log",
    conda:
        "../envs/report.yaml"
    threads: 1
    resources:
        mem_mb=growing(1500),
        runtime=growing(15),
    params:
        runs=PLAN.runs,
        station=CONFIG.report.station,
        synthetic=CONFIG.demo,
    script:
        "../workflow/scripts/plot_scores.py"


rule plot_network:
    """Draw the gauges' places, schedules, completeness and R."""
    input:
        unpack(REPORT.network_inputs),
    output:
        **{
            figure: report(
                paths.report.FIGURE.format(figure=figure),
                caption=f"../resources/captions/{figure}.rst",
                category="Network",
                labels={"figure": figure},
            )
            for figure in NETWORK_FIGURES
        },
    log:
        "logs/plot_network.log",
    conda:
        "../envs/report.yaml"
    threads: 1
    resources:
        mem_mb=growing(1000),
        runtime=growing(10),
    params:
        interpolations=REPORT.interpolations,
        synthetic=CONFIG.demo,
    script:
        "../workflow/scripts/plot_network.py"


rule plot_event:
    """Tabulate and draw one station's gauge, raw and corrected series over a few days."""
    input:
        unpack(REPORT.event_inputs),
    output:
        steps=paths.report.EVENT_STEPS,
        totals=paths.report.EVENT_TOTALS,
        figure=report(
            paths.report.EVENT_FIGURE,
            caption="../resources/captions/event.rst",
            category="Events",
            labels={"event": "{period}"},
        ),
    log:
        "logs/plot_event/{period}.log",
    wildcard_constraints:
        period=one_of(REPORT.events),
    conda:
        "../envs/report.yaml"
    threads: 1
    resources:
        mem_mb=growing(1500),
        runtime=growing(10),
    params:
        event=lambda wildcards: REPORT.events[wildcards.period].params(),
        products=REPORT.event_job,
        methods=METHODS,
        synthetic=CONFIG.demo,
    script:
        "../workflow/scripts/plot_event.py"


rule write_report:
    """Write the report as one self-contained page, and its headlines and warnings for the terminal."""
    input:
        REPORT.page_inputs,
    output:
        page=report(paths.report.PAGE, caption="../resources/captions/page.rst", category="Report"),
        inputs=paths.report.INPUTS,
        summary=paths.report.SUMMARY,
    log:
        "logs/write_report.log",
    conda:
        "../envs/report.yaml"
    threads: 1
    resources:
        mem_mb=growing(1500),
        runtime=growing(20),
    params:
        outline=REPORT.outline,
    script:
        "../workflow/scripts/write_report.py"
