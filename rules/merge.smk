from rainfactor.config.gauges import GaugeFormat
from rainfactor.planning.merge import FOLDER as EVENT_FOLDER
from rainfactor.planning.merge import TABLES as MERGE_TABLES
from rainfactor.planning.merge import MergeJobs, MergePlan

# Every job has one thread: blocks run side by side, and no digit depends on the cores.
MERGE = MergeJobs(PROJECT.merges)
MERGE_GAUGES = f"{EVENT_FOLDER}/work/gauges.npz"
MERGE_SCORES = f"{EVENT_FOLDER}/scores.csv"


wildcard_constraints:
    event=one_of(PROJECT.merges),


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
        MERGE_GAUGES,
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
    """Screen the gauges and choose the variogram, b and D, for each step of a block and each fold."""
    input:
        gauges=MERGE_GAUGES,
        radar=MERGE.of_block(MergePlan.radar_files),
    output:
        f"{EVENT_FOLDER}/work/fit_{{block,[0-9]+}}.npz",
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
    """Choose D0, score the four estimates at withheld gauges, and list what was chosen and set aside."""
    input:
        gauges=MERGE_GAUGES,
        fits=MERGE(lambda plan: plan.block_files("fit")),
    output:
        **{table: f"{EVENT_FOLDER}/{table}.csv" for table in MERGE_TABLES},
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
    """Compute the merged field of each step of a block."""
    input:
        gauges=MERGE_GAUGES,
        fit=f"{EVENT_FOLDER}/work/fit_{{block}}.npz",
        scores=MERGE_SCORES,
        radar=MERGE.of_block(MergePlan.radar_files),
    output:
        temp(f"{EVENT_FOLDER}/work/merged_{{block,[0-9]+}}.npz"),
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
    script:
        "../workflow/scripts/merge_block.py"


rule join_merged:
    """Join an event's blocks into one NetCDF file."""
    input:
        gauges=MERGE_GAUGES,
        scores=MERGE_SCORES,
        blocks=MERGE(lambda plan: plan.block_files("merged")),
    output:
        f"{EVENT_FOLDER}/merged.nc",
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
    """Map the four estimates of one of an event's wettest steps."""
    input:
        gauges=MERGE_GAUGES,
        fits=MERGE(lambda plan: plan.block_files("fit")),
        scores=MERGE_SCORES,
        radar=MERGE(MergePlan.radar_files),
    output:
        report(
            f"{EVENT_FOLDER}/figures/maps_{{rank,[1-9][0-9]*}}.png",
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
    """Plot the four estimates against withheld gauges, and their scores step by step."""
    input:
        gauges=MERGE_GAUGES,
        fits=MERGE(lambda plan: plan.block_files("fit")),
    output:
        **{
            figure: report(
                f"{EVENT_FOLDER}/figures/{figure}.png",
                caption=f"../resources/captions/merge_{figure}.rst",
                category="Merging",
                labels={"event": "{event}", "figure": figure},
            )
            for figure in ("scatter", "score_series")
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
