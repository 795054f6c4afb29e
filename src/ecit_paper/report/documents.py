"""Writes a study's documents: the results page, the report, the article and the index of its figures."""

import os

import pandas as pd

from ecit._files import write_atomically
from ecit_paper import DATA, summarise
from ecit_paper.draw import labels, paper, style
from ecit_paper.report import comparison, cost, page, pdf, prose
from ecit_paper.report.study import Study


def _write_comparisons(study: Study) -> None:
    for run in study.runs:
        if run.name in study.comparisons:
            summarise.save(study.comparisons[run.name][comparison.COLUMNS], run.results / "comparison.csv")
    run = study.run
    figure = comparison.plot(study.comparisons[run.name])
    style.save(figure, run.figures / "comparison", title=None, notes=labels.preview_notes(run.preview))


def _index(study: Study) -> str:
    figures = study.run.figures
    stems = [stem + suffix for stem in paper.ARTIFACTS for suffix in ("", "_beside_paper")]
    tables = {stem: path.read_text("utf-8") for stem in stems if (path := figures / f"{stem}.md").exists()}
    pictures = [stem for stem in stems if (figures / f"{stem}.png").exists()]
    return prose.render("index", study=study, tables=tables, pictures=pictures)


def write(study: Study) -> None:
    """Write every document into the folders of the study's first run, whose figures must have been drawn."""
    run = study.run
    _write_comparisons(study)
    write_atomically(run.figures / "README.md", _index(study))

    ledgers = {other.name: cost.ledger(other) for other in study.runs}
    first_verdicts = pd.read_csv(DATA / "first_verdicts.csv").to_dict("records")
    report = prose.render("report", study=study, ledgers=ledgers, first_verdicts=first_verdicts)
    write_atomically(run.results / "report.md", report)
    write_atomically(run.results / "report.html", page.render(study, report))

    picture = run.figures / "figure_efficiency.png"
    link = os.path.relpath(picture, run.results) if picture.exists() else None
    article = prose.render("article", study=study, ledger=ledgers[run.name], picture=link)
    write_atomically(run.results / "article.md", article)
    write_atomically(run.results / "article.pdf", pdf.to_pdf(article, picture))
