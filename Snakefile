# Regenerates the paper: `snakemake --cores N`. Settings are in conf/; see docs/workflow.md.


include: "workflow/rules/common.smk"
include: "workflow/rules/data.smk"
include: "workflow/rules/fit.smk"
include: "workflow/rules/studies.smk"
include: "workflow/rules/collect.smk"
include: "workflow/rules/render.smk"
include: "workflow/rules/paper.smk"
include: "workflow/rules/benchmarks.smk"


rule all:
    default_target: True
    input:
        rules.render_report.output,


rule paper:
    input:
        rules.render_paper.output,


rule data:
    input:
        lambda _: summaries("paper"),


rule fits:
    input:
        lambda _: scores("paper"),


rule tables:
    input:
        rules.render_tables.output,


rule figures:
    input:
        figures(*FIGURES),


# These have no output, so that they copy each time, also over the pages of a fresh clone.
rule docs:
    input:
        rules.render_docs.output,
    localrule: True
    shell:
        "mkdir -p docs && cp {input} docs/"


rule seeds:
    input:
        rules.render_seeds.output,
    localrule: True
    shell:
        "mkdir -p docs && cp {input} docs/"


rule ranking:
    input:
        multiext("results/ranking/ranking", ".md", ".png"),
    localrule: True
    shell:
        "mkdir -p docs && cp {input} docs/"


rule large:
    input:
        rules.render_large.output,
    localrule: True
    shell:
        "mkdir -p docs && cp {input} docs/"


rule groups:
    input:
        "results/docs/groups.md",
    localrule: True
    shell:
        "mkdir -p docs && cp {input} docs/"


rule forecasts:
    input:
        "results/docs/forecasts.md",
    localrule: True
    shell:
        "mkdir -p docs && cp {input} docs/"


rule effects:
    input:
        "results/docs/effects.md",
    localrule: True
    shell:
        "mkdir -p docs && cp {input} docs/"


rule sweep:
    input:
        lambda _: plainly(files.sweep_table)(plan),


rule compare:
    input:
        lambda _: plainly(files.comparison_table)(plan),
