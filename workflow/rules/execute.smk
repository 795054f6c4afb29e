rule test:
    """Run a batch of one cell's trials. Its path identifies all that its numbers depend on, so it never runs again."""
    input:
        data_of_batch,
    output:
        f"{RESULTS}/raw/{{cell}}/{{start}}-{{stop}}.npz",
    log:
        log_of("test/{cell}-{start}-{stop}"),
    params:
        cell=lambda wildcards: to_text(work_of(wildcards).cell.to_json()),
    resources:
        mem_mb=lambda wildcards: job_megabytes(peak=work_of(wildcards).megabytes),
    shell:
        "ecit_paper test {params.cell:q} {wildcards.start} {wildcards.stop} {output:q} 2> {log:q}"


rule _test_bundle:
    """Run several short cells. The output is only an empty marker, so that Snakemake never deletes their batches."""
    input:
        data_of_bundle,
    output:
        temp(touch(f"{RESULTS}/bundles/{{bundle}}")),
    log:
        log_of("test/{bundle}"),
    params:
        cells=bundle_path,
    resources:
        mem_mb=lambda wildcards: job_megabytes(peak=max(work.megabytes for work in bundle_of(wildcards).works)),
    shell:
        "ecit_paper test-bundle {params.cells:q} 2> {log:q}"


rule estimate:
    """Time a few trials of each method, and print this config's projected cost by experiment."""
    log:
        log_of("estimate"),
    localrule: True
    params:
        results=verbatim(RESULTS),
        groups=groups_json(),
    resources:
        mem_mb=job_megabytes(peak=1630),
    shell:
        "ecit_paper estimate {params.groups:q} {params.results:q} 2>&1 | tee {log:q}"


rule benchmark:
    """Time our tests beside the packages that they are checked against. It takes every core, to run undisturbed."""
    log:
        log_of("benchmark"),
    localrule: True
    threads: workflow.cores
    params:
        table=verbatim(RESULTS / "benchmark.csv"),
        python=sys.executable,
        script=Path(workflow.basedir, "benchmarks", "run.py"),
    resources:
        mem_mb=job_megabytes(peak=3370),
    shell:
        "{params.python:q} {params.script:q} {params.table:q} 2>&1 | tee {log:q}"
