# Experiments beside the grid of fits


rule block_recovery:
    input:
        KERNELS,
    output:
        "results/studies/block_recovery/block_recovery.csv",
    log:
        "results/studies/block_recovery/log.txt",
    priority: 2
    threads: 1
    resources:
        mem_mb=1500,
        runtime=20,
    params:
        folder=folder,
        arguments=["io.part=block_recovery"],
        config=study_config("block_recovery", studies.simulated),
    shell:
        "python -m mulch.pipeline study {params.arguments:q} io.output={params.folder} > {log} 2>&1"


use rule block_recovery as parameter_recovery with:
    output:
        "results/studies/parameter_recovery/parameter_recovery.csv",
    log:
        "results/studies/parameter_recovery/log.txt",
    params:
        folder=folder,
        arguments=["io.part=parameter_recovery"],
        config=study_config("parameter_recovery", studies.simulated),


use rule block_recovery as toy with:
    output:
        csv_files("results/studies/toy/", "toy_excitations", "toy_counts", "kernel_shapes"),
    log:
        "results/studies/toy/log.txt",
    params:
        folder=folder,
        arguments=["io.part=toy"],
        config=study_config("toy", studies.toy),


use rule block_recovery as case_study with:
    input:
        case_study_fit,
    output:
        csv_files("results/studies/case_study/case_", "parameters", "blocks", "claims"),
    log:
        "results/studies/case_study/log.txt",
    params:
        folder=folder,
        arguments=lambda w, input: ["io.part=case_study", listed(input)],
        config=study_config("case_study", studies.case_study),


use rule block_recovery as findings with:
    input:
        lambda w: scores("paper", w.dataset),
    output:
        csv_files("results/studies/findings/{dataset}/", "findings", "motif_noise"),
    log:
        "results/studies/findings/{dataset}/log.txt",
    resources:
        mem_mb=scaled(named_dataset, 1500, 4000),
        runtime=scaled(named_dataset, 20, 30),
    params:
        folder=folder,
        arguments=lambda w, input: on_dataset("findings", w.dataset, input),
        config=study_config("findings", studies.motif_noise),
        reported=REPORTED,


use rule findings as trust with:
    output:
        csv_files(
            "results/studies/trust/{dataset}/",
            *("differences", "intervals", "rescaling", "parts"),
        ),
    log:
        "results/studies/trust/{dataset}/log.txt",
    params:
        folder=folder,
        arguments=lambda w, input: on_dataset("trust", w.dataset, input),
        config=study_config("trust", studies.bootstrap_periods),


use rule block_recovery as by_seed with:
    input:
        "results/tidy/seeds/manifest.json",
        lambda _: scores("seeds"),
    output:
        "results/studies/seeds/by_seed.csv",
    log:
        "results/studies/seeds/log.txt",
    params:
        folder=folder,
        arguments=lambda w, input: ["io.part=seeds", listed(input)],
        config=study_config("seeds", REPORTED),
