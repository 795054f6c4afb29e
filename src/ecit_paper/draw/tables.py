"""The generic table, in which any of a summary's axes can name the rows or the columns."""

import math
from dataclasses import replace

import pandas as pd

from ecit_paper.draw import (
    COMPANION_METRICS,
    TablePart,
    companion_parts,
    frames,
    labels,
    paper,
    published,
    table_parts,
)
from ecit_paper.draw.content import Entry, Table
from ecit_paper.plan.experiment import Experiment, Group, TableLayout
from ecit_paper.plan.model import Json
from ecit_paper.plan.names import WARNING_METRICS
from ecit_paper.summarise.thresholds import EMPHASIS_SIGNIFICANCE, MOST_TYPE1

_LEGENDS = {
    "versus_original": "Bold: the ensemble is better than its test alone. Bold italics: the test alone is better "
    f"than each of its ensembles. Both by a one-sided test at {EMPHASIS_SIGNIFICANCE}.",
    "best_valid": f"Italics: Type I error over {MOST_TYPE1}. Bold: the best power among the rest.",
}
_MARK, _PAPER = "†", "paper"
_EQUAL_SIZE = (
    "Power at equal size uses the cut-off that gives exactly the level on the method's own H0 trials."
)
_ENTRY_COLUMNS = ["metric", "quantity", "value", "se", "trials", "failures", "emphasis", "inflated"]
_BRACKETS = "In brackets: the standard error."
_OTHER_QUERIES = "The paper's scores are on its authors' queries, so scores on other queries need not agree."

Headings = tuple[str, ...]
"""The words that name a row or a column, from the outermost in."""


def _entry(row: Json, index: int, *, with_errors: bool) -> Entry:
    if math.isnan(row["value"]):
        unrecorded = row["metric"] in WARNING_METRICS and row["failures"] < row["trials"]
        return Entry("not recorded" if unrecorded else "failed")
    text = f"{row['value']:.3g}" if row["metric"].startswith("seconds") else f"{row['value']:.3f}"
    if (with_errors or row["metric"].endswith("difference")) and not math.isnan(row["se"]):
        text += f" ({row['se']:.3f})"
    return Entry(text, row["emphasis"], mark=_MARK if row["inflated"] else "", row=index)


def _heading(axis: str, row: Json) -> str:
    if axis == "source":
        return row["source"]
    return row["quantity"] if axis == "metric" else labels.value(axis, row[axis])


def _nested(rows: list[Headings]) -> list[Headings]:
    """Sort rows so that those with the same outer headings are adjacent. Headings keep their order of appearance."""
    orders = [list(dict.fromkeys(words)) for words in zip(*rows, strict=True)]
    return sorted(rows, key=lambda row: [order.index(word) for order, word in zip(orders, row, strict=True)])


def selected(frame: pd.DataFrame, selection: Json) -> pd.DataFrame:
    """Return the rows that have the given value on each axis."""
    for axis, value in selection.items():
        frame = frame[frame[axis] == value]
    return frame


def _notes(frame: pd.DataFrame) -> list[str]:
    notes = list(frames.validity_notes(frame, mark=_MARK))
    if (frame["metric"] == "adjusted_power").any():
        notes.append(_EQUAL_SIZE)
    if "queries" in frame and (frame["queries"] != "authors").any():
        notes.append(_OTHER_QUERIES)
    return notes


def title_of(main: Experiment, part: TablePart) -> str:
    return ": ".join(filter(None, [main.title or main.name, labels.point(part.selection)]))


def _arranged(
    frame: pd.DataFrame,
    main: Experiment,
    part: TablePart,
    down: list[str],
    across: list[str],
    notes: list[str],
) -> Table:
    """Lay out the rows that belong to one part as a table. A companion table also shows standard errors."""
    entries: dict[Headings, dict[Headings, Entry]] = {}
    columns: dict[Headings, None] = {}
    for index, row in frame[list(dict.fromkeys([*down, *across, *_ENTRY_COLUMNS]))].to_dict("index").items():
        side = tuple(_heading(axis, row) for axis in down)
        top = tuple(_heading(axis, row) for axis in across)
        entries.setdefault(side, {})[top] = _entry(row, index, with_errors="source" in across)
        columns[top] = None
    tops = _nested(list(columns))
    if "source" in across:
        quantities = [top[0] for top in tops]
        tops.sort(key=lambda top: (quantities.index(top[0]), top[1] != _PAPER))
    blanks = ("",) * (len(across) - 1)
    is_as_written = main.scoring == "as_written" or main.axes.get("form") == ("as_written",)
    return Table(
        title=title_of(main, part),
        header=[*((*blanks, "variant" if axis == "label" else axis) for axis in down), *tops],
        rows=[
            [*map(Entry, side), *(entries[side].get(top, Entry("")) for top in tops)]
            for side in _nested(list(entries))
        ],
        notes=[*notes, *_notes(frame)],
        stub=len(down),
        label_suffix=":as-written" if is_as_written else "",
        number=paper.number_of(part.stem),
    )


def build(frame: pd.DataFrame, group: Group, parts: list[TablePart] | None = None) -> dict[str, Table]:
    """Return the experiment's tables by name. A varying axis that the layout does not place goes down the side."""
    if not (parts := parts or list(table_parts(group))):
        return {}
    main, split = group[0], parts[0].selection
    layout = main.table or TableLayout()
    across = list(layout.columns)
    down = [*layout.rows, *labels.varying_axes(frame, group).scenario, "label", "method", "metric"]
    down = [axis for axis in dict.fromkeys(down) if axis not in across and axis not in split]
    if frame["label"].nunique() == 1:
        down, across = ([axis for axis in axes if axis != "label"] for axes in (down, across))
    frame = frame.assign(method=labels.methods(frame, group, without={*down, *across, *split}))
    notes = labels.notes(frame)
    if (frame["emphasis"] != "").any():
        notes.append(_LEGENDS[main.emphasis])
    if frame["metric"].str.endswith("difference").any():
        notes.append(_BRACKETS)
    notes.append(" ".join(labels.settings(frame, group)))
    return {
        part.stem: _arranged(selected(frame, part.selection), main, part, down, across, notes)
        for part in parts
    }


def companions(frame: pd.DataFrame, group: Group) -> dict[str, Table]:
    """Return the companion tables by name. Under each metric they have the paper's value, and ours in each variant."""
    if not (parts := companion_parts(group)):
        return {}
    main, split = group[0], parts[0].selection
    notes = [*labels.notes(frame), _BRACKETS, " ".join(labels.settings(frame, group))]
    if main.generator.kind == "queries":
        notes.append("The paper gives no standard errors, and a single run of ours has none.")
    frame = frame[frame["metric"].isin(COMPANION_METRICS)]
    # An axis counts even if it differs only between variants, since each row has one value from the paper.
    scenario = labels.varying_axes(frame.assign(label=""), group).scenario
    down = [axis for axis in [*scenario, "method"] if axis not in split]
    frame = frame.assign(
        method=labels.methods(frame, group, without={*down, *split}),
        emphasis="",
        source="ours, " + frame["label"] if frame["label"].nunique() > 1 else "ours",
    )
    papers = frames.with_validity(published.beside(frame, main.file)).assign(source=_PAPER, unchecked=False)
    both = pd.concat([frame, papers], ignore_index=True) if len(papers) else frame
    built = {}
    for part in parts:
        table = _arranged(selected(both, part.selection), main, part, down, ["metric", "source"], notes)
        if not any(_PAPER in top for top in table.header) or any(Entry("") in row for row in table.rows):
            table.notes.append(
                "Where a value is not shown, the paper has none, or we did not run those settings."
            )
        built[part.stem] = replace(table, title=f"{table.title} (ours beside the paper's)")
    return built
