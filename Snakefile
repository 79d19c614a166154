from snakemake.utils import min_version

min_version("9.27")


configfile: "config/config.yaml"


report: "workflow/report/workflow.rst"


include: "workflow/rules/internals.smk"
include: "workflow/rules/common.smk"
include: "workflow/rules/templates.smk"
include: "workflow/rules/pipeline.smk"
include: "workflow/rules/analyses/n0.smk"
include: "workflow/rules/analyses/c1.smk"
include: "workflow/rules/analyses/c2.smk"
include: "workflow/rules/analyses/c5.smk"
include: "workflow/rules/analyses/audit.smk"
include: "workflow/rules/analyses/resolution.smk"
include: "workflow/rules/analyses/winners.smk"
include: "workflow/rules/analyses/films.smk"
include: "workflow/rules/analyses/own_tracks.smk"
include: "workflow/rules/analyses/generalisation.smk"
include: "workflow/rules/analyses/objectives.smk"
include: "workflow/rules/analyses/more_substrates.smk"
include: "workflow/rules/analyses/sensitivity.smk"
include: "workflow/rules/analyses/roles.smk"
include: "workflow/rules/analyses/discover.smk"
include: "workflow/rules/analyses/frustration.smk"


rule all:
    default_target: True
    input:
        TARGETS.pop("all"),


# The other targets that only gather files: c1, films, showcase, extensions and so on.
for target, paths in TARGETS.items():

    rule:
        name:
            target
        input:
            paths,
