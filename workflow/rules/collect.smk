# collect → check


rule manifest:
    output:
        "results/tidy/{run}/manifest.json",
    log:
        "results/tidy/{run}/manifest.log",
    localrule: True
    threads: 1
    resources:
        mem_mb=100,
        runtime=1,
    params:
        text=lambda w: plainly(plan.manifest)(w.run),
    shell:
        "printf %s {params.text:q} > {output} 2> {log}"


rule collect:
    input:
        rules.manifest.output,
        lambda w: summaries(w.run),
        lambda w: scores(w.run),
    output:
        tidy("{run}", *TIDY),
    log:
        "results/tidy/{run}/log.txt",
    threads: 1
    resources:
        mem_mb=1000,
        runtime=5,
    params:
        folder=folder,
        inputs=lambda w, input: listed(input),
        reported=REPORTED,
        code=code("pipeline/collect.py", "pipeline/results.py"),
    shell:
        "python -m mulch.pipeline collect {params.inputs:q} io.output={params.folder} > {log} 2>&1"


# It has no output, so it judges anew each time.
rule check:
    input:
        tidy("check", "replication"),
    log:
        "results/check.log",
    localrule: True
    threads: 1
    resources:
        mem_mb=500,
        runtime=5,
    shell:
        "python -m mulch.pipeline check experiment=check 'io.inputs=[{input}]' io.output=results"
        " 2>&1 | tee {log}"
