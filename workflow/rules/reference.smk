# No rule declares the reference as its output, so Snakemake never deletes it or considers it out of date.


rule publish:
    """Add whatever this run has finished to results/reference and figures/reference."""
    log:
        log_of("publish"),
    localrule: True
    params:
        results=verbatim(RESULTS),
        config=verbatim(json.dumps(config)),
        groups=groups_json(),
    resources:
        mem_mb=job_megabytes(peak=620),
    shell:
        "ecit_paper publish {params.config:q} {params.groups:q} {params.results:q} 2>&1 | tee {log:q}"


rule restore:
    """Start this run from the reference's batches. Other targets can follow it in the same command."""
    input:
        lambda wildcards: restore_if_asked(),


rule redraw:
    """Rebuild the reference from its raw p-values, and say whether its summaries, tables and documents match."""
    log:
        log_of("redraw"),
    localrule: True
    resources:
        mem_mb=job_megabytes(peak=620),
    shell:
        "ecit_paper redraw results/redraw figures/redraw 2>&1 | tee {log:q}"


rule audit:
    """Recompute random trials of the reference from their seeds."""
    log:
        log_of("audit"),
    localrule: True
    resources:
        mem_mb=job_megabytes(peak=1630),
    shell:
        "ecit_paper audit 2>&1 | tee {log:q}"


if "leaderboard" not in GROUPS:  # an experiment of that name keeps its target
    BOARD = with_captions([FIGURES / f"leaderboard.{kind}" for kind in draw.TABLE_TYPES + draw.FIGURE_TYPES])

    rule leaderboard:
        """Rank the plug-ins' tests among the built-in ones, whose results are read from the reference."""
        input:
            lambda wildcards: entrants_inputs(),
            source_code(without=["report"]),
            PUBLISHED_MANIFEST,
            STYLE,
        output:
            RESULTS / "leaderboard.csv",
            in_gallery("leaderboard", BOARD),
        log:
            log_of("leaderboard"),
        localrule: True
        params:
            cells=lambda wildcards: list(entrants_work()),  # so that the table is rebuilt for other plug-ins
            results=verbatim(RESULTS),
            figures=verbatim(FIGURES),
            plain=plain_json(BOARD),
            caption=caption_of("leaderboard"),
        resources:
            mem_mb=job_megabytes(peak=280),
        shell:
            "ecit_paper leaderboard {params.results:q} {params.figures:q} --plain {params.plain:q} 2> {log:q}"
