rule summarise:
    """Combine stored p-values, and compute rates. A new alpha, combiner or level reruns only this rule and later ones."""
    input:
        batches_of_summary,
        source_code(without=["draw", "report", "reference"]),
    output:
        f"{RESULTS}/{{file}}.csv",
    log:
        log_of("summarise/{file}"),
    localrule: True
    wildcard_constraints:
        file="|".join(EXPERIMENTS),
    params:
        results=verbatim(RESULTS),
        experiment=lambda wildcards: json.dumps(EXPERIMENTS[wildcards.file].to_json()),
        plugins=lambda wildcards: config["plugins"] if EXPERIMENTS[wildcards.file].combiner_versions else [],
    resources:
        mem_mb=job_megabytes(peak=200),
    shell:
        "ecit_paper summarise {params.experiment:q} {params.results:q} {output:q} {params.plugins:q} 2> {log:q}"
