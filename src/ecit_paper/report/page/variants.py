"""Encodes one variant of a figure or table as the JSON from which the page's scripts draw it."""

import shlex
from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from ecit_paper.draw import (
    GRAPH_DIFFERENCES,
    TablePart,
    frames,
    labels,
    lines,
    paper,
    published,
    table_parts,
    tables,
    timings,
)
from ecit_paper.draw.content import Table
from ecit_paper.plan.experiment import Group
from ecit_paper.plan.grid import VIEW_AXES
from ecit_paper.plan.model import Json
from ecit_paper.report.comparison import MOST_Z
from ecit_paper.report.runs import Run
from ecit_paper.summarise.outcomes import Outcome

_BINS = 20
_SERIES = ("subset_size", "level", *VIEW_AXES)
_IMAGE_METRICS = ("share_H0", "share_H1", "subset_pvalue", "pvalue")
_CHANGES = {
    ("form", "as_written"): "the data are generated as the paper's text describes",
    ("scoring", "as_written"): "precision and recall are defined as in the paper's text",
    ("search", "mended"): "PC tests each question once, and KCIT without Z ignores the data's units",
    ("nulls", "correct"): "three rival combiners get their right null distributions",
    ("widths", "median"): "KCIT's kernel widths come from the median distance",
    ("endpoints", "library"): "subset p-values of 0 and 1 are clipped",
    ("endpoints", "jitter"): "permutation p-values are perturbed",
}
"""What each departure from the authors' code does, by the setting that makes it."""

Key = tuple
"""The summary, the cell and the other axes that identify a point."""


@dataclass
class Variant:
    """One of the versions of a figure or table between which a reader switches."""

    label: str
    data: Json
    points: dict[Key, str] = field(default_factory=dict)
    """The name that each of its points has in the page's address."""
    settings: set[tuple[str, str]] = field(default_factory=set)
    """Those settings of ``_CHANGES`` that it has."""

    def changes_from(self, other: "Variant") -> str:
        """Say which departures from the authors' code this variant makes and the other does not."""
        return "; ".join(
            words for setting, words in _CHANGES.items() if setting in self.settings - other.settings
        )


def key_of(file: str, cell: str, values: Mapping[Any, Any]) -> Key:
    return file, cell, *(None if pd.isna(values[axis]) else values[axis] for axis in _SERIES)


def _plain(value: Any) -> Any:
    if isinstance(value, str):
        return value
    return None if pd.isna(value) else int(value) if value == int(value) else float(f"{value:.4g}")


def _histograms(outcome: Outcome) -> list[list[int]]:
    """Count the p-values in each bin, under H0 and then under H1. A search stores no p-values."""
    if "pvalues" not in outcome.records:
        return []
    defined = ~np.isnan(outcome.pvalues)
    samples = (outcome.pvalues[defined & side] for side in (~outcome.dependent, outcome.dependent))
    return [np.histogram(sample, _BINS, (0, 1))[0].tolist() if sample.size else [] for sample in samples]


def _details(run: Run, group: Group) -> dict[Key, list]:
    """Return, for each point, the arguments with which ``show`` prints its trials, and its histograms."""
    details = {}
    for member in group:
        outcomes = run.outcomes(member.file)
        counts = pd.DataFrame([outcome.labels for outcome in outcomes]).nunique()
        axes = [axis for axis in counts.index[counts > 1] if axis not in ("df", "subsets", "subset_rows")]
        for outcome in outcomes:
            words = [f"{axis}={value}" for axis in axes if (value := outcome.labels.get(axis)) is not None]
            key = key_of(member.file, outcome.series.cell.key, outcome.labels)
            details[key] = [shlex.join([member.file, *words]), _histograms(outcome)]
    return details


def encoded_table(table: Table, places: dict[Hashable, int]) -> Json:
    """Encode a table. An entry with a value becomes its text, its index in the variant's values, and its emphasis."""
    rows = [
        [
            entry.text if entry.row is None else [entry.marked_text, places[entry.row], entry.emphasis]
            for entry in row
        ]
        for row in table.rows
    ]
    return {"header": table.header, "stub": table.stub, "rows": rows, "notes": table.notes}


def _note(row: Mapping[Hashable, Any]) -> str:
    """Say what a reader must know to compare a value with the published one."""
    if row["metric"] == "seconds_projected":
        return "Projected as our search's number of tests times the time of one, which these trials measured."
    if row["metric"].startswith("seconds") and not pd.isna(row["published"]):
        which = "another" if row["metric"] in timings.METRICS else "this"
        return f"The paper timed {which} implementation, on another machine."
    if (z := abs(row["published_z"])) > MOST_Z:
        return f"It disagrees with the published value, by the equivalent of {z:.1f} standard errors."
    return ""


def _variant(
    label: str, frame: pd.DataFrame, table: Table | None, details: dict[Key, list], x: str | None
) -> Variant:
    """Encode one variant. Points and values are lists, to keep the page small. page.js names their items."""
    points: dict[tuple[Key, bool], tuple[int, list[Any]]] = {}
    values: list[list[Any]] = []
    places = {}
    numbers = ["value", "low", "high", "trials", "failures", "published"]
    names = ["summary", "cell", "from_timings", "method", "scenario", "metric", "quantity"]
    needed = sorted({*names, *_SERIES, *numbers, "value_note", "published_z", x or "cell"})
    for index, row in frame[needed].to_dict("index").items():
        key = key_of(row["summary"], row["cell"], row)
        show, bins = details[key]
        bins = None if row["from_timings"] else bins
        point = [row["method"], row["scenario"], x and _plain(row[x]), show, bins]
        place, _ = points.setdefault((key, row["from_timings"]), (len(points), point))
        if row["metric"] not in _IMAGE_METRICS:
            places[index] = len(values)
            remark = [row["value_note"], abs(row["published_z"]) > MOST_Z] if row["value_note"] else []
            values.append([place, row["quantity"], *(_plain(row[name]) for name in numbers), *remark])
    data = {
        "points": [point for _, point in points.values()],
        "values": values,
        "table": table and encoded_table(table, places),
    }
    settings = {(axis, value) for axis, value in _CHANGES if axis in frame and (frame[axis] == value).any()}
    return Variant(label, data, {key: details[key][0] for key, _ in points}, settings)


def _split_by_variant(frame: pd.DataFrame) -> Iterator[tuple[str, pd.DataFrame]]:
    """Split the rows by variant, and by list of queries with the authors' list first."""
    for label, rows in frame.groupby("label", sort=False):
        if "queries" not in rows:
            yield str(label), rows
            continue
        for name in sorted(rows["queries"].unique(), key=lambda name: name != "authors"):
            yield f"{label}, on {labels.value('queries', name)}", rows[rows["queries"] == name]


def _beside_published(run: Run, group: Group, compared: pd.DataFrame | None) -> pd.DataFrame:
    """Return an experiment's rows, each with its ``published`` value, its ``published_z`` and a note."""
    main = group[0]
    summaries = {}
    for member in group:
        summary = run.summary(member.file)
        assert summary is not None
        z = np.nan if compared is None else compared[compared.artifact == member.file].set_index("row").z
        summaries[member.file] = summary.assign(published_z=z, scoring=member.scoring)
    frame = frames.prepared(group, summaries, run.summary(run.timings_of(main)))
    frame["published"] = published.beside(frame, main.file)["value"]
    if "queries" in frame:
        frame["published"] = frame["published"].where(frame["queries"] == "authors")
    else:
        frame["scoring"] = None
    return frame.assign(
        value_note=[_note(row) for row in frame[["metric", "published", "published_z"]].to_dict("records")]
    )


def variants(run: Run, group: Group, compared: pd.DataFrame | None) -> Iterator[tuple[TablePart, Variant]]:
    """Yield each variant of each of an experiment's views. ``compared`` has the published values that were tested."""
    main, details = group[0], _details(run, group)
    frame = _beside_published(run, group, compared)
    parts = list(table_parts(group)) or [TablePart(main.file, selection={})]
    is_papers = main.name in paper.TARGETS
    for label, rows in _split_by_variant(frame):
        if is_papers:
            rows = rows[~rows["metric"].isin(GRAPH_DIFFERENCES)]
        listed = rows[~rows["metric"].isin(_IMAGE_METRICS)]
        if is_papers and main.table:  # the paper's own columns; the other metrics are shown with each point
            listed = listed[~listed["metric"].isin(paper.ADDED_METRICS)].assign(inflated=False)
        built = tables.build(listed, group, parts) if len(listed) else {}
        chart = None
        if main.plot and main.plot.kind == "lines":
            rows, layout = lines.arranged(rows, group)
            looks = {name: [look["color"], look["linestyle"] != "-"] for name, look in layout.looks.items()}
            chart = {
                "x": labels.AXES.get(layout.x, layout.x),
                "log": bool(layout.x_is_logarithmic),
                "looks": looks,
                "levels": rows["level"].unique().tolist(),
            }
        else:
            axes = labels.varying_axes(rows, group).scenario
            scenario = [labels.point(point) for point in rows[axes].to_dict("records")] if axes else ""
            rows = rows.assign(method=labels.methods(rows, group, without=set()), scenario=scenario)
        for part in parts:
            if len(shown := tables.selected(rows, part.selection)):
                variant = _variant(label, shown, built.get(part.stem), details, layout.x if chart else None)
                variant.data["chart"] = chart
                yield part, variant
