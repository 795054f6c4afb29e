rule report:
    """Write the results page, the report, the article, the comparison with the paper, and the index of the figures."""
    input:
        ARTIFACTS,
        source_code(without=["reference"]),
    output:
        [RESULTS / name for name in ("report.md", "report.html", "article.md", "article.pdf", "comparison.csv")],
        FIGURES / "README.md",
        in_gallery("comparison", [FIGURES / f"comparison.{kind}" for kind in draw.FIGURE_TYPES]),
    log:
        log_of("report"),
    localrule: True
    params:
        results=verbatim(RESULTS),
        figures=verbatim(FIGURES),
        groups=groups_json(),
        caption=caption_of("comparison"),
    resources:
        mem_mb=job_megabytes(peak=620),
    shell:
        "ecit_paper report {params.groups:q} {params.results:q} {params.figures:q} 2> {log:q}"


if "article" not in GROUPS:  # an experiment of that name keeps its target

    rule article:
        input:
            RESULTS / "article.pdf",
        localrule: True
