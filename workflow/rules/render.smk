# Tables, figures and the report, from tidy CSV files alone


rule render_tables:
    input:
        lambda _: figure_inputs("real"),
    output:
        expand("results/tables/{name}.{suffix}", name=TABLES, suffix=["csv", "md", "tex"]),
        "results/tables/replication.csv",
        "results/tables/all_tables.tex",
    log:
        "results/logs/tables.txt",
    threads: 1
    resources:
        mem_mb=1500,
        runtime=10,
    params:
        folder=folder,
        arguments=lambda w, input: ["io.part=tables", listed(input)],
        code=code(*REPORT_CODE),
    shell:
        "python -m mulch.pipeline render {params.arguments:q} io.output={params.folder} > {log} 2>&1"


for group, names in FIGURES.items():

    rule:
        name:
            f"render_{group}_figures"
        input:
            lambda _, group=group: figure_inputs(group),
        output:
            expand("results/figures/{name}.{suffix}", name=names, suffix=["png", "pdf"]),
        log:
            f"results/logs/{group}_figures.txt",
        threads: 1
        resources:
            mem_mb=1500,
            runtime=10,
        params:
            part=group,
            inputs=lambda w, input: listed(input),
            code=code(*REPORT_CODE),
        shell:
            "python -m mulch.pipeline render io.part={params.part} {params.inputs:q}"
            " io.output=results/figures > {log} 2>&1"


use rule render_tables as render_report with:
    input:
        rules.render_tables.output,
        all_figures,
        tables=lambda _: [*figure_inputs("real"), *rules.compare_with_record.output],
    output:
        "results/report.html",
    log:
        "results/logs/report.txt",
    params:
        folder=folder,
        arguments=lambda w, input: ["io.part=report", listed(input.tables)],


use rule render_tables as render_docs with:
    input:
        all_figures,
        tables=lambda _: figure_inputs("real"),
    output:
        "results/docs/results.md",
        "results/docs/verdict.png",
    log:
        "results/logs/docs.txt",
    params:
        folder=folder,
        arguments=lambda w, input: ["io.part=docs", listed(input.tables)],
        code=code(*REPORT_CODE),


use rule render_tables as render_seeds with:
    input:
        rules.by_seed.output,
        tidy("seeds", "datasets", "models"),
    output:
        "results/docs/seeds.md",
    log:
        "results/logs/seeds.txt",
    params:
        folder=folder,
        arguments=lambda w, input: ["io.part=seeds", listed(input)],
        code=code(*REPORT_CODE),


use rule render_tables as render_sweep with:
    input:
        tidy("sweeps/{name}", "scores", "by_blocks", "best", "datasets", "models"),
    output:
        multiext("results/sweeps/{name}/sweep", ".csv", ".png", ".pdf"),
        multiext("results/sweeps/{name}/best", ".csv", ".md", ".tex"),
    log:
        "results/sweeps/{name}/log.txt",
    params:
        folder=folder,
        arguments=lambda w, input: ["io.part=sweep", listed(input)],
        code=code(*REPORT_CODE),
