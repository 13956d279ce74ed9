# otusep: which taxa separate two or more groups, and how sure you can be.

from snakemake.utils import min_version

min_version("9.0")


# There is no `configfile:` here, as Snakemake would merge the example into a user's study.
# common.smk loads config/config.yaml when the config names no study of its own.
include: "rules/common.smk"
include: "rules/inputs.smk"
include: "rules/prepare.smk"
include: "rules/associations.smk"
include: "rules/community.smk"
include: "rules/variables.smk"
include: "rules/prediction.smk"
include: "rules/screen.smk"
include: "rules/uncertainty.smk"
include: "rules/signature.smk"
include: "rules/validation.smk"
include: "rules/summary.smk"
include: "rules/first_report.smk"
include: "rules/figures.smk"
include: "rules/report.smk"


report: "resources/report/workflow.rst"


rule all:
    default_target: True
    input:
        rules.summary.output,
        rules.report.output,


onstart:
    CONSOLE.start()


onsuccess:
    finish_successful_run()


onerror:
    CONSOLE.finish(success=False)
