"""Regenerates the figures and tables of the E-CIT paper. docs/artifacts.md lists the targets."""


configfile: "config/config.yaml"


include: "workflow/rules/common.smk"
include: "workflow/rules/generate.smk"
include: "workflow/rules/test.smk"
include: "workflow/rules/summarise.smk"
include: "workflow/rules/draw.smk"
include: "workflow/rules/review.smk"
include: "workflow/rules/measure.smk"


rule all:
    default_target: True
    input:
        ARTIFACTS,
        rules.report.output,
