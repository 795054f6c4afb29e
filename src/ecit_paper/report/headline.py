"""Draws the main finding: the Type I error and the power of KCIT and its two ensembles as the subsets multiply."""

import math

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ecit_paper.draw import labels, style
from ecit_paper.draw.frames import wilson
from ecit_paper.report.study import NotRun, Study
from ecit_paper.summarise.rates import RATES
from ecit_paper.summarise.thresholds import USUAL_LEVEL

STEM = "headline"
_TARGET = "calibrated_subsets"
_NAMES = {
    "original": "KCIT alone, on all the rows",
    "ensemble": "the paper's ensemble, E-KCIT",
    "calibrated": "our calibrated ensemble",
}
_SHIFTS = {"original": -0.06, "ensemble": 0, "calibrated": 0.06}
"""These move the methods apart along the axis, so that their intervals do not cover each other."""
_MARKERS = {"original": "o", "ensemble": "s", "calibrated": "D"}


def _curve(axes: Axes, rows: pd.DataFrame, variant: str) -> Line2D:
    """Draw one method's rates with their intervals, and return its line. The rows need ``x`` and ``is_inflated``."""
    rows = rows.dropna(subset="value").sort_values("x")
    x, value = rows["x"] + _SHIFTS[variant], rows["value"]
    colour = style.look("kcit", variant != "original", calibrated=variant == "calibrated")["color"]
    look = {"color": colour, "marker": _MARKERS[variant], "markersize": 5.5, "clip_on": False}
    low, high = wilson(value.to_numpy(), (rows["trials"] - rows["failures"]).to_numpy())
    axes.vlines(x, low, high, color=colour, linewidth=0.9, alpha=0.6)
    (line,) = axes.plot(x, value, label=_NAMES[variant], **look)
    if (hollow := rows["is_inflated"]).any():
        axes.plot(x[hollow], value[hollow], linestyle="", markerfacecolor="white", **look)
    return line


def plot(study: Study) -> Figure:
    """Return the figure, or raise NotRun if the study lacks its experiment."""
    subsets = study.rows(target=_TARGET, variant="ensemble").groupby("n")["subsets"].first()
    places = subsets.map(math.log)  # style.save would replace the ticks of a true log axis
    inflated = study.inflated(target=_TARGET)["cell"]
    figure = style.new(width=7.2, height=3.3)
    for axes, metric in zip(figure.subplots(ncols=len(RATES)), RATES, strict=True):
        rows = study.cells(metric, target=_TARGET)
        rows = rows.assign(x=rows["n"].map(places), is_inflated=rows["cell"].isin(inflated))
        variants = [variant for variant in _NAMES if variant in set(rows["variant"])]
        lines = [_curve(axes, rows[rows["variant"] == variant], variant) for variant in variants]
        axes.set_xticks(places, [f"{count:.0f}\n({n:,.0f})" for n, count in subsets.items()])
        axes.set(title=labels.METRICS[metric], xlabel="number of subsets (rows in all)")
        axes.set_ylim(0, 1 if metric == "power" else None)
        if metric == "type1":
            axes.axhline(USUAL_LEVEL, color="black", linestyle=":", linewidth=0.9)
    figure.legend_below(lines, [_NAMES[variant] for variant in variants])
    return figure


def write(study: Study) -> bool:
    """Save the figure beside those of the study's first run. Return False if its experiment has not run."""
    try:
        figure = plot(study)
    except NotRun:
        return False
    style.save(figure, study.run.figures / STEM, title=None, notes=[])
    return True
