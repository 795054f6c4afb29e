"""The generic plot, with a column of panels for each metric, a row for each scenario and a line for each method."""

import math
import textwrap
from collections import Counter
from dataclasses import dataclass
from itertools import cycle
from typing import Any

import pandas as pd
from matplotlib.colors import TABLEAU_COLORS
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ecit_paper.draw import frames, labels, style
from ecit_paper.plan.experiment import Group

_LOG_AXIS_FROM_RATIO = 20
_MOST_VALUES_TICKED = 6
_MOST_COLUMNS = 6
_LEAST_VALUES_FOR_METHOD_AXIS = 3
"""A method's setting needs this many values to become the x axis. With fewer, each value gets its own line."""
_TITLE_CHARACTERS = 34
_DODGE = 0.5
"""The fraction of the space between two values of x over which the methods' whiskers are spread."""
_TIMING_SUFFIXES = {
    "seconds_causal_learn": " on causal-learn",
    "seconds_projected": " on causal-learn, projected",
}
_DASHES = ["-", "--", ":", "-."]
_RING: dict[str, Any] = {"marker": "o", "ms": 9, "mfc": "none", "color": "red", "ls": "", "mew": 0.8}
_SQUARE = _RING | {"marker": "s", "ms": 8, "color": "0.3", "mew": 0.6}
_SPREAD_IN_PAPER, _TWO_PER_ROW_IN_PAPER = "figure_pc", "figure_dimension"
"""The paper shades one standard deviation in the first figure, and sets two tests side by side in the second."""


@dataclass(frozen=True, kw_only=True)
class Layout:
    """The settings that all the panels of a figure share."""

    x: str
    x_values: list[Any]
    looks: dict[str, dict[str, Any]]
    """Matplotlib's keywords for each method's line."""
    has_whiskers: bool
    """Whether intervals are drawn as whiskers. Otherwise they are bands."""

    @property
    def x_is_numeric(self) -> bool:
        return not isinstance(self.x_values[0], str)

    @property
    def x_is_logarithmic(self) -> bool:
        values = self.x_values
        return self.x_is_numeric and min(values) > 0 and max(values) / min(values) >= _LOG_AXIS_FROM_RATIO


def _looks(frame: pd.DataFrame, x: str) -> dict[str, dict[str, Any]]:
    """Choose each method's line. Methods that share a colour, such as two subset sizes, differ in dashes and fill."""
    if x == "alpha":
        frame = frame.assign(alpha=None)
    looks = {}
    uses: Counter[str] = Counter()
    for _, row in frame.drop_duplicates("method").iterrows():
        look = style.look_of_row(row)
        earlier = uses[look["color"]]
        uses[look["color"]] += 1
        looks[row["method"]] = look | {
            "linestyle": _DASHES[earlier] if earlier < len(_DASHES) else (0, (2 * earlier, 2)),
            "fillstyle": Line2D.fillStyles[-earlier % len(Line2D.fillStyles)],
            "markeredgewidth": 0.7,
            "markersize": 4,
        }
    if len(uses) == 1 and len(looks) > 1:  # dashes alone are hard to tell apart where bands overlap
        return {
            name: look | {"color": colour}
            for (name, look), colour in zip(looks.items(), cycle(map(str, TABLEAU_COLORS.values())))
        }
    return looks


def _x_axis(frame: pd.DataFrame, varying: labels.VaryingAxes, asked: str | None) -> str:
    """Choose the requested axis if it varies. Otherwise prefer a numeric axis, then a scenario's, then the method."""
    if asked == "method" or (asked in frame and frame[asked].nunique() > 1):
        return str(asked)
    swept = [axis for axis in varying.method if frame[axis].nunique() >= _LEAST_VALUES_FOR_METHOD_AXIS]
    numeric = [axis for axis in varying.scenario + swept if pd.api.types.is_numeric_dtype(frame[axis])]
    return [*numeric, *varying.scenario, "method"][0]


def arranged(frame: pd.DataFrame, group: Group) -> tuple[pd.DataFrame, Layout]:
    """Add the columns ``method`` and ``scenario``, which name each row's line and its row of panels.

    The column ``has_fewer_trials`` marks each point that rests on fewer trials than another point of its line.
    A time on causal-learn's KCIT becomes a further line in the panel of our own times.
    """
    main, varying = group[0], labels.varying_axes(frame, group)
    assert main.plot is not None
    x = _x_axis(frame, varying, main.plot.x)
    facets = [axis for axis in dict.fromkeys([*main.plot.rows, *varying.scenario]) if axis != x]
    if x == "subsets" and frame.groupby(["subsets", "subset_size"], dropna=False)["n"].nunique().max() == 1:
        facets = [axis for axis in facets if axis != "n"]  # the number of subsets determines n
    if x == "subset_size":  # A point is drawn at the actual size, which can exceed the requested size.
        frame = frame.assign(subset_size=frame["subset_rows"].where(frame["subset_size"].notna()))
    method = labels.methods(frame, group, without={x, *facets} - {"test"})
    from_timings = frame["from_timings"]
    own_time = "seconds_per_graph" if main.generator.kind == "graphs" else "seconds_per_test"
    frame = frame.assign(
        method=method + frame["metric"].map(_TIMING_SUFFIXES).fillna(""),
        metric=frame["metric"].mask(from_timings, own_time),
        quantity=frame["quantity"].mask(from_timings, labels.value("metric", own_time)),
        scenario=[labels.point(row) for row in frame[facets].to_dict("records")] if facets else "",
    )
    most_trials = frame.groupby(["label", "scenario", "quantity", "method"])["trials"].transform("max")
    frame["has_fewer_trials"] = (frame["trials"] < most_trials) & frame[x].notna()
    x_values = list(frame[x].dropna().unique())
    is_search = main.generator.kind == "graphs" and not _shows_spread(frame, group)
    has_whiskers = is_search or isinstance(x_values[0], str)
    return frame, Layout(x=x, x_values=x_values, looks=_looks(frame, x), has_whiskers=has_whiskers)


def _shows_spread(frame: pd.DataFrame, group: Group) -> bool:
    return group[0].file == _SPREAD_IN_PAPER and not frame["metric"].str.endswith("difference").any()


def _offset(method: str, layout: Layout) -> float:
    """Return a shift along x that keeps one method's whiskers clear of the next one's."""
    if not layout.has_whiskers or layout.x == "method" or layout.x_is_logarithmic:
        return 0
    share = (list(layout.looks).index(method) + 0.5) / len(layout.looks) - 0.5
    gap = pd.Series(sorted(layout.x_values)).diff().min() / 2 if layout.x_is_numeric else 1
    return share * _DODGE * gap


def _line(axes: Any, rows: pd.DataFrame, method: str, layout: Layout) -> None:
    look = layout.looks[method]
    shading = {"color": look["color"], "alpha": 0.12, "linewidth": 0}
    if rows[layout.x].isna().all():  # the axis does not apply to this method, so its line is horizontal
        first = rows.iloc[0]
        axes.axhline(first["value"], **look | {"marker": ""})
        axes.axhspan(first["low"], first["high"], **shading)
        if first["inflated"]:
            axes.plot([0.5], [first["value"]], transform=axes.get_yaxis_transform(), **_RING)
        return
    x = (rows[layout.x] if layout.x_is_numeric else rows[layout.x].map(layout.x_values.index)).to_numpy(float)
    order = x.argsort()
    x = x[order] + _offset(method, layout)
    value, low, high = rows[["value", "low", "high"]].to_numpy(float)[order].T
    axes.plot(x, value, **look if layout.x_is_numeric else look | {"linestyle": ""})
    for column, mark in (("inflated", _RING), ("has_fewer_trials", _SQUARE)):
        if (marked := rows[column].to_numpy()[order]).any():
            axes.plot(x[marked], value[marked], **mark)
    if len(x) > 1 and not layout.has_whiskers:
        axes.fill_between(x, low, high, **shading)
    else:
        axes.vlines(x, low, high, color=look["color"], linewidth=1)


def _scale_y(axes: Any, rows: pd.DataFrame, metric: str) -> None:
    """Set the scale, and draw the metric's reference line, such as the level for a Type I error."""
    if metric == "type1":
        for level in rows["level"].unique():
            axes.axhline(level, color="black", linewidth=0.9)
        axes.update_datalim([(0, 0)], updatex=False)
        axes.autoscale_view()
    elif metric.endswith("difference"):
        axes.axhline(0, color="black", linewidth=0.9)
    elif metric.startswith("seconds"):
        axes.set_yscale("log")


def _scale_x(axes: Any, layout: Layout) -> None:
    values = layout.x_values
    if not layout.x_is_numeric:
        axes.set_xlim(-0.5, len(values) - 0.5)
        if len(values) > 1:
            axes.set_xticks(range(len(values)), values, rotation=30, ha="right", rotation_mode="anchor")
        else:  # the legend names the only method
            axes.set_xticks([])
    elif layout.x_is_logarithmic:
        axes.set_xscale("log")
    elif len(values) <= _MOST_VALUES_TICKED:
        axes.set_xticks(values)


def _panel(axes: Any, rows: pd.DataFrame | None, metric: str, layout: Layout) -> None:
    if rows is None:
        axes.text(x=0.5, y=0.5, s="not run", ha="center", color="0.5", transform=axes.transAxes)
        return
    for method, line in rows.groupby("method", sort=False):
        _line(axes, line, str(method), layout)
    _scale_y(axes, rows, metric)
    _scale_x(axes, layout)


def _place_variants(frame: pd.DataFrame) -> pd.DataFrame:
    """Add the column ``row``. Variants go side by side if they share scenarios and fit, and otherwise in rows."""
    variants = frame.groupby("label", sort=False)
    same_scenarios = len({tuple(scenarios.unique()) for _, scenarios in variants["scenario"]}) == 1
    if same_scenarios and variants["quantity"].nunique().sum() <= _MOST_COLUMNS:
        return frame.assign(row=frame["scenario"])
    repeated = frame.groupby("scenario")["label"].transform("nunique") > 1
    return frame.assign(
        row=frame["scenario"].mask(repeated, frame["scenario"] + "\n" + frame["label"]), label=""
    )


def draw(frame: pd.DataFrame, group: Group) -> Figure:
    frame, layout = arranged(frame, group)
    interval = f"{'Whiskers' if layout.has_whiskers else 'Bands'}: 95% Monte Carlo interval."
    if _shows_spread(frame, group):
        frame = frames.with_band(frame, frame["sd"])
        interval = "Bands: one standard deviation over the graphs."
    notes = [interval, *frames.validity_notes(frame, mark="Red ring:")]
    if frame["has_fewer_trials"].any():
        notes.append("Grey square: Fewer trials than the rest of its line.")
    needed = [layout.x, "method", "scenario", "label", "metric", "quantity", "level", "value", "low", "high"]
    frame = _place_variants(frame[list(dict.fromkeys([*needed, "inflated", "has_fewer_trials"]))])
    scenarios = frame.groupby("scenario", sort=False)["row"]
    scenario_of_row = {row: scenario for scenario, rows in scenarios for row in rows.unique()}
    columns = [
        (label, metric, quantity)
        for label, part in frame.groupby("label", sort=False)
        for metric, quantity in part[["metric", "quantity"]].drop_duplicates().to_numpy()
    ]
    shown = dict(iter(frame.groupby(["row", "label", "quantity"], sort=False)))

    per_row = math.gcd(2, len(scenario_of_row)) if group[0].file == _TWO_PER_ROW_IN_PAPER else 1
    down, across = len(scenario_of_row) // per_row, len(columns) * per_row
    height = 2.1 * down + (1.6 if layout.x_is_numeric else 2.4)
    figure = style.new(width=max(style.LEAST_WIDTH, 2.9 * across + 0.4), height=height)
    panels = figure.subplots(down, across, sharex=True, squeeze=False)
    first_panels: dict[tuple[str, str], Any] = {}  # the variants of one scenario and metric share a scale
    for row_panels, (row, scenario) in zip(
        panels.reshape(-1, len(columns)), scenario_of_row.items(), strict=True
    ):
        for axes, (label, metric, quantity) in zip(row_panels, columns, strict=True):
            if (first := first_panels.setdefault((scenario, metric), axes)) is not axes:
                axes.sharey(first)
            _panel(axes, shown.get((row, label, quantity)), metric, layout)
        row_panels[0].set_ylabel(row.replace(", ", "\n"))
    for top, bottom, (label, _, quantity) in zip(panels[0], panels[-1], columns * per_row, strict=True):
        title = textwrap.fill(quantity, _TITLE_CHARACTERS)
        top.set_title(f"{label}\n{title}" if frame["label"].nunique() > 1 else title)
        bottom.set_xlabel(labels.AXES.get(layout.x, layout.x))
    handles = [Line2D([], [], **look) for look in layout.looks.values()]
    figure.legend_below(handles, list(layout.looks), title=figure.explain(*notes))
    return figure
