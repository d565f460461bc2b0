# fetch → prepare


# Local, since compute nodes often have no network.
rule fetch:
    output:
        "data/fetched/{dataset}/sources.json",
    log:
        "data/fetched/{dataset}/log.txt",
    priority: 3
    localrule: True
    params:
        content=lambda w: plan.content(w.dataset),
    shell:
        "python -m mulch.pipeline fetch dataset={wildcards.dataset}"
        " io.output=data/fetched/{wildcards.dataset} > {log} 2>&1"


rule prepare:
    input:
        rules.fetch.output,
    output:
        "data/prepared/{dataset}/events.npz",
        "data/prepared/{dataset}/summary.json",
    log:
        "data/prepared/{dataset}/log.txt",
    priority: 3
    resources:
        mem_mb=plan.memory,
        runtime=plan.minutes,
    params:
        inputs=input_list,
        config=lambda w: json.dumps(plan.dataset_config(w.dataset)),
        code=lambda w: plan.dataset_code(w.dataset),
    shell:
        "python -m mulch.pipeline prepare dataset={wildcards.dataset} io.inputs={params.inputs:q}"
        " io.output=data/prepared/{wildcards.dataset} > {log} 2>&1"
