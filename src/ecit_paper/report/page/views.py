"""The figures and tables of the results page, as the data from which page.js draws them."""

import base64
import csv
import io
import shlex
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from PIL import Image

from ecit_paper.draw import (
    GRAPH_DIFFERENCES,
    TablePart,
    fixed,
    frames,
    labels,
    lines,
    paper,
    published,
    table_parts,
    tables,
)
from ecit_paper.draw.content import Table
from ecit_paper.plan.experiment import Group
from ecit_paper.plan.grid import VIEW_AXES
from ecit_paper.plan.model import Json
from ecit_paper.report.runs import Run
from ecit_paper.report.study import Study, follows_text
from ecit_paper.scenarios import confounded, families
from ecit_paper.summarise.outcomes import Outcome

_BINS = 20
_MOST_PIXELS = (1200, 1200)
_SERIES = ("subset_size", "level", *VIEW_AXES)
"""With the summary and the cell, these axes identify a point."""
_IMAGE_METRICS = ("share_H0", "share_H1", "subset_pvalue", "pvalue")


@dataclass
class View:
    """One section of the page, which shows a figure or a table."""

    key: str
    title: str
    picture: str = ""
    formulas: dict[str, str] = field(default_factory=dict)
    variants: list[Json] = field(default_factory=list)
    """The variants between which a reader switches."""

    @property
    def artifact(self) -> paper.Artifact | None:
        return paper.ARTIFACTS.get(self.key)


def picture(path: Path) -> str:
    """Return an image as a data URL, in a format that takes a fraction of the PNG's bytes."""
    buffer = io.BytesIO()
    image = Image.open(path).convert("RGB")
    image.thumbnail(_MOST_PIXELS)
    image.save(buffer, "WEBP", quality=65, method=2)
    return "data:image/webp;base64," + base64.b64encode(buffer.getvalue()).decode()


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


def _key(file: str, cell: str, values: Json) -> tuple:
    return file, cell, *(None if pd.isna(values[axis]) else values[axis] for axis in _SERIES)


def _details(run: Run, group: Group) -> dict[tuple, list]:
    """Return, for each point, the arguments with which ``show`` prints its trials, and its histograms."""
    details = {}
    for member in group:
        outcomes = run.outcomes(member.file)
        counts = pd.DataFrame([outcome.labels for outcome in outcomes]).nunique()
        axes = [axis for axis in counts.index[counts > 1] if axis not in ("df", "subsets", "subset_rows")]
        for outcome in outcomes:
            words = [f"{axis}={value}" for axis in axes if (value := outcome.labels.get(axis)) is not None]
            key = _key(member.file, outcome.series.cell.key, outcome.labels)
            details[key] = [shlex.join([member.file, *words]), _histograms(outcome)]
    return details


def _table(table: Table, places: dict[int, int]) -> Json:
    """Encode a table. An entry with a value becomes its text, its index in the variant's values, and its emphasis."""
    rows = [
        [
            entry.text if entry.row is None else [entry.marked_text, places[entry.row], entry.emphasis]
            for entry in row
        ]
        for row in table.rows
    ]
    return {"header": table.header, "stub": table.stub, "rows": rows, "notes": table.notes}


def _variant(frame: pd.DataFrame, table: Table | None, details: dict[tuple, list], x: str | None) -> Json:
    """Encode one variant. Points and values are lists, to keep the page small. page.js names their items."""
    points: dict[tuple, tuple[int, list[Any]]] = {}
    values: list[list[Any]] = []
    places = {}
    numbers = ["value", "low", "high", "trials", "failures", "published"]
    names = ["summary", "cell", "from_timings", "method", "scenario", "metric", "quantity"]
    for index, row in frame[sorted({*names, *_SERIES, *numbers, x or "cell"})].to_dict("index").items():
        key = _key(row["summary"], row["cell"], row)
        point = [row["method"], row["scenario"], x and _plain(row[x])]
        point += [] if row["from_timings"] else details[key]
        place, _ = points.setdefault((key, row["from_timings"]), (len(points), point))
        if row["metric"] not in _IMAGE_METRICS:
            places[index] = len(values)
            values.append([place, row["quantity"], *(_plain(row[name]) for name in numbers)])
    return {
        "points": [point for _, point in points.values()],
        "values": values,
        "table": table and _table(table, places),
    }


def _split_by_variant(frame: pd.DataFrame) -> Iterator[tuple[str, pd.DataFrame]]:
    """Split the rows by variant, and by list of queries with the authors' list first."""
    for label, rows in frame.groupby("label", sort=False):
        if "queries" not in rows:
            yield str(label), rows
            continue
        for name in sorted(rows["queries"].unique(), key=lambda name: name != "authors"):
            yield f"{label}, on {labels.value('queries', name)}", rows[rows["queries"] == name]


def _variants(run: Run, group: Group) -> Iterator[tuple[TablePart, Json]]:
    """Yield each variant of each of an experiment's views."""
    main, details = group[0], _details(run, group)
    summaries = {member.file: run.summary(member.file) for member in group}
    frame = frames.prepared(group, summaries, run.summary(run.timings_of(main)))
    frame["published"] = published.beside(frame, main.file)["value"]
    if "queries" in frame:
        frame["published"] = frame["published"].where(frame["queries"] == "authors")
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
                variant = _variant(shown, built.get(part.stem), details, layout.x if chart else None)
                yield part, variant | {"label": label, "chart": chart}


def _formulas(group: Group) -> dict[str, str]:
    """Return the formula of each of our families that an experiment draws from."""
    known: dict[str, Any] = {"confounded": confounded.FAMILIES}
    known |= dict.fromkeys(["families", "families_null"], families.FAMILIES)
    found = {}
    for member in group:
        for name in member.axes.get("family", ()):
            if family := known.get(member.generator.name, {}).get(name):
                origin = f" Source: {family.source}." if hasattr(family, "source") else ""
                found[str(name)] = f"{family.formula}.{origin}"
    return found


def _leaderboard(run: Run) -> Iterator[View]:
    path = run.figures / "leaderboard.csv"
    if "leaderboard" not in run.groups and path.exists():
        header, *rows = csv.reader(path.read_text("utf-8").splitlines())
        # The last column of the file repeats the notes in every row.
        table = {"header": [[name] for name in header[:-1]], "stub": 1, "rows": [row[:-1] for row in rows]}
        variant = {"label": "", "table": table | {"notes": rows[0][-1:]}}
        yield View(
            "leaderboard", "Leaderboard", picture=picture(path.with_suffix(".png")), variants=[variant]
        )


def _without_simulation(run: Run) -> Iterator[View]:
    if (path := run.figures / "figure_beta.png").exists():
        yield View(path.stem, "The conditions of Theorem 2", picture=picture(path))
    if (path := run.figures / "table_formulas.csv").exists():
        table = fixed.formulas_table(run.preview)
        yield View(path.stem, table.title, variants=[{"label": "", "table": _table(table, {})}])


def _address(study: Study, run: Run) -> str:
    """Return the name by which the command ``show`` finds a run."""
    if not study.published:
        return run.name
    return "reference" if run.name == "paper" else f"reference/{run.name}"


def _label(label: str, study: Study, run: Run) -> str:
    """Name a variant of one of the paper's artifacts, among those of all the study's runs."""
    if follows_text(run) and (label == "main" or run is not study.run):
        return "the paper's text throughout"
    label = "authors' code" if label == "main" else label
    return label if run is study.run else f"{run.name}: {label}"


def gather(study: Study) -> tuple[list[View], dict[str, list[View]]]:
    """Return the paper's artifacts in the paper's order, and the other views by the name of their run."""
    papers = {view.key: view for view in _without_simulation(study.run)}
    ours: dict[str, dict[str, View]] = {}
    for run in study.runs:
        own = ours[run.name] = {view.key: view for view in _leaderboard(run)}
        for group in run.finished_groups():
            main = group[0]
            for part, variant in _variants(run, group):
                is_papers = part.stem in paper.ARTIFACTS
                key = part.stem if is_papers else f"view-{run.name}-{part.stem}"
                view = (papers if is_papers else own).setdefault(key, View(key, tables.title_of(main, part)))
                view.formulas |= _formulas(group)
                if main.plot and main.plot.kind != "lines" and not view.picture:
                    view.picture = picture(run.figures / f"{main.file}.png")
                label = _label(variant["label"], study, run) if is_papers else variant["label"]
                view.variants.append(variant | {"label": label, "run": _address(study, run)})
    in_order = [papers[stem] for stem in paper.ARTIFACTS if stem in papers]
    return in_order, {name: list(views.values()) for name, views in ours.items() if views}
