# Groups, forecasts and effects on real networks. None is part of `all`.


def benchmark_settings(wildcards):
    network = benchmarks().network(wildcards.network)
    own = [digest_of(path) for path in network.paths() if network.by_hand]
    return [SEED, repr(getattr(benchmarks(), wildcards.study)), repr(network), own]


rule benchmark_study:
    input:
        kernels("mulch", "plus"),
    output:
        "results/studies/{study}/{network}/{study}.csv",
    log:
        "results/studies/{study}/{network}/log.txt",
    resources:
        mem_mb=3000,
        runtime=60,
    params:
        config=benchmark_settings,
        code=lambda w: code(f"pipeline.studies.{w.study}"),
    shell:
        "python -m mulch.pipeline study io.part={wildcards.study} +io.network={wildcards.network}"
        " io.output=results/studies/{wildcards.study}/{wildcards.network} > {log} 2>&1"


rule forecast_grid:
    input:
        kernels("mulch", "plus"),
    output:
        "results/studies/forecast_grid/forecast_grid.csv",
    log:
        "results/studies/forecast_grid/log.txt",
    priority: 1
    resources:
        mem_mb=3000,
        runtime=60,
    params:
        config=lambda _: [SEED, benchmarks().forecasts.n_windows, benchmarks().forecasts.repeats],
        code=lambda _: code("pipeline.studies.forecast_grid"),
    shell:
        "python -m mulch.pipeline study io.part=forecast_grid"
        " io.output=results/studies/forecast_grid > {log} 2>&1"


rule render_benchmark:
    input:
        lambda w: plainly(files.benchmark_results)(plan, w.study),
        lambda w: rules.forecast_grid.output if w.study == "forecasts" else [],
    output:
        "results/docs/{study}.md",
    log:
        "results/logs/{study}.txt",
    resources:
        mem_mb=1500,
        runtime=20,
    params:
        inputs=input_list,
        code=RENDER_CODE,
    shell:
        "python -m mulch.pipeline render io.part={wildcards.study} io.inputs={params.inputs:q}"
        " io.output=results/docs > {log} 2>&1"
