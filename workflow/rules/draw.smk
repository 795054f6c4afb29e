"""One rule for each experiment, which draws its figure and tables."""

DRAW_CODE = source_code(without=["report", "reference"])
STYLE = PLAIN.files if PLAIN else []
ARTIFACTS = []

for name, group in GROUPS.items():
    files = with_captions([FIGURES / file for file in draw.outputs(group)])
    ARTIFACTS += files + summaries_of(group)

    rule:
        name:
            name
        input:
            summaries_of(group),
            DRAW_CODE,
            STYLE,
            timings=summaries_of(GROUPS.get(group[0].timings, [])[:1]),
        output:
            in_gallery(name, files),
        log:
            log_of(f"draw/{name}"),
        localrule: True
        params:
            results=verbatim(RESULTS),
            figures=verbatim(FIGURES),
            group=groups_json(name),
            plain=plain_json(files),
            caption=caption_of(name),
        resources:
            mem_mb=job_megabytes(peak=280),
        shell:
            "ecit_paper draw {params.group:q} {params.results:q} {params.figures:q} {input.timings:q} --plain {params.plain:q} 2> {log:q}"


FIXED = {"beta": ("figure_beta", draw.FIGURE_TYPES), "formulas": ("table_formulas", draw.TABLE_TYPES)}

for name, (stem, kinds) in FIXED.items():
    files = with_captions([FIGURES / f"{stem}.{kind}" for kind in kinds])
    if not config.get("only"):
        ARTIFACTS += files

    rule:
        name:
            name
        input:
            DRAW_CODE,
            STYLE,
        output:
            in_gallery(name, files),
        log:
            log_of(f"draw/{name}"),
        localrule: True
        params:
            figures=verbatim(FIGURES),
            name=name,
            preview="--preview" if PREVIEW else "--no-preview",
            plain=plain_json(files),
            caption=caption_of(name),
        resources:
            mem_mb=job_megabytes(peak=235),
        shell:
            "ecit_paper illustrate {params.name:q} {params.figures:q} {params.preview} --plain {params.plain:q} 2> {log:q}"
