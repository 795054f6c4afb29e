"""The replication report of a run, which is the article's appendix, as Markdown and as one HTML page.

Its words are in templates/, starting from replication.md.jinja. Every number in them is computed here.
"""

from dataclasses import dataclass

import pandas as pd

from ecit._files import write_atomically
from ecit_paper import summarise
from ecit_paper.draw import labels, style
from ecit_paper.draw.markup import Table
from ecit_paper.report import beyond, comparison, cost, discrepancies, gallery, page, prose, strict_rules
from ecit_paper.report.claims import Claim
from ecit_paper.report.first_rules import FIRST_RULES
from ecit_paper.report.runs import Run
from ecit_paper.report.verdicts import Answer


@dataclass(frozen=True, kw_only=True)
class _Status:
    """What the report and the README open with."""

    preview: bool
    unfinished: list[str]


@dataclass(frozen=True, kw_only=True)
class _SharedCells:
    """Of a claim's cells that both protocols ran, those in which its rule holds under each."""

    claim: Claim
    shared: int
    as_run: int
    as_written: int


@dataclass(frozen=True)
class _Protocols:
    claims: list[_SharedCells]
    conditions: Table | None


def _status(run: Run) -> _Status:
    return _Status(preview=run.preview, unfinished=run.unfinished_targets)


def _protocols(answers: list[Answer], run: Run, as_written: Run) -> _Protocols:
    rows = []
    for answer in answers:
        if answer.claim.experiment is None:  # a theorem has no protocol
            continue
        written_answer = FIRST_RULES.answer(answer.rule, as_written)
        holds_as_run = {check.cell: check.holds for check in answer.main.checks}
        holds_as_written = {check.cell: check.holds for check in written_answer.main.checks}
        if shared := holds_as_run.keys() & holds_as_written.keys():
            rows.append(
                _SharedCells(
                    claim=answer.claim,
                    shared=len(shared),
                    as_run=sum(holds_as_run[cell] for cell in shared),
                    as_written=sum(holds_as_written[cell] for cell in shared),
                )
            )
    return _Protocols(rows, discrepancies.protocols(run, as_written))


def _replication(run: Run, compared: pd.DataFrame, as_written: Run | None, ours: Run | None) -> str:
    answers, exhibits = FIRST_RULES.answers(run), gallery.exhibits(run)
    return prose.render(
        "replication.md.jinja",
        name=run.name,
        status=_status(run),
        preview=run.preview,
        assessment=strict_rules.assess(run, as_written, ours),
        answers=answers,
        agreement=comparison.agreement(compared),
        comparison_image=gallery.image_path(run, "comparison.png", shown_in=run),
        as_written=_protocols(answers, run, as_written) if as_written else None,
        discrepancies=discrepancies.measure(run, as_written),
        exhibits=exhibits,
        headings={exhibit.target: exhibit.caption.title for exhibit in exhibits},
        ledger=cost.ledger(run),
        beyond=beyond.section(ours, shown_in=run) if ours else None,
        beyond_ledger=cost.ledger(ours) if ours else None,
    )


def _beyond_alone(run: Run) -> str:
    return prose.render(
        "beyond_alone.md.jinja",
        name=run.name,
        preview=run.preview,
        beyond=beyond.section(run, shown_in=run),
        ledger=cost.ledger(run),
    )


def headline(run: Run, as_written: Run | None = None, ours: Run | None = None) -> str:
    """The README's block: both answers about each claim. It takes the runs that ``write`` takes."""
    assessment = strict_rules.assess(run, as_written, ours)
    return prose.render("readme.md.jinja", status=_status(run), assessment=assessment).rstrip()


def write(run: Run, as_written: Run | None = None, ours: Run | None = None) -> None:
    """Write report.md, report.html, and the comparison with the paper as a table and a figure.

    Parameters
    ----------
    run : Run
        The run to report. One of config/beyond.yaml gets the section on our own test alone.
    as_written : Run, optional
        A run that follows the paper's text, to set beside it.
    ours : Run, optional
        A run of config/beyond.yaml, for the last section and the Type I error with many subsets.
    """
    compared = comparison.compare(run)
    summarise.save(compared[comparison.COLUMNS], run.results / "comparison.csv")
    notes = labels.preview_notes(run.preview)
    style.save(comparison.plot(compared), run.figures / "comparison", title=None, notes=notes)
    markdown = _beyond_alone(run) if beyond.is_ours(run) else _replication(run, compared, as_written, ours)
    write_atomically(run.results / "report.md", markdown)
    linked_to_html = markdown.replace("(as-written/report.md)", "(as-written/report.html)")
    title = f"Replication of E-CIT: {run.name}"
    write_atomically(run.results / "report.html", page.to_html(linked_to_html, title, run.results))
