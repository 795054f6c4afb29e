rule summarise:
    """Combine stored p-values, and compute rates. A new alpha, combiner or level reruns only this rule and later ones."""
    input:
        lambda wildcards: batches_of(EXPERIMENTS[wildcards.file]),
        sources(PACKAGE, "summarise/*.py", "methods/views.py", "methods/as_run.py", "methods/permutation.py"),
        sources(LIBRARY, "ensemble/combiners.py", "stable/*.py"),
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
    resources:
        mem_mb=job_megabytes(peak=200),
    shell:
        "ecit_paper summarise {params.experiment:q} {params.results:q} {output:q} 2> {log:q}"
