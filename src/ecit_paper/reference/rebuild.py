"""Builds every file that follows from the reference's p-values, and the block of the README that does."""

from pathlib import Path

from ecit._files import write_atomically
from ecit_paper import summarise
from ecit_paper.draw import fixed
from ecit_paper.draw.experiment import draw
from ecit_paper.reference import entrants, leaderboard
from ecit_paper.reference.manifest import FIGURES, LEADERBOARD, MAIN
from ecit_paper.report import documents, headline, prose
from ecit_paper.report.runs import Run
from ecit_paper.report.study import Study

README = Path("README.md")
_START, _END = "<!-- The target publish rewrites this block. -->", "<!-- End of the published block. -->"


def _summarise_and_draw(run: Run) -> None:
    """Write one run's summaries, figures and tables. Experiments with no finished cell are left out."""
    for file, experiment in run.experiments.items():
        if outcomes := run.outcomes(file):
            summarise.save(summarise.tidy(experiment, outcomes), run.results / f"{file}.csv")
    for group in run.finished_groups():
        timings = run.timings_of(group[0])
        draw(
            group, run.results, run.figures, run.results / f"{timings}.csv" if run.outcomes(timings) else None
        )
    if run.name == MAIN:
        fixed.beta(run.figures, preview=False)
        fixed.formulas(run.figures, preview=False)
    elif run.name == LEADERBOARD and (rivals := entrants.finished(run.experiments.values(), run.raw)):
        leaderboard.write(rivals, [], run.results, run.figures, run.raw)


def rebuild(runs: dict[str, Run]) -> str | None:
    """Write every summary, figure, table and document from the raw p-values. Return the README's new text, if any.

    The documents of the paper's run show the other runs too. If that run is absent, each run gets its own documents.
    """
    for run in runs.values():
        _summarise_and_draw(run)
    if MAIN not in runs:
        for run in runs.values():
            documents.write(Study(run, published=True))
        return None
    study = Study(runs[MAIN], [run for run in runs.values() if run.name != MAIN], published=True)
    has_headline = headline.write(study)
    documents.write(study)
    if tests := prose.render("tests", study=study).strip():
        write_atomically(study.run.results / "tests.md", tests + "\n")
    picture = (FIGURES / f"{headline.STEM}.png").as_posix() if has_headline else None
    block = prose.render("readme", study=study, picture=picture)
    before, start, rest = (README.read_text("utf-8") if README.exists() else "").partition(_START)
    _, end, after = rest.partition(_END)
    return f"{before}{start}\n\n{block}\n{end}{after}" if end else None
