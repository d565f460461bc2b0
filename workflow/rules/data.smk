# fetch → prepare


rule fetch:
    output:
        "data/fetched/{dataset}/sources.json",
    log:
        "data/fetched/{dataset}/log.txt",
    localrule: True  # compute nodes often have no network
    threads: 1
    resources:
        mem_mb=scaled(named_dataset, 500, 50),
        runtime=10,
    params:
        folder=folder,
        digests=lambda w: plan.content(w.dataset),
    shell:
        "python -m mulch.pipeline fetch dataset={wildcards.dataset} io.output={params.folder}"
        " > {log} 2>&1"


rule prepare:
    input:
        rules.fetch.output,
    output:
        "data/prepared/{dataset}/events.npz",
        "data/prepared/{dataset}/summary.json",
    log:
        "data/prepared/{dataset}/log.txt",
    threads: 1
    resources:
        mem_mb=scaled(named_dataset, 800, 700),
        runtime=scaled(named_dataset, 5, 2),
    params:
        folder=folder,
        config=lambda w: json.dumps(plan.dataset_config(w.dataset)),
        code=lambda w: code(
            *STAGE_CODE,
            "pipeline/prepare.py",
            "events/**/*.py",
            *["models/branching.py", "models/draws.py"]
            * bool(plan.catalogue.dataset(w.dataset).simulate),
        ),
    shell:
        "python -m mulch.pipeline prepare dataset={wildcards.dataset} io.output={params.folder}"
        " 'io.inputs=[{input}]' > {log} 2>&1"
