DRAW_CODE = sorted(PACKAGE.glob("draw/*.py"))
ARTIFACTS = []

for name, group in GROUPS.items():
    files = [FIGURES / file for file in draw.outputs(group)]
    ARTIFACTS += files + summaries_of(group)

    rule:
        name:
            name
        input:
            summaries_of(group),
            DRAW_CODE,
        output:
            files,
        log:
            log_of(f"draw/{name}"),
        params:
            # A function, so that braces in a title are not taken for wildcards.
            group=lambda wildcards, group=group: json.dumps(group),
        resources:
            mem_mb=1000,
        shell:
            "{COMMAND} draw {params.group:q} {RESULTS} {FIGURES} 2> {log:q}"
