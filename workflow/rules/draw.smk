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
            timings=summaries_of(GROUPS.get(group[0]["timings"], [])[:1]),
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
            "{COMMAND} draw {params.group:q} {RESULTS} {FIGURES} {input.timings:q} 2> {log:q}"


FIXED = {"beta": ("figure_beta", draw.FIGURE_TYPES), "formulas": ("table_formulas", draw.TABLE_TYPES)}

for name, (stem, kinds) in FIXED.items():
    files = [FIGURES / f"{stem}.{kind}" for kind in kinds]
    ARTIFACTS += [] if config.get("only") else files

    rule:
        name:
            name
        input:
            DRAW_CODE,
        output:
            files,
        log:
            log_of(f"draw/{name}"),
        params:
            preview=int(PREVIEW),
        resources:
            mem_mb=1000,
        shell:
            "{COMMAND} illustrate {rule} {FIGURES} {params.preview} 2> {log:q}"
