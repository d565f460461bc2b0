# compile → fit → evaluate


rule compile:
    output:
        touch("results/compiled/{part,mulch|baselines}.done"),
    log:
        "results/compiled/{part}.log",
    priority: 3
    resources:
        mem_mb=1500,
        runtime=20,
    shell:
        "python -m mulch.pipeline compile io.part={wildcards.part} io.output=results/compiled"
        " > {log} 2>&1"


# Jobs wait for the kernels, but their results do not depend on them. Give `compile` no reason to run
# again: Snakemake would then overlook the changed settings and code of every job that waits for it.
KERNELS = [ancient(f"results/compiled/{part}.done") for part in ("mulch", "baselines")]


def fit_of(wildcards):
    return plan.fits["{dataset}/{model}/{job}".format(**wildcards)]


def scoring_of(wildcards):
    return plan.scorings["{dataset}/{model}/{job}".format(**wildcards)]


rule fit:
    input:
        KERNELS,
        events="data/prepared/{dataset}/events.npz",
    output:
        "results/fits/{dataset}/{model}/{job}/fit.json",
    log:
        "results/fits/{dataset}/{model}/{job}/log.txt",
    threads: plan.threads
    resources:
        mem_mb=plan.memory,
        runtime=plan.minutes,
    params:
        overrides=lambda w: fit_of(w).overrides(),
        config=lambda w: json.dumps(fit_of(w).config(plan.catalogue)),
        code=lambda w: [code("pipeline.stages.fit"), plan.model_code(w.model)],
    shell:
        "python -m mulch.pipeline fit {params.overrides:q} io.prepared={input.events}"
        " io.output=results/fits/{wildcards.dataset}/{wildcards.model}/{wildcards.job} > {log} 2>&1"


rule evaluate:
    input:
        events="data/prepared/{dataset}/events.npz",
        fits=lambda w: [f"results/fits/{fit.folder}/fit.json" for fit in scoring_of(w).fits],
    output:
        "results/scores/{dataset}/{model}/{job}/scores.json",
    log:
        "results/scores/{dataset}/{model}/{job}/log.txt",
    priority: 1
    threads: plan.threads
    resources:
        mem_mb=plan.memory,
        runtime=plan.minutes,
    params:
        overrides=lambda w: scoring_of(w).overrides(),
        inputs=lambda w, input: input_list(w, input.fits),
        config=lambda w: json.dumps(scoring_of(w).series.score_config(plan.catalogue)),
        code=code("pipeline.stages.evaluate"),
    shell:
        "python -m mulch.pipeline evaluate {params.overrides:q} io.prepared={input.events}"
        " io.inputs={params.inputs:q}"
        " io.output=results/scores/{wildcards.dataset}/{wildcards.model}/{wildcards.job} > {log} 2>&1"
