def mechanisms_of(wildcards):
    paths = generate.block_paths(work_of(wildcards).cell.scenario, int(wildcards.start), int(wildcards.stop))
    return [ancient(RESULTS / path) for path in paths.values()]


rule test:
    """A batch of one cell's trials. Its path says all that its numbers depend on, so it is never redone."""
    input:
        mechanisms_of,
    output:
        f"{RESULTS}/raw/{{cell}}/{{start}}-{{stop}}.npz",
    log:
        log_of("test/{cell}-{start}-{stop}"),
    params:
        cell=lambda wildcards: to_text(work_of(wildcards).cell),
    resources:
        mem_mb=lambda wildcards: work_of(wildcards).megabytes,
    shell:
        "{COMMAND} test {params.cell:q} {wildcards.start} {wildcards.stop} {output:q} {input:q} 2> {log:q}"
