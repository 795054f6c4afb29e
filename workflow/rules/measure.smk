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


rule estimate:
    """Time a few trials of each method, and print this config's projected cost by experiment."""
    localrule: True
    resources:
        mem_mb=3000,
    params:
        experiments=lambda wildcards: json.dumps(list(EXPERIMENTS.values())),
    shell:
        "{COMMAND} estimate {params.experiments:q} {RESULTS}"
