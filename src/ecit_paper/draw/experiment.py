"""Draws an experiment and its variants from their summaries."""

from importlib import import_module
from pathlib import Path

import pandas as pd

from ecit_paper import summarise
from ecit_paper.draw import GRAPH_DIFFERENCES, differences_stem, frames, labels, lines, markup, style, tables
from ecit_paper.plan.experiment import Group


def _plot(frame: pd.DataFrame, group: Group, figures: Path) -> None:
    main = group[0]
    assert main.plot is not None
    notes, footnotes = labels.notes(frame), labels.settings(frames.as_in_paper(frame, group), group)
    if stem := differences_stem(group):
        is_difference = frame["metric"].isin(GRAPH_DIFFERENCES)
        if is_difference.any():  # A partial run may have no pair yet.
            title = f"{main.title or main.name}: each ensemble minus each rival, on the same graphs"
            figure = lines.draw(frame[is_difference], group)
            style.save(figure, figures / stem, title=title, notes=notes, footnotes=footnotes)
        frame = frame[~is_difference]
    figure = import_module(f"ecit_paper.draw.{main.plot.kind}").draw(frames.as_in_paper(frame, group), group)
    style.save(figure, figures / main.file, title=main.title, notes=notes, footnotes=footnotes)


def draw(group: Group, results: Path, figures: Path, timings: Path | None = None) -> None:
    """Read an experiment's summaries from ``results``, and write its figure and tables to ``figures``.

    ``timings`` is a summary of the times of causal-learn's KCIT, which are shown beside ours.
    """
    summaries = {member.file: summarise.read(results / f"{member.file}.csv") for member in group}
    frame = frames.prepared(group, summaries, summarise.read(timings) if timings else None)
    if group[0].plot is not None:
        _plot(frame, group, figures)
    built = tables.build(frames.as_in_paper(frame, group), group) | tables.companions(frame, group)
    for stem, table in built.items():
        markup.save(table, figures / stem)
