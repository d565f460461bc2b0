# fit → evaluate


rule compile:
    output:
        touch("results/compiled/{part,mulch|baselines}.done"),
    log:
        "results/compiled/{part}.log",
    priority: 3
    threads: 1
    resources:
        mem_mb=1500,
        runtime=10,
    shell:
        "python -m mulch.pipeline compile io.part={wildcards.part} io.output=results/compiled > {log} 2>&1"


# Jobs wait for the kernels, but their results do not depend on them. Give `compile` no reason to run
# again: Snakemake would then overlook the changed settings and code of every job that waits for it.
KERNELS = [ancient(f"results/compiled/{part}.done") for part in ("mulch", "baselines")]


rule fit:
    input:
        KERNELS,
        events=lambda w: events_of(job_dataset(w)),
    output:
        "results/fits/{job}/fit.json",
    log:
        "results/fits/{job}/log.txt",
    threads: threads_for(job_dataset)
    resources:
        mem_mb=scaled(job_dataset, 1500, 4000),
        runtime=scaled(job_dataset, 10, 60),
    params:
        overrides=lambda w: plan.fits[w.job].overrides(),
        config=lambda w: json.dumps(plan.fits[w.job].config(plan.catalogue)),
        code=lambda w: [
            model_code(plan.fits[w.job].config(plan.catalogue)["model"]["class"]),
            code(*STAGE_CODE, "pipeline/fit.py", "pipeline/candidates.py"),
        ],
    shell:
        "python -m mulch.pipeline fit {params.overrides:q} io.prepared={input.events}"
        " io.output=results/fits/{wildcards.job} > {log} 2>&1"


rule evaluate:
    input:
        events=lambda w: events_of(job_dataset(w)),
        fits=lambda w: [f"results/fits/{fit.folder}/fit.json" for fit in plan.scorings[w.job].fits],
    output:
        "results/scores/{job}/scores.json",
    log:
        "results/scores/{job}/log.txt",
    priority: 1
    threads: threads_for(job_dataset)
    resources:
        mem_mb=scaled(job_dataset, 1500, 4000),
        runtime=scaled(job_dataset, 15, 120),
    params:
        overrides=lambda w: plan.scorings[w.job].overrides(),
        inputs=lambda w, input: listed(input.fits),
        config=lambda w: json.dumps(plan.scorings[w.job].series.score_config(plan.catalogue)),
        code=code("pipeline/evaluate.py", "metrics/*.py"),
    shell:
        "python -m mulch.pipeline evaluate {params.overrides:q} {params.inputs:q}"
        " io.prepared={input.events} io.output=results/scores/{wildcards.job} > {log} 2>&1"
