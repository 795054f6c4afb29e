"""Writes a study's documents: the results page, the report, the article and the index of its figures."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from pathlib import Path

import pandas as pd

from ecit._files import write_atomically
from ecit_paper import DATA, draw, summarise
from ecit_paper.draw import labels, paper, style
from ecit_paper.report import comparison, cost, page, pdf, prose
from ecit_paper.report.runs import Run
from ecit_paper.report.study import Study

_FORMATS = {".png": "PNG", ".pdf": "PDF", ".md": "table", ".csv": "CSV", ".tex": "LaTeX"}


def _write_comparisons(study: Study) -> None:
    for run in study.runs:
        if run.name in study.comparisons:
            summarise.save(study.comparisons[run.name][comparison.COLUMNS], run.results / "comparison.csv")
    run = study.run
    figure = comparison.plot(study.comparisons[run.name])
    style.save(figure, run.figures / "comparison", title=None, notes=labels.preview_notes(run.preview))


def _other_files(run: Run, root: Path, listed: Collection[str]) -> Iterator[tuple[str, str, dict[str, str]]]:
    """Yield the stem, the experiment's title and the links of each figure or table that is not ``listed`` already."""
    titles = {
        Path(name).stem: group[0].title for group in run.groups.values() for name in draw.outputs(group)
    }
    links: dict[str, dict[str, str]] = defaultdict(dict)
    for suffix, word in _FORMATS.items():
        for path in run.figures.glob(f"*{suffix}"):
            links[path.stem][word] = path.relative_to(root).as_posix()
    for stem in sorted(links.keys() - {*listed, "README"}):
        yield stem, titles.get(stem) or "", links[stem]


def _index(study: Study) -> str:
    figures = study.run.figures
    stems = [stem + suffix for stem in paper.ARTIFACTS for suffix in ("", "_beside_paper")]
    tables = {stem: path.read_text("utf-8") for stem in stems if (path := figures / f"{stem}.md").exists()}
    pictures = [stem for stem in stems if (figures / f"{stem}.png").exists()]
    others = {
        run.name: list(_other_files(run, figures, listed=stems if run is study.run else ()))
        for run in study.runs
        if run.figures.is_relative_to(figures)
    }
    return prose.render("index", study=study, tables=tables, pictures=pictures, others=others)


def write(study: Study) -> None:
    """Write every document into the folders of the study's first run, whose figures must have been drawn."""
    run = study.run
    _write_comparisons(study)
    write_atomically(run.figures / "README.md", _index(study))

    ledgers = {other.name: cost.ledger(other) for other in study.runs}
    first_verdicts = pd.read_csv(DATA / "first_verdicts.csv").to_dict("records")
    for_report = {"ledgers": ledgers, "first_verdicts": first_verdicts}
    write_atomically(run.results / "report.md", prose.render("report", study=study, **for_report))
    write_atomically(run.results / "report.html", page.render(study, for_report))

    article = prose.render("article", study=study, ledger=ledgers[run.name])
    write_atomically(run.results / "article.md", article)
    write_atomically(run.results / "article.pdf", pdf.to_pdf(article, run.figures))
