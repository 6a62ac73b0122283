from rainfactor import paths
from rainfactor.config.gauges import GaugeFormat
from rainfactor.planning.merge import MergeJobs, MergePlan

# Every job has one thread: blocks run side by side, and no digit depends on the cores.
MERGE = MergeJobs(PROJECT.merges)


wildcard_constraints:
    event=one_of(PROJECT.merges),
    block="[0-9]+",
    rank="[1-9][0-9]*",


rule merge:
    """Build all that the `merge` section asks for."""
    input:
        MERGE.targets,
    localrule: True


rule align_merge_gauges:
    """Read an event's gauges, sum them to the merged steps, and decide which are withheld."""
    input:
        MERGE(lambda plan: plan.gauge_files),
    output:
        paths.merge.GAUGES,
    log:
        "logs/align_merge_gauges/{event}.log",
    conda:
        "../envs/core.yaml"
    threads: 1
    resources:
        mem_mb=growing(MERGE(lambda plan: plan.mem_mb)),
        runtime=growing(15),
    params:
        job=MERGE(MergePlan.gauge_job),
        grid=MERGE(lambda plan: plan.grid.to_json()),
        settings=MERGE(lambda plan: plan.settings.with_files("folds", "evaluation_column", *GaugeFormat.model_fields)),
    script:
        "../workflow/scripts/align_merge_gauges.py"


rule fit_merge_block:
    """Screen the gauges and choose the variograms, b and D, for each step of a block and each fold."""
    input:
        gauges=paths.merge.GAUGES,
        radar=MERGE.of_block(MergePlan.radar_files),
    output:
        paths.merge.BLOCK_FIT,
    log:
        "logs/fit_merge_block/{event}/{block}.log",
    conda:
        "../envs/core.yaml"
    threads: 1
    resources:
        mem_mb=growing(MERGE(lambda plan: plan.mem_mb)),
        runtime=growing(MERGE.of_block(MergePlan.runtime)),
    params:
        radar=MERGE.of_block(MergePlan.radar_job),
        steps=MERGE.of_block(MergePlan.steps_of),
        settings=MERGE(lambda plan: plan.settings.with_files("screening", "types")),
    script:
        "../workflow/scripts/fit_merge_block.py"


rule score_merge:
    """Choose D0, score the five estimates at withheld gauges, and list what was chosen and set aside."""
    input:
        gauges=paths.merge.GAUGES,
        fits=MERGE(lambda plan: plan.block_files(paths.merge.BLOCK_FIT)),
    output:
        **paths.merge.TABLES,
    log:
        "logs/score_merge/{event}.log",
    conda:
        "../envs/core.yaml"
    threads: 1
    resources:
        mem_mb=growing(MERGE(lambda plan: plan.mem_mb)),
        runtime=growing(15),
    params:
        settings=MERGE(lambda plan: plan.settings.method_params()),
        radar_notes=MERGE(lambda plan: list(plan.catalog.notes)),
    script:
        "../workflow/scripts/score_merge.py"


rule merge_block:
    """Compute the chosen estimate of each step of a block."""
    input:
        gauges=paths.merge.GAUGES,
        fit=paths.merge.BLOCK_FIT,
        scores=paths.merge.SCORES,
        radar=MERGE.of_block(MergePlan.radar_files),
    output:
        temp(paths.merge.BLOCK_FIELDS),
    log:
        "logs/merge_block/{event}/{block}.log",
    conda:
        "../envs/core.yaml"
    threads: 1
    resources:
        mem_mb=growing(MERGE(lambda plan: plan.mem_mb)),
        runtime=growing(MERGE.of_block(MergePlan.runtime)),
    params:
        radar=MERGE.of_block(MergePlan.radar_job),
        steps=MERGE.of_block(MergePlan.steps_of),
        fill_km=MERGE(lambda plan: plan.settings.fill_km),
        estimate=MERGE(lambda plan: plan.settings.estimate),
    script:
        "../workflow/scripts/merge_block.py"


rule join_merged:
    """Join an event's blocks into one NetCDF file."""
    input:
        gauges=paths.merge.GAUGES,
        scores=paths.merge.SCORES,
        blocks=MERGE(lambda plan: plan.block_files(paths.merge.BLOCK_FIELDS)),
    output:
        paths.merge.CUBE,
    log:
        "logs/join_merged/{event}.log",
    conda:
        "../envs/core.yaml"
    threads: 1
    resources:
        mem_mb=growing(MERGE(lambda plan: plan.mem_mb)),
        runtime=growing(MERGE(lambda plan: 10 + len(plan.blocks) / 4)),
    params:
        grid=MERGE(lambda plan: plan.grid.to_json()),
    script:
        "../workflow/scripts/join_merged.py"


rule plot_merge_maps:
    """Map the five estimates of one of an event's wettest steps."""
    input:
        gauges=paths.merge.GAUGES,
        fits=MERGE(lambda plan: plan.block_files(paths.merge.BLOCK_FIT)),
        scores=paths.merge.SCORES,
        radar=MERGE(MergePlan.radar_files),
    output:
        report(
            paths.merge.MAPS,
            caption="../resources/captions/merge_maps.rst",
            category="Merging",
            labels={"event": "{event}", "figure": "maps {rank}"},
        ),
    log:
        "logs/plot_merge_maps/{event}/{rank}.log",
    conda:
        "../envs/report.yaml"
    threads: 1
    resources:
        mem_mb=growing(MERGE(lambda plan: plan.mem_mb + 400)),
        runtime=growing(10),
    params:
        radar=MERGE(MergePlan.radar_job),
        fill_km=MERGE(lambda plan: plan.settings.fill_km),
        synthetic=CONFIG.demo,
    script:
        "../workflow/scripts/plot_merge_maps.py"


rule plot_merge_scores:
    """Plot the five estimates against withheld gauges, and their scores step by step."""
    input:
        gauges=paths.merge.GAUGES,
        fits=MERGE(lambda plan: plan.block_files(paths.merge.BLOCK_FIT)),
    output:
        **{
            figure: report(
                path,
                caption=f"../resources/captions/merge_{figure}.rst",
                category="Merging",
                labels={"event": "{event}", "figure": figure},
            )
            for figure, path in paths.merge.SCORE_FIGURES.items()
        },
    log:
        "logs/plot_merge_scores/{event}.log",
    conda:
        "../envs/report.yaml"
    threads: 1
    resources:
        mem_mb=growing(MERGE(lambda plan: plan.mem_mb)),
        runtime=growing(10),
    params:
        settings=MERGE(lambda plan: plan.settings.with_files("d0_km", "types")),
        synthetic=CONFIG.demo,
    script:
        "../workflow/scripts/plot_merge_scores.py"


if CONFIG.demo:
    from rainfactor.demo import radar as demo_radar

    rule make_demo_radar:
        """Write the demo's synthetic radar event, in which one gauge is blocked."""
        output:
            **demo_radar.FILES,
        log:
            "logs/make_demo_radar.log",
        conda:
            "../envs/core.yaml"
        threads: 1
        resources:
            mem_mb=growing(500),
            runtime=growing(5),
        params:
            seed=demo_radar.SEED,
        script:
            "../workflow/scripts/make_demo_radar.py"
