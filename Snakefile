from snakemake.utils import min_version

min_version("9.27")


configfile: "config/config.yaml"


report: "workflow/report/workflow.rst"


include: "workflow/rules/common.smk"
include: "workflow/rules/paths.smk"
include: "workflow/rules/search.smk"
include: "workflow/rules/replay.smk"
include: "workflow/rules/heterogeneity.smk"
include: "workflow/rules/branch.smk"
include: "workflow/rules/embed.smk"
include: "workflow/rules/claims.smk"
include: "workflow/rules/n0.smk"
include: "workflow/rules/tracks.smk"
include: "workflow/rules/report.smk"
include: "workflow/rules/extensions.smk"
include: "workflow/rules/targets.smk"


rule all:
    default_target: True
    input:
        tables(),
        figures(),
