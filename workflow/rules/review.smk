rule benchmark:
    """Time our tests beside their oracles. It takes every core, so that no other job disturbs it."""
    threads: workflow.cores
    localrule: True
    resources:
        mem_mb=6000,
    params:
        script=Path(workflow.basedir) / "benchmarks/run.py",
    shell:
        "{sys.executable:q} {params.script:q} {RESULTS}/benchmark.csv"
