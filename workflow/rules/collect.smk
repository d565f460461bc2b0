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
        tidy("recorded", "replication", "ablation", "datasets") if plan.runs["recorded"] else [],
    log:
        "results/check.log",
    localrule: True
    threads: 1
    resources:
        mem_mb=500,
        runtime=5,
    params:
        inputs=lambda w, input: listed(input),
    shell:
        "python -m mulch.pipeline check experiment=check {params.inputs:q} io.output=results"
        " 2>&1 | tee {log}"


rule compare_with_record:
    input:
        tidy("paper", "replication", "ablation", "datasets"),
    output:
        "results/tidy/record_comparison.csv",
    log:
        "results/logs/record_comparison.txt",
    localrule: True
    params:
        inputs=lambda w, input: listed(input),
        record=[digest_of(path) for path in conf_folder().glob("record.csv")],
        code=code("pipeline/check.py", "pipeline/record.py"),
    shell:
        "python -m mulch.pipeline compare {params.inputs:q} io.output=results/tidy > {log} 2>&1"


rule record:
    input:
        tidy("paper", "replication", "ablation", "datasets"),
    log:
        "results/logs/record.txt",
    localrule: True
    params:
        inputs=lambda w, input: listed(input),
    shell:
        "python -m mulch.pipeline record {params.inputs:q} io.output=results 2>&1 | tee {log}"
