rule generate:
    """Draw each trial's seed, functions and weights, which all methods share."""
    output:
        f"{RESULTS}/data/{{scenario}}/{{block}}.json.gz",
    log:
        log_of("generate/{scenario}-{block}"),
    localrule: True
    params:
        scenario=lambda wildcards: to_text(asdict(scenario_of(wildcards))),
    resources:
        mem_mb=job_megabytes(peak=85),
    shell:
        "ecit_paper generate {params.scenario:q} {wildcards.block} {output:q} 2> {log:q}"


rule export:
    """Write the data of one trial of a cell as CSV."""
    input:
        lambda wildcards: real_data_of(work_of(wildcards).cell.scenario),
    output:
        f"{RESULTS}/export/{{cell}}/{{trial}}.csv",
    log:
        log_of("export/{cell}-{trial}"),
    localrule: True
    params:
        scenario=lambda wildcards: to_text(asdict(work_of(wildcards).cell.scenario)),
    resources:
        mem_mb=job_megabytes(peak=180),
    shell:
        "ecit_paper export {params.scenario:q} {wildcards.trial} {output:q} 2> {log:q}"


rule download:
    output:
        "resources/queries/{list,CI|NI}.txt",
    log:
        "resources/queries/{list}.log",
    localrule: True
    resources:
        mem_mb=job_megabytes(peak=60),
    shell:
        "ecit_paper download {output:q} 2> {log:q}"


rule light_tunnel:
    """Download the light tunnel's table, or copy it from the folder that the config's key light_tunnel names."""
    output:
        light_tunnel.PATH,
    log:
        light_tunnel.PATH.with_suffix(".log"),
    localrule: True
    params:
        folder=lambda wildcards, output: [config["light_tunnel"]] if "light_tunnel" in config else [],
    resources:
        mem_mb=job_megabytes(peak=85),
    shell:
        "ecit_paper light-tunnel {params.folder:q} 2> {log:q}"


rule authors_queries:
    """Download the authors' Flow-Cytometry queries."""
    input:
        expand("resources/queries/{list}.txt", list=["CI", "NI"]),
