"""Regenerates the figures and tables of the E-CIT paper. docs/artifacts.md lists the targets."""

from snakemake.utils import min_version

min_version("9.11.3")


configfile: "config/config.yaml"


report: "workflow/report/workflow.rst"


include: "workflow/rules/plan.smk"
include: "workflow/rules/jobs.smk"
include: "workflow/rules/progress.smk"
include: "workflow/rules/scenarios.smk"
include: "workflow/rules/execute.smk"
include: "workflow/rules/summarise.smk"
include: "workflow/rules/draw.smk"
include: "workflow/rules/report.smk"
include: "workflow/rules/reference.smk"


rule all:
    default_target: True
    input:
        ARTIFACTS,
        rules.report.output,


rule unknown_target:
    """Refuse a word that names no target, and suggest the most similar target."""
    input:
        refuse_target,
    output:
        r"{word,[A-Za-z]\w*}",
