from snakemake.utils import min_version

min_version("9.27")


include: "rules/common.smk"
include: "rules/demo.smk"
include: "rules/gauges.smk"
include: "rules/rasters.smk"
include: "rules/calibration.smk"
include: "rules/downscaling.smk"
include: "rules/following.smk"
include: "rules/erosivity.smk"
include: "rules/r_products.smk"
include: "rules/validation.smk"
include: "rules/trends.smk"
include: "rules/best.smk"
include: "rules/rusle.smk"
include: "rules/paper.smk"
include: "rules/merge.smk"
include: "rules/generator.smk"
include: "rules/report.smk"
include: "rules/running.smk"


rule all:
    """Build everything that the config names."""
    default_target: True
    input:
        PROJECT.targets,
        PROJECT.report.targets,
